"""The vector functions of prelude/, built by themselves for every width, against f64 or long double."""

import ctypes
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

from c_builds import STRICT, tool
from harness import ROOT, Moac, execute

PRELUDE = ROOT / "prelude"
WIDTHS = (2, 4, 8, 16)
SPECIAL = [0.0, -0.0, np.inf, -np.inf, np.nan, 1e-45, -1e-45, 1e-38, 88.72, 88.73, -87.4, -103.9, -104.1, 709.7, 709.8]
FUNCTIONS = {
    "f32": {"exp": np.exp, "decay": np.exp, "tanh": np.tanh, "log": np.log, "erf": np.vectorize(math.erf)},
    "f64": {"exp": np.exp, "decay": np.exp, "tanh": np.tanh},
}
# Without -march, x86 has no multiply-add.
BUILDS = [
    *((kind, "gcc", flag) for kind in FUNCTIONS for flag in ("-march=native", "-O1")),
    ("f32", "clang-22", "-march=native"),
]

APPLY = """
void of_{name}(const moa_T *x, moa_T *y, int64_t n) {{
  for (int64_t i = 0; i < n; i += MOA_LANES) moa_store_ExN(y + i, moa_{name}_TxN(moa_load_ExN(x + i)));
}}"""


def arguments(dtype: type) -> NDArray[Any]:
    random = np.random.default_rng(1)
    wide = np.exp(random.uniform(-100, 88, 50_001)) * random.choice([-1, 1], 50_001)
    spans = [random.uniform(-reach, reach, 50_000) for reach in (1, 5, 110, 750)]
    return np.concatenate([SPECIAL, wide, *spans]).astype(dtype)


def stated_ulps(name: str, kind: str, x: NDArray[Any]) -> Any:
    """The bound in the comment on the function. Where there are two definitions, that for f32 comes first."""
    text = (PRELUDE / "vector_maths.h").read_text()
    stated = re.findall(rf"Within ([\d.]+) ulp((?:(?!\*/)[\s\S])*)\*/\nMOA_INLINE moa_TxN moa_{name}_TxN", text)
    bound, rest = stated[0 if kind == "f32" else -1]
    return float(bound) + (np.abs(x) if "|x| more" in rest else 0)


def built(folder: Path, kind: str, lanes: int, compiler: str, flag: str) -> Callable[..., NDArray[Any]]:
    source = '#include "vector_maths.h"\n#include "vector_memory.h"\n'
    (folder / "f.c").write_text(source + "".join(APPLY.format(name=name) for name in FUNCTIONS[kind]))
    options = ("-O1", flag, *STRICT, "-fPIC", "-shared", f"-I{PRELUDE}", f"-DMOA_E_{kind}", f"-DMOA_LANES={lanes}")
    execute(tool(compiler), *options, "f.c", "-lm", "-o", f"f{lanes}.so", cwd=folder)
    library = ctypes.CDLL(str(folder / f"f{lanes}.so"))

    def apply(name: str, x: NDArray[Any]) -> NDArray[Any]:
        y = np.empty_like(x)
        library[f"of_{name}"](x.ctypes, y.ctypes, ctypes.c_int64(len(x)))
        return y

    return apply


@pytest.mark.parametrize(("kind", "compiler", "flag"), BUILDS)
def test_every_width_gives_the_same_bits_within_the_stated_error(
    tmp_path: Path, kind: str, compiler: str, flag: str
) -> None:
    dtype, wider = (np.float32, np.float64) if kind == "f32" else (np.float64, np.longdouble)
    widths = [built(tmp_path, kind, lanes, compiler, flag) for lanes in WIDTHS]
    for name, function in FUNCTIONS[kind].items():
        x = -np.abs(arguments(dtype)) if name == "decay" else arguments(dtype)
        actual, *others = (apply(name, x) for apply in widths)
        for other in others:
            np.testing.assert_array_equal(other, actual, err_msg=name)
        with np.errstate(all="ignore"):
            exact = function(x.astype(wider))
            exact[(name == "decay") & (x < (-87 if kind == "f32" else -708))] = 0
            rounded = exact.astype(dtype)
        finite = np.isfinite(rounded)
        np.testing.assert_array_equal(actual[~finite], rounded[~finite], err_msg=name)
        np.testing.assert_array_equal(np.signbit(actual[finite]), np.signbit(rounded[finite]), err_msg=name)
        ulps = np.abs(actual[finite] - exact[finite]) / np.spacing(np.abs(rounded[finite]))
        excess = ulps - stated_ulps(name, kind, x[finite])
        assert excess.max() <= 0, f"{name}({x[finite][excess.argmax()]})"


def test_every_half_value_is_read_exactly(moac: Moac) -> None:
    bits = np.arange(65536, dtype=np.uint16)
    spec = moac.write("kernel widen(a: f16<n>, b: bf16<n>) -> (x: f32<n>, y: f32<n>) { x = a; y = b }")
    for machine in ("host", "sse2"):
        got = moac.run(spec, {"a": bits.view(np.float16), "b": bits}, "--machine", machine, outputs=("x", "y"))
        np.testing.assert_array_equal(got["x"], bits.view(np.float16).astype(np.float32))
        np.testing.assert_array_equal(got["y"], (bits.astype(np.uint32) << 16).view(np.float32))
