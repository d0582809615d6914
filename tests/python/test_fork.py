"""Calls in a forked process, whose parent's OpenMP threads do not exist."""

import importlib.util
import shutil
import sys

import pytest

from harness import execute

PROLOGUE = """
import ctypes, multiprocessing, os, sys
import numpy as np

def load():
    import moac
    return moac.load(sys.argv[1], cc=sys.argv[2]).total

def call(kernel=None):
    'The result, and the threads that the process has after it.'
    return float((kernel or load())(np.ones(1 << 20, np.float32))), len(os.listdir("/proc/self/task"))

def call_and_fork():
    result = call()
    if (child := os.fork()) == 0:
        os._exit(call() != result)
    assert os.waitpid(child, 0)[1] == 0
    return result

def in_child(function, *arguments):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        total, threads = pool.apply_async(function, arguments).get(120)
    print(int(total), threads)
"""
OTHER_LIBRARIES = {
    "c": "ctypes.CDLL('./other.so').work()",
    "torch": "import torch; torch.set_num_threads(2); torch.ones(1 << 20).exp()",
}


def run(folder, script, cc="gcc"):
    (folder / "spec.moa").write_text("kernel total(x: f32<n>) -> (out: f32) { out = +red x }")
    threads = {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "1"}
    return execute(sys.executable, "-c", PROLOGUE + script, "spec.moa", cc, cwd=folder, env=threads).stdout.split()


@pytest.mark.parametrize("cc", ["gcc", "clang-22"])
def test_after_a_threaded_call(tmp_path, cc):
    if not shutil.which(cc):
        pytest.skip(f"there is no {cc}")
    script = "kernel = load(); call(kernel); in_child(call, kernel); in_child(call_and_fork); print(int(call()[0]))"
    assert run(tmp_path, script, cc) == ["1048576", "2", "1048576", "2", "1048576"]


@pytest.mark.parametrize("library", OTHER_LIBRARIES)
@pytest.mark.parametrize(("first", "threads"), [("import moac", "2"), ("pass", "1")])
def test_after_another_library_has_started_threads(tmp_path, library, first, threads):
    if library == "torch" and not importlib.util.find_spec("torch"):
        pytest.skip("there is no PyTorch")
    (tmp_path / "other.c").write_text("volatile int n;\nvoid work(void) {\n#pragma omp parallel\nn = 1;\n}")
    execute("gcc", "-fopenmp", "-shared", "-fPIC", "other.c", "-o", "other.so", cwd=tmp_path)
    work = OTHER_LIBRARIES[library]
    assert run(tmp_path, f"{first}; {work}; in_child(call_and_fork); {work}") == ["1048576", threads]
