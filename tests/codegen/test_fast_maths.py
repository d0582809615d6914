"""Each flag of fast maths either stops the build or changes no result."""

import numpy as np
import pytest

from c_builds import COMPILERS, CPU_TARGETS, OLDEST_COMPILERS, tool
from harness import Moac, execute

# Each result is one that some flag would change.
SPEC = """kernel k(x: f32<n>) -> (e: f32<n>, third: f32<n>, whole: f32<n>, top: f32<n>, plus: f32<n>, tenth: f64<n>) {
  e = exp(x)
  third = x / 3
  whole = (x + 16777216) - 16777216
  top = max(x, 1)
  plus = x + 0
  tenth = f64(x) * 0.1
}"""
RESULTS = ("e", "third", "whole", "top", "plus", "tenth")
X = np.append(np.arange(33) * 0.77 + 0.3, [np.nan, np.inf, -np.inf, -0.0, 1e-40]).astype(np.float32)

REFUSED = ["-ffast-math", "-Ofast", "-ffinite-math-only"]
REFUSED_BY_CLANG = ["-fno-honor-nans", "-fno-honor-infinities", "-ffast-math -fhonor-infinities"]
UNDONE = {
    "gcc": ["-freciprocal-math -fno-signed-zeros -fsingle-precision-constant"],
    "gcc-11": ["-funsafe-math-optimizations -fsingle-precision-constant"],
    "clang-14": ["-ffast-math -fno-finite-math-only", "-O0 -ffast-math -fno-finite-math-only"],
    "clang-22": ["-ffp-model=fast", "-funsafe-math-optimizations"],
}


@pytest.mark.parametrize("compiler", COMPILERS + OLDEST_COMPILERS)
def test_refused(moac: Moac, compiler: str) -> None:
    moac("compile", moac.write(SPEC), "--target", "c", "-o", "k.c")
    for flags in REFUSED + (REFUSED_BY_CLANG if "clang" in compiler else []):
        done = execute(tool(compiler), "-O2", *flags.split(), "-c", "k.c", cwd=moac.folder, status=1)
        assert "rely on infinities" in done.stderr


def test_refused_in_fortran(moac: Moac) -> None:
    moac("compile", moac.write(SPEC), "-o", "kernels.f90")
    for flag in (*REFUSED, "-funsafe-math-optimizations", "-freciprocal-math", "-fno-signed-zeros"):
        done = execute(tool("gfortran"), flag, "-fsyntax-only", "kernels.f90", cwd=moac.folder, status=1)
        assert "Build without -ffast-math" in done.stderr


@pytest.mark.parametrize("target", CPU_TARGETS)
@pytest.mark.parametrize(("compiler", "flags"), [(name, flags) for name in UNDONE for flags in UNDONE[name]])
def test_undone(moac: Moac, compiler: str, flags: str, target: str) -> None:
    spec = moac.write(SPEC)
    expected = moac.run(spec, {"x": X}, "--target", "ref", outputs=RESULTS)
    found = moac.run(spec, {"x": X}, "--target", target, "--cc", f"{tool(compiler)} {flags}", outputs=RESULTS)
    np.testing.assert_allclose(found.pop("e"), expected["e"], rtol=2**-22)
    for name, values in found.items():
        assert str(values.tolist()) == str(expected[name].tolist()), name


def test_target_c_is_not_fused(moac: Moac) -> None:
    spec = moac.write("kernel k(x: f32<n>) -> (out: f32<n>) { out = x * x + x }")
    compiler = f"{tool('clang-14')} -march=native -ffast-math -fno-finite-math-only"
    assert "bit for bit" in moac("verify", spec, "--target", "c", "--cc", compiler, "--cases", 8).stdout


@pytest.mark.parametrize(
    ("compiler", "flags"),
    [
        ("clang-14", UNDONE["clang-14"][0]),
        *(("clang-22", flag) for flag in (*UNDONE["clang-22"], "-ffp-contract=fast")),
    ],
)
def test_target_openacc_is_not_fused(moac: Moac, compiler: str, flags: str) -> None:
    spec = moac.write("kernel k(x: f32<n>, z: f32<n>) -> (y: f32) { s = x * z; y = +red exp(s - max red s) }")
    options = ("--target", "openacc", "--cc", f"{tool(compiler)} {flags}")
    assert moac.run(spec, {"x": [60003], "z": [90001]}, *options, outputs=("y",))["y"] == 1
