"""One generated `cpu` file gives the answers of target `c` on every instruction set, with GCC and Clang."""

import platform
from pathlib import Path

import numpy as np
import pytest
from numpy.typing import NDArray

from c_builds import CASES, COMPILERS, OLDEST_COMPILERS, STRICT, tool
from harness import Moac, execute

# The compiler's flag, and the processor's flag that is needed to run the result.
X86 = {
    "sse2": ("-march=x86-64", "sse2"),
    "avx2": ("-march=x86-64-v3", "avx2"),
    "avx512": ("-march=x86-64-v4", "avx512bw"),
}


def build(folder: Path, *compiler: str) -> Path:
    sources = (CASES / "processors.c", "processors.c")
    assert execute(*compiler, "-O1", *STRICT, "-I.", *sources, "-lm", "-o", "run", cwd=folder).stderr == ""
    return folder / "run"


def generate(folder: Path, *options: str) -> None:
    Moac(folder)("compile", CASES / "processors.moa", "-o", "processors.c", *options)


def numbers(*command: object) -> NDArray[np.float64]:
    return np.array(execute(*command).stdout.split(), np.float64)


@pytest.fixture(scope="module")
def expected(tmp_path_factory: pytest.TempPathFactory) -> NDArray[np.float64]:
    folder = tmp_path_factory.mktemp("plain")
    generate(folder, "--target", "c")
    values = numbers(build(folder, "gcc"))
    assert np.abs(values).max() < 2**16
    return values


def check(values: NDArray[np.float64], expected: NDArray[np.float64]) -> None:
    """The sums have at most 301 terms below 1; the bits of a half must be equal."""
    np.testing.assert_allclose(values, expected, rtol=0, atol=5e-6)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86 host")
@pytest.mark.parametrize(
    ("compiler", "shape", "processor"),
    [
        *((compiler, "avx2", processor) for compiler in COMPILERS for processor in X86),
        *((compiler, "avx2", "avx2") for compiler in OLDEST_COMPILERS),
        ("clang-22", "avx512", "avx2"),
    ],
)
def test_x86(tmp_path: Path, expected: NDArray[np.float64], compiler: str, shape: str, processor: str) -> None:
    flag, feature = X86[processor]
    generate(tmp_path, "--machine", shape)
    # Debian can hold the OpenMP headers of one Clang only.
    program = build(tmp_path, tool(compiler), flag, *([] if compiler == "clang-14" else ["-fopenmp"]))
    if feature not in Path("/proc/cpuinfo").read_text().split():
        pytest.skip(f"built, but this processor cannot run {processor}")
    check(numbers(program), expected)


@pytest.mark.parametrize(
    ("compiler", "shape"),
    [("aarch64-linux-gnu-gcc -fopenmp", "avx2"), ("clang-22 --target=aarch64-linux-gnu", "neon")],
)
def test_neon(tmp_path: Path, expected: NDArray[np.float64], compiler: str, shape: str) -> None:
    tool("aarch64-linux-gnu-gcc")
    name, flag = compiler.split()
    generate(tmp_path, "--machine", shape)
    program = build(tmp_path, tool(name), flag)
    check(numbers(tool("qemu-aarch64"), "-L", "/usr/aarch64-linux-gnu", program), expected)
