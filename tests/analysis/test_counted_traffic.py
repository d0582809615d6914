"""Holds `moac traffic` to the loads and stores that the generated C makes as it runs."""

import ctypes
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

from harness import SPECS, Moac, execute

pytestmark = pytest.mark.skipif(shutil.which("gcc") is None, reason="the access hooks are GCC's")


@dataclass(frozen=True)
class Case:
    file: str
    kernel: str
    sizes: Mapping[str, int]
    """In the order of the C signature, as `arrays` is."""
    arrays: Mapping[str, tuple[int, ...]]
    integers: Mapping[str, list[Any]] = field(default_factory=dict)


CASES = [
    Case(
        "attention.moa",
        "decode",
        {"dk": 5, "n": 37, "dv": 9},
        {"q": (5,), "K": (37, 5), "V": (37, 9), "out": (9,)},
    ),
    Case(
        "attention.moa",
        "gqa",
        {"hq": 6, "dk": 8, "hkv": 2, "n": 35, "dv": 6},
        {"Q": (6, 8), "K": (2, 35, 8), "V": (2, 35, 6), "out": (6, 6)},
    ),
    Case(
        "attention.moa",
        "step",
        {"dk": 5, "dv": 3, "t": 6, "T": 10},
        {"q": (5,), "k": (5,), "v": (3,), "K": (10, 5), "V": (10, 3), "out": (3,)},
    ),
    Case(
        "attention_serving.moa",
        "gqa_paged",
        {"B": 2, "hq": 2, "dk": 4, "hkv": 1, "P": 7, "R": 4, "dv": 4, "m": 3},
        {"Q": (2, 2, 4), "K": (1, 7, 4, 4), "V": (1, 7, 4, 4), "table": (2, 3), "lengths": (2,), "out": (2, 2, 4)},
        {"table": [[5, 1, 0], [5, 2, 6]], "lengths": [6, 9]},
    ),
    Case("linear_algebra.moa", "matmul", {"m": 7, "k": 5, "n": 11}, {"A": (7, 5), "B": (5, 11), "C": (7, 11)}),
    Case("stencils.moa", "jacobi2d", {"m": 9, "n": 13}, {"A": (9, 13), "B": (7, 11)}),
]

Counts = dict[str, tuple[NDArray[np.uint32], NDArray[np.uint32]]]


def address(array: NDArray[Any]) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


def count_accesses(moac: Moac, case: Case, options: list[object]) -> Counts:
    """How often the running kernel reads and writes each byte of each array."""
    moac("compile", *options, "-o", "kernel.c")
    execute("gcc", "-fsanitize=thread", "-fPIC", "-c", "kernel.c", cwd=moac.folder)
    counter = Path(__file__).with_name("access_counter.c")
    wrap = "-Wl,--wrap=memcpy,--wrap=memset,-Bsymbolic"
    execute("gcc", "-shared", "-fPIC", counter, "kernel.o", wrap, "-lm", "-o", "kernel.so", cwd=moac.folder)
    library = ctypes.CDLL(str(moac.folder / "kernel.so"))
    arrays = {
        name: np.array(case.integers[name], np.int32) if name in case.integers else np.ones(shape, np.float32)
        for name, shape in case.arrays.items()
    }
    counts: Counts = {}
    for name, array in arrays.items():
        reads, writes = counts[name] = np.zeros(array.nbytes, np.uint32), np.zeros(array.nbytes, np.uint32)
        library.watch(address(array), ctypes.c_size_t(array.nbytes), address(reads), address(writes))
    sizes = map(ctypes.c_int64, case.sizes.values())
    assert library[case.kernel](*map(address, arrays.values()), *sizes, None) == 0
    return counts


def options_for(case: Case, target: str) -> list[object]:
    # Tuned code for sizes that are not fixed is long, and slow to build with the hooks.
    is_fixed = target == "cpu" and case.kernel != "decode"
    fixed = [f"-D{name}={value}" for name, value in case.sizes.items() if is_fixed]
    return [SPECS / case.file, "-k", case.kernel, "--target", target, "--machine", "sse2", *fixed]


def report_for(moac: Moac, case: Case, target: str, cache: int) -> Any:
    sizes = [f"--size={name}={value}" for name, value in case.sizes.items()]
    data = [f"-i{name}={value}" for name, value in case.integers.items()]
    return moac.json("traffic", *options_for(case, target), *sizes, *data, "--cache", cache)["arrays"]


@pytest.mark.parametrize("target", ["c", "cpu"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.kernel)
def test_the_running_kernel_touches_the_bytes_reported(moac: Moac, case: Case, target: str) -> None:
    counts = count_accesses(moac, case, options_for(case, target))
    for name, array in report_for(moac, case, target, cache=1 << 30).items():
        reads, writes = counts[name]
        # Here, an element that is both read and written was written first.
        fetched = np.count_nonzero((reads > 0) & (writes == 0))
        assert array["read_bytes"] == array["scheduled_read_bytes"] == fetched, name
        assert array["written_bytes"] == array["scheduled_written_bytes"] == np.count_nonzero(writes), name
        assert array["each_element_once"], name
        if not case.integers:
            assert eval(array["read_formula"], {}, case.sizes) == fetched, name
            assert eval(array["written_formula"], {}, case.sizes) == np.count_nonzero(writes), name


@pytest.mark.parametrize("target", ["c", "cpu"])
@pytest.mark.parametrize("case", [CASES[0], CASES[4]], ids=lambda case: case.kernel)
def test_with_no_cache_every_access_counts(moac: Moac, case: Case, target: str) -> None:
    counts = count_accesses(moac, case, options_for(case, target))
    for name, array in report_for(moac, case, target, cache=1).items():
        reads, writes = counts[name]
        assert (array["scheduled_read_bytes"], array["scheduled_written_bytes"]) == (reads.sum(), writes.sum()), name
