"""Calling kernels from Python."""

import threading
from pathlib import Path
from typing import Any

import ml_dtypes
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import moac

SPEC = """
kernel add(A: f32<m, n>, b: f32<n>) -> (out: f32<m, n>) { out = A (+ omega<1,1>) b }
kernel step(inout K: f32<t of T, d>, k: f32<d>) -> () { K = K # k }
kernel bounds(x: f64<n>) -> (low: f64, high: f64) { low = min red x; high = max red x }
kernel halve(x: bf16<n>) -> (out: bf16<n>) { out = x / 2 }
kernel scalars(a: f32, b: f64, i: i8, yes: bool, h: f16, g: bf16) -> (out: f64) { out = a + b + i + yes + h + g }
kernel rows(x: i32<h * d>, y: i32<2 * d + 1>) -> (out: i32<h, d>) { out = <h, d> reshape x }
kernel trim(x: i32<n>) -> (out: i32<n - 2>) requires n >= 2 { out = 2 drop x }
kernel count() -> (out: i64<n>) { out = iota n }
kernel pairs(x: f32<n>) -> (out: f32<n div 2, 2>) requires n mod 2 == 0 { out = <n div 2, 2> reshape x }
kernel pick(x: f32<n>, i: i64) -> (out: f32) { out = <i> psi x }
kernel int(self: f32<lambda>, θ: f32) -> (workspace: f32<lambda>) { workspace = self * θ }
kernel tick(inout clock: i64<n>) -> () { clock = clock + 1 }
"""


def floats(*shape: int) -> Any:
    return np.arange(np.prod(shape), dtype=np.float32).reshape(shape)


