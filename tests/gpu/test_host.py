"""The host builds of the GPU targets give the reference's results, on the device of conftest.py."""

from pathlib import Path

import numpy as np
import pytest

from gpu_tools import ALL_SPECS, CORNERS, SOURCES, needs_gfortran
from harness import Moac

pytestmark = needs_gfortran

FEW_CASES = ("--cases", 8, "--work", 3e5)


@pytest.mark.parametrize("target", SOURCES)
@pytest.mark.parametrize("spec", ALL_SPECS, ids=lambda spec: spec.stem)
def test_verifies(moac: Moac, spec: Path, target: str) -> None:
    moac("verify", spec, "--target", target, *FEW_CASES)


@pytest.mark.parametrize("target", SOURCES)
def test_strict_is_exact(moac: Moac, target: str) -> None:
    assert "bit for bit" in moac("verify", CORNERS, "--target", target, "--strict", *FEW_CASES).stdout


@pytest.mark.parametrize("target", SOURCES)
def test_strict_leaves_inexact_functions_to_libm(moac: Moac, target: str) -> None:
    """The compiler could vectorise the first, replace the second and fold the third."""
    spec = moac.write(
        """kernel f(x: f32<n>) -> (out: f32<n>, powers: f32<n>, folded: f32<4>) {
          out = exp(x)
          powers = pow(x, -1) + pow(x, 2)
          folded = tanh(f32(iota 4) * 0.37 + 0.11) + erf(f32(iota 4) * 0.23)
        }"""
    )
    inputs = {"x": np.random.default_rng(0).normal(size=40960).astype(np.float32)}
    outputs = ("out", "powers", "folded")
    vectorising = f"{SOURCES[target][1]} -O3 -ftree-loop-vectorize"
    found = moac.run(spec, inputs, "--target", target, "--strict", "--cc", vectorising, outputs=outputs)
    for name, expected in moac.run(spec, inputs, "--target", "ref", outputs=outputs).items():
        assert found[name].tobytes() == expected.tobytes(), name


def test_fortran_converts_every_half(moac: Moac) -> None:
    spec = moac.write("kernel half(h: f16<n>, x: f32<m>) -> (wide: f32<n>, narrow: f16<m>) { wide = h; narrow = x }")
    halves = np.arange(1 << 16, dtype=np.uint16).view(np.float16)
    finite = np.sort(halves[np.isfinite(halves)].astype(np.float32))
    ties = np.append((finite[1:] + finite[:-1]) / 2, np.array([65520, -65520, np.inf, np.nan], np.float32))
    singles = np.concatenate([ties, np.nextafter(ties, np.float32(0)), np.nextafter(ties, np.float32(np.inf))])
    found = moac.run(spec, {"h": halves, "x": singles}, "--target", "fortran", outputs=("wide", "narrow"))
    np.testing.assert_array_equal(found["wide"], halves.astype(np.float32))
    with np.errstate(over="ignore"):
        np.testing.assert_array_equal(found["narrow"], singles.astype(np.float16))
