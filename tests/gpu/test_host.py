"""The host builds of the GPU targets give the reference's results."""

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