@pytest.fixture(scope="module")
def spec(tmp_path_factory: pytest.TempPathFactory) -> Path:
    path = tmp_path_factory.mktemp("python") / "it's a $spec.moa"
    path.write_text(SPEC, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def kernels(spec: Path) -> moac.Module:
    return moac.load(spec)


def test_standard_specs_are_found_by_name() -> None:
    out = moac.load("attention.moa").decode([1, 0], [[1, 0], [0, 1]], [[2, 4], [6, 8]])
    assert out == pytest.approx([3.3210, 5.3210], abs=5e-5)


def test_results_are_returned_or_written_where_asked(kernels: moac.Module) -> None:
    A, b, out = floats(2, 3), floats(3), floats(2, 3)
    assert_array_equal(kernels.add(A, b), A + b)
    assert kernels.add(b=b, A=A, out=out) is out
    assert_array_equal(out, A + b)
    assert kernels.bounds(np.array([3.0, -1, 2])) == (-1, 3)


def test_strided_unaligned_and_empty_inputs(kernels: moac.Module) -> None:
    unaligned = np.frombuffer(b"\0" + floats(3).tobytes(), np.float32, offset=1)
    for A in (floats(3, 2).T, floats(4, 6)[::-2, ::2], np.broadcast_to(floats(3), (2, 3)), floats(0, 3)):
        assert_array_equal(kernels.add(A, unaligned), A + floats(3))


def test_inout_is_updated_in_place_until_it_is_full(kernels: moac.Module) -> None:
    K = np.zeros((2, 2), np.float32)
    assert kernels.step(K, [1, 2], t=0) is None
    kernels.step(K, [3, 4], t=1)
    with pytest.raises(moac.KernelError, match=r"no room.*t=2, T=2") as caught:
        kernels.step(K, [5, 6], t=2)
    assert caught.value.status == 3
    assert_array_equal(K, [[1, 2], [3, 4]])


def test_bf16_as_a_type_or_as_bits(kernels: moac.Module) -> None:
    x = np.array([1, 3, -5], ml_dtypes.bfloat16)
    for same in (x, x.view(np.uint16), [1, 3, -5]):
        out = kernels.halve(same)
        assert out.dtype == x.dtype
        assert_array_equal(out.astype(float), [0.5, 1.5, -2.5])


def test_scalars_of_each_type(kernels: moac.Module) -> None:
    assert kernels.scalars(0.5, 2**40, np.int64(-3), True, 0.25, 16) == 2**40 + 14.75


def test_sizes_follow_from_compound_extents(kernels: moac.Module) -> None:
    assert_array_equal(kernels.rows(range(6), range(7)), [[0, 1, 2], [3, 4, 5]])
    assert_array_equal(kernels.trim([5, 6, 7]), [7])
    assert_array_equal(kernels.count(n=3), [0, 1, 2])
    assert_array_equal(kernels.pairs(floats(4)), floats(2, 2))


def test_names_that_python_or_c_reserves(kernels: moac.Module) -> None:
    assert_array_equal(kernels["int"](**{"self": [1, 2], "θ": 3, "lambda": 2}), [3, 6])


SHARED = floats(2, 2)
READ_ONLY = np.frombuffer(bytes(16), np.float32).reshape(2, 2)


@pytest.mark.parametrize(
    ("kernel", "arguments", "named", "error", "message"),
    [
        ("add", (floats(2, 3), floats(4)), {}, ValueError, "axis 0 of 'b' has 4.*from axis 1 of 'A'"),
        ("add", (floats(3), floats(3)), {}, ValueError, r"'A' has shape \(3,\)"),
        ("add", (np.zeros((2, 3)), floats(3)), {}, TypeError, "'A' has type float64"),
        ("add", (floats(2, 3), floats(3).astype(">f4")), {}, TypeError, "'b' has type >f4"),
        ("add", (floats(2, 3), "abc"), {}, TypeError, "'b' cannot be read"),
        ("add", (floats(2, 3),), {}, TypeError, "'b' is missing"),
        ("add", (floats(2, 3), floats(3), floats(3)), {}, TypeError, "takes 2 arguments"),
        ("add", (floats(2, 3), floats(3)), {"A": floats(2, 3)}, TypeError, "'A' is given twice"),
        ("add", (floats(2, 3), floats(3)), {"c": 1}, TypeError, "'c' is not a parameter"),
        ("add", (floats(2, 3), floats(3)), {"n": 4}, ValueError, "'A' has 3.*n is 4, as given"),
        ("add", (floats(2, 3), floats(3)), {"out": floats(1, 3)}, ValueError, "axis 0 of 'out'"),
        ("add", (SHARED, floats(2)), {"out": SHARED}, ValueError, "'out'.*overlap 'A'"),
        ("step", (SHARED, SHARED[1]), {"t": 0}, ValueError, "'K'.*overlap 'k'"),
        ("step", (floats(2, 2).T, floats(2)), {"t": 0}, ValueError, "'K'.*contiguous"),
        ("step", (READ_ONLY, floats(2)), {"t": 0}, ValueError, "'K' is read-only"),
        ("step", ([[0, 0]], floats(2)), {"t": 0}, TypeError, "'K'.*must be an array"),
        ("step", (floats(2, 2), floats(2)), {}, TypeError, "pass t="),
        ("step", (floats(2, 2), floats(2)), {"t": 0.5}, TypeError, "'t' must be an integer"),
        ("step", (floats(2, 2), floats(2)), {"t": -1}, moac.KernelError, "t=-1"),
        ("scalars", (0, 0, 128, True, 0, 0), {}, ValueError, "'i' is 128"),
        ("scalars", (floats(2), 0, 0, True, 0, 0), {}, TypeError, "'a' must be a single number"),
        ("rows", (range(7), range(7)), {}, ValueError, "axis 0 of 'x' has 7"),
        ("trim", ([2**31, 0],), {}, ValueError, "'x'.*does not fit"),
        ("trim", ([1],), {}, ValueError, r"'out'.*\(-1,\)"),
        ("count", (), {}, TypeError, "pass n="),
        ("pairs", (floats(3),), {}, moac.KernelError, "n mod 2 == 0.*n=3"),
        ("pick", (floats(3), 3), {}, moac.KernelError, "out of range"),
    ],
)
def test_errors_name_the_argument(
    kernels: moac.Module,
    kernel: str,
    arguments: tuple[Any, ...],
    named: dict[str, Any],
    error: type[Exception],
    message: str,
) -> None:
    with pytest.raises(error, match=message):
        kernels[kernel](*arguments, **named)


def test_defines_apply_to_the_kernels_that_have_the_size(spec: Path) -> None:
    fixed = moac.load(spec, defines={"n": 3}, target="c")
    assert_array_equal(fixed.count(), [0, 1, 2])
    assert fixed.scalars(1, 0, 0, 0, 0, 0) == 1
    with pytest.raises(ValueError, match=r"'A' has 2.*fixed when compiled"):
        fixed.add(floats(2, 2), floats(2))
    with pytest.raises(ValueError, match="has a size 'nn'"):
        moac.load(spec, defines={"nn": 3})


def test_faults_in_loading(kernels: moac.Module, spec: Path, tmp_path: Path) -> None:
    (tmp_path / "wrong.moa").write_text("kernel f(x: f32<n>) -> (y: f32<n>) { y = z }")
    with pytest.raises(moac.CompileError, match=r"wrong\.moa:1:42: error"):
        moac.load(tmp_path / "wrong.moa")
    with pytest.raises(FileNotFoundError, match=r"absent\.moa"):
        moac.load("absent.moa")
    with pytest.raises(AttributeError, match="no kernel 'sub'; it has add"):
        _ = kernels.sub
    with pytest.raises(moac.CompileError, match="cannot run no-such-cc"):
        _ = moac.load(spec, cc="no-such-cc").add


def test_prepared_call_sees_changes_to_its_arrays(kernels: moac.Module) -> None:
    A, b = floats(2, 3), floats(3)
    call = kernels.add.prepare(A, b)
    b += 1
    assert_array_equal(call(), A + b)
    with pytest.raises(ValueError, match=r"'A'.*contiguous"):
        kernels.add.prepare(floats(3, 2).T, b)


def test_python_runs_while_a_kernel_does(kernels: moac.Module) -> None:
    # The kernel's repeats happen in one native call, so only a released GIL lets this thread see a count between.
    clock, times = np.zeros(1, np.int64), 50_000_000
    worker = threading.Thread(target=kernels.tick.prepare(clock), args=(times,))
    worker.start()
    while (seen := int(clock[0])) == 0 and worker.is_alive():
        pass
    worker.join()
    assert 0 < seen < times == clock[0]


def test_torch_tensors(kernels: moac.Module) -> None:
    torch = pytest.importorskip("torch")
    A, b = torch.arange(6.0).reshape(3, 2).T, torch.ones(3)
    assert torch.equal(kernels.add(A, b), A + b)
    x = torch.tensor([1, 3], dtype=torch.bfloat16)
    assert torch.equal(kernels.halve(x), x / 2)
    K = torch.zeros(2, 3)
    kernels.step(K, b, t=1)
    assert K.tolist() == [[0, 0, 0], [1, 1, 1]]
    with pytest.raises(ValueError, match=r"'K'.*contiguous"):
        kernels.step(A, b, t=0)
    with pytest.raises(TypeError, match=r"'b' has type torch\.float64"):
        kernels.add(A, b.double())
    with pytest.raises(ValueError, match="'b' is on meta"):
        kernels.add(A, b.to("meta"))
