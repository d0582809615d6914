"""A Python program written against moac 0.1.0. It must keep working as it is: add to it, and change nothing."""

import array
import collections
import os
import threading
from pathlib import Path

import ml_dtypes
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import moac

SPEC = """
use "attention.moa"
use "twice.moa"

kernel step(q: f32<dk>, k: f32<dk>, v: f32<dv>,
            inout K: f32<t of T, dk>, inout V: f32<t of T, dv>) -> (out: f32<dv>) {
  K = K # k
  V = V # v
  out = attend(q, K, V)
}
kernel double(x: f32<n>) -> (out: f32<n>) { out = twice(x) }
kernel split(x: i32<h * d>, bias: i32<d>) -> (rows: i32<h, d>, total: i32) requires h > 0 {
  rows = (<h, d> reshape x) (+ omega<1,1>) bias
  total = +red x
}
kernel tick(inout clock: i64<n>) -> () { clock = clock + 1 }
kernel types(a: f16<n>, b: bf16<n>, c: i8<n>, keep: bool<n>, d: f64<n>, at: i64, scale: f32, on: bool)
    -> (half: bf16<n>, picked: f64) {
  half = b / 2
  picked = <at> psi where(keep and on, (f64(a) + c + d) * scale, 0)
}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    (folder / "library").mkdir()
    (folder / "library" / "twice.moa").write_text("def twice(x) = 2 * x")
    (folder / "caller.moa").write_text(SPEC)
    return folder


def load(folder, **options):
    return moac.load(folder / "caller.moa", include=[folder / "library"], **options)


@pytest.fixture(scope="module")
def kernels(folder):
    return load(folder)


def test_a_standard_spec():
    decode = moac.load("attention.moa").decode
    q, K, V = np.float32([1, 0]), np.eye(2, dtype=np.float32), np.float32([[2, 4], [6, 8]])
    assert decode(q, K, V) == pytest.approx([3.321, 5.321], abs=1e-3)
    with pytest.raises(ValueError, match="'V'"):
        decode(q, K, V[:1])


def test_a_module(kernels):
    assert isinstance(kernels, moac.Module)
    assert list(kernels) == ["step", "double", "split", "tick", "types"]
    assert isinstance(kernels.double, moac.Kernel)
    assert kernels["double"] is kernels.double
    assert not hasattr(kernels, "absent")
    with pytest.raises(KeyError):
        kernels["absent"]


def test_a_cache_that_grows(folder):
    step = load(folder, defines={"dk": 2}).step
    K, V = np.zeros((2, 2), np.float32), np.zeros((2, 1), np.float32)
    assert [step([0, 0], [1, 1], [value], K, V, t=t)[0] for t, value in enumerate([10, 20])] == [10, 15]
    with pytest.raises(moac.KernelError) as caught:
        step([0, 0], [1, 1], [30], K, V, t=2)
    assert isinstance(caught.value, ValueError)
    assert caught.value.status == 3
    assert V.tolist() == [[10], [20]]


def test_results(kernels):
    rows, total = kernels.split(range(4), bias=[10, 20])
    assert (rows.dtype, rows.tolist(), total) == (np.int32, [[10, 21], [12, 23]], 6)
    assert kernels.split([1, 1, 1, 1], [0, 0], h=2, rows=rows)[0] is rows
    assert rows.tolist() == [[1, 1], [1, 1]]
    assert kernels.tick(np.zeros(1, np.int64)) is None
    with pytest.raises(moac.KernelError) as caught:
        kernels.split([], [0])
    assert caught.value.status == 2


@pytest.mark.parametrize(
    "x",
    [
        [1, 2.0],
        (1, 2),
        range(1, 3),
        collections.deque([1.0, 2.0]),
        [np.float64(1), np.float64(2)],
        np.float32([1, 0, 2])[::2],
        np.frombuffer(b"\0" + np.float32([1, 2]).tobytes(), np.float32, offset=1),
        np.ma.array([1, 2], np.float32),
        array.array("f", [1, 2]),
        array.array("i", [1, 2]),
        memoryview(np.float32([1, 2])),
    ],
    ids=lambda x: type(x).__name__,
)
def test_inputs(kernels, x):
    assert kernels.double(x).tolist() == [2, 4]


def test_refused_arguments(kernels):
    x = np.ones(4, np.float32)
    for out in (x, np.ones(8, np.float32)[::2], np.frombuffer(bytes(16), np.float32)):
        with pytest.raises(ValueError, match="'out'"):
            kernels.double(x, out=out)
    with pytest.raises(TypeError, match="'x'"):
        kernels.double(np.ones(4))
    with pytest.raises(TypeError, match="'clock'"):
        kernels.tick([0])


def test_each_type(kernels):
    b = np.array([2, 6], ml_dtypes.bfloat16)
    a, others = np.float16([1, 2]), (np.int8([3, 4]), np.array([False, True]), np.float64([5, 6]))
    for same in (b, b.view(np.uint16), [2, 6]):
        half, picked = kernels.types(a, same, *others, np.int64(1), 0.5, True)
        assert (half.dtype, half.astype(float).tolist(), picked) == (b.dtype, [1, 3], 6)
    with pytest.raises(moac.KernelError) as caught:
        kernels.types(a, b, *others, at=2, scale=1, on=True)
    assert caught.value.status == 4


def test_a_prepared_call(kernels):
    x, clock = np.float32([1, 2]), np.zeros(1, np.int64)
    call = kernels.double.prepare(x)
    assert isinstance(call, moac.Call)
    assert call.workspace_bytes >= 0
    first = call()
    x += 1
    assert call() is first
    assert first.tolist() == [4, 6]
    worker = threading.Thread(target=kernels.tick.prepare(clock), kwargs={"times": 3})
    worker.start()
    worker.join()
    assert clock[0] == 3


@pytest.mark.parametrize(
    "options",
    [
        {"target": "c", "cc": "nice -n 1 gcc", "cflags": ["-O1"]},
        {"target": "openacc", "options": ["--strict"]},
        {"target": "fortran", "options": ["--machine=sse2"]},
        {"target": "cpu", "options": ["--machine", "small.json", "-D", "n=2"]},
    ],
    ids=lambda options: options["target"],
)
def test_options_of_load(folder, options, monkeypatch):
    monkeypatch.chdir(folder)
    Path("small.json").write_text('{"format_version": 1, "base": "sse2", "max_threads": 2}')
    assert_array_equal(moac.load("caller.moa", include=["library"], **options).double([1, 2]), [2, 4])


def test_a_spec_is_found_in_the_included_folders(folder):
    assert "double" in moac.load("caller.moa", include=[os.fspath(folder), folder / "library"])


def test_faults_in_loading(folder, monkeypatch):
    with pytest.raises(moac.CompileError, match=r"twice\.moa"):
        moac.load(folder / "caller.moa")
    with pytest.raises(FileNotFoundError):
        moac.load("absent.moa")
    monkeypatch.setenv("CC", "false")
    kernels = load(folder)
    with pytest.raises(moac.CompileError):
        kernels["double"]


@pytest.mark.parametrize(("variable", "inside"), [("MOAC_CACHE_DIR", "."), ("XDG_CACHE_HOME", "moac")])
def test_the_cache_folder(folder, tmp_path, monkeypatch, variable, inside):
    monkeypatch.delenv("MOAC_CACHE_DIR")
    monkeypatch.setenv(variable, str(tmp_path))
    assert load(folder, target="c").double([1]) == 2
    assert any((tmp_path / inside).iterdir())


@pytest.mark.filterwarnings("ignore:.*requires a gradient")
def test_tensors(kernels):
    torch = pytest.importorskip("torch")
    out = kernels.double(torch.tensor([1.0, 0, 2])[::2])
    assert isinstance(out, torch.Tensor)
    assert out.tolist() == [2, 4]
    weight = torch.nn.Parameter(torch.ones(2))
    assert not kernels.double(weight).requires_grad
    for written in (weight, weight * 1):
        kernels.double(out, out=written)
        assert written.tolist() == [4, 8]
    with torch.inference_mode():
        clock = torch.zeros(1, dtype=torch.int64)
    kernels.tick.prepare(clock)(2)
    assert clock.item() == 2
    for x in (out.to("meta"), out.to_sparse()):
        with pytest.raises(ValueError, match="'x'"):
            kernels.double(x)
