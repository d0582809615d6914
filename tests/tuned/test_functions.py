"""The vector functions of target cpu against f64 or long double, in units in the last place."""

import math
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

from harness import Moac

SPECIAL = [0.0, -0.0, np.inf, -np.inf, np.nan, 1e-45, -1e-45, 1e-38, 88.72, 88.73, -87.4, -103.9, -104.1, 709.7, 709.8]
FUNCTIONS = {
    "f32": {"exp": np.exp, "tanh": np.tanh, "log": np.log, "erf": np.vectorize(math.erf)},
    "f64": {"exp": np.exp, "tanh": np.tanh},
}
MOST_ULPS = {"exp": 1.5, "tanh": 3, "log": 1.5, "erf": 2}


def arguments(dtype: type) -> NDArray[Any]:
    random = np.random.default_rng(1)
    wide = np.exp(random.uniform(-100, 88, 50_000)) * random.choice([-1, 1], 50_000)
    spans = [random.uniform(-reach, reach, 50_000) for reach in (1, 5, 110, 750)]
    return np.concatenate([SPECIAL, wide, *spans]).astype(dtype)


@pytest.mark.parametrize("kind", FUNCTIONS)
@pytest.mark.parametrize("machine", ["host", "sse2"])
def test_error_and_special_values(moac: Moac, kind: str, machine: str) -> None:
    dtype, wider = (np.float32, np.float64) if kind == "f32" else (np.float64, np.longdouble)
    functions = FUNCTIONS[kind]
    results = ", ".join(f"of_{name}: {kind}<n>" for name in functions)
    body = "; ".join(f"of_{name} = {name}(x)" for name in functions)
    spec = moac.write(f"kernel functions(x: {kind}<n>) -> ({results}) {{ {body} }}")
    x = arguments(dtype)
    got = moac.run(spec, {"x": x}, "--machine", machine, outputs=tuple(f"of_{name}" for name in functions))

    for name, function in functions.items():
        with np.errstate(all="ignore"):
            exact = function(x.astype(wider))
            rounded = exact.astype(dtype)
        actual = got[f"of_{name}"]
        finite = np.isfinite(rounded)
        np.testing.assert_array_equal(actual[~finite], rounded[~finite], err_msg=name)
        np.testing.assert_array_equal(np.signbit(actual[finite]), np.signbit(rounded[finite]), err_msg=name)
        ulps = np.abs(actual[finite] - exact[finite]) / np.spacing(np.abs(rounded[finite]))
        assert ulps.max() <= MOST_ULPS[name], f"{name}({x[finite][ulps.argmax()]})"


def test_every_half_value_is_read_exactly(moac: Moac) -> None:
    bits = np.arange(65536, dtype=np.uint16)
    spec = moac.write("kernel widen(a: f16<n>, b: bf16<n>) -> (x: f32<n>, y: f32<n>) { x = a; y = b }")
    for machine in ("host", "sse2"):
        got = moac.run(spec, {"a": bits.view(np.float16), "b": bits}, "--machine", machine, outputs=("x", "y"))
        np.testing.assert_array_equal(got["x"], bits.view(np.float16).astype(np.float32))
        np.testing.assert_array_equal(got["y"], (bits.astype(np.uint32) << 16).view(np.float32))
