"""An argument gives the right value or an error, whatever holds it."""

import array
from collections import UserList, deque

import numpy as np
import pytest

import moac
from harness import TARGETS

SPEC = """
kernel scale(x: f32<n>, by: f32) -> (out: f32<n>) { out = by * x }
kernel total(A: f32<m, n>) -> (out: f32) { out = +red rav A }
kernel widen(x: bf16<n>) -> (out: f32<n>) { out = x }
kernel flags(k: bool<n>, inout seen: bool<n>) -> (count: i32, both: i32) {
  count = +red i32(not k)
  both = +red i32(k and seen)
  seen = not seen
}
"""


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    path = tmp_path_factory.mktemp("conversions") / "spec.moa"
    path.write_text(SPEC)
    return path


@pytest.fixture(scope="module")
def kernels(spec):
    return moac.load(spec)


class ByDlpack:
    def __init__(self, values):
        self.__dlpack__, self.__dlpack_device__ = values.__dlpack__, values.__dlpack_device__


class ByArrayMethod:
    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values


LENDERS = (memoryview, ByDlpack)
MASKED = np.ma.array([1, 2], np.float32, mask=[False, True])


@pytest.mark.parametrize("holder", [*LENDERS, ByArrayMethod])
def test_typed_data_loses_nothing(kernels, holder):
    assert kernels.scale(holder(np.float32([1, 0, 2])[::2]), 2).tolist() == [2, 4]
    assert kernels.scale(holder(np.int64([1, 2])), 2).tolist() == [2, 4]
    for lossy in (np.float64([1, 2]), np.int32([2**24 + 1])):
        with pytest.raises(TypeError, match=f"'x' has type {lossy.dtype}"):
            kernels.scale(holder(lossy), 1)
    with pytest.raises(TypeError, match="'x' has type float16"):
        kernels.widen(holder(np.float16([1.001])))


@pytest.mark.parametrize("holder", LENDERS)
def test_lent_memory_is_used_in_place(kernels, holder):
    x, out = np.float32([1, 2]), np.zeros(2, np.float32)
    call = kernels.scale.prepare(holder(x), 2, out=holder(out))
    x += 1
    call()
    assert out.tolist() == [4, 6]
    with pytest.raises(ValueError, match="overlap"):
        kernels.scale(x, 2, out=holder(x))
    with pytest.raises(TypeError, match="'out' has type int32"):
        kernels.scale(x, 2, out=holder(np.zeros(2, np.int32)))


def test_what_may_be_a_copy_is_not_written(kernels):
    with pytest.raises(TypeError, match="'out' is used in place"):
        kernels.scale([1], 2, out=ByArrayMethod(np.zeros(1, np.float32)))
    with pytest.raises(TypeError, match="'x' cannot be read"):
        kernels.scale(array.array("f", [1]).tobytes(), 2)


def test_a_mask_is_not_dropped(kernels):
    for x in (MASKED, ByArrayMethod(MASKED)):
        with pytest.raises(TypeError, match="'x' has masked entries"):
            kernels.scale(x, 1)
    with pytest.raises(TypeError, match="'A' has masked entries"):
        kernels.total([[1, 2], MASKED])
    with pytest.raises(TypeError, match="'out' has masked entries"):
        kernels.scale([1, 2], 1, out=MASKED)
    with pytest.raises(TypeError, match="'by' has masked entries"):
        kernels.scale([1], np.ma.masked)


@pytest.mark.parametrize("sequence", [list, deque, UserList])
def test_nor_inside_any_sequence(kernels, sequence):
    for row in (MASKED, ByArrayMethod(MASKED), sequence([1, np.ma.masked])):
        with pytest.raises(TypeError, match="'A' has masked entries"):
            kernels.total(sequence([[1, 2], row]))
    rows = [np.float64([1, 2]), np.ma.array([3, 4]), range(2), memoryview(np.float32([5, 6]))]
    assert kernels.total(sequence(rows)) == 22


def test_a_sequence_that_is_no_array(kernels):
    endless = []
    endless.append(endless)
    for A in (endless, ["ab"], [{0: 1}], [[1], 2], [[None]]):
        with pytest.raises(TypeError, match="'A' cannot be read"):
            kernels.total(A)


def test_an_imaginary_part_is_not_dropped(kernels):
    with pytest.raises(TypeError, match="'by' must be a real number"):
        kernels.scale([1], np.complex64(1j))


def test_numbers_are_rounded_to_bf16_once(kernels):
    tie, nudge = 1 + 2**-8, 2**-40
    values = [tie, tie + nudge, -tie - nudge, tie + 2**-7 - nudge, np.inf, 0]
    assert kernels.widen(values).tolist() == [1, 1 + 2**-7, -1 - 2**-7, 1 + 2**-7, np.inf, 0]


@pytest.mark.parametrize("target", TARGETS)
def test_any_byte_but_zero_is_true(spec, target):
    k, seen = np.tile(np.uint8([255, 2, 0, 1]), 25), np.tile(np.uint8([2, 1, 255, 0]), 25)
    assert moac.load(spec, target=target).flags(k.view(bool), seen.view(bool)) == (25, 50)
    assert k[:4].tolist() == [255, 2, 0, 1]
    assert seen.tolist() == [0, 0, 0, 1] * 25


def test_a_prepared_call_sees_what_happens_to_its_arrays(kernels):
    k = np.zeros(70, np.uint8)
    call = kernels.flags.prepare(k.view(bool), np.ones(70, bool))
    k[69] = 2
    assert call() == (69, 1)

    x, out = np.ma.array([1, 2], np.float32), np.zeros(2, np.float32)
    call = kernels.scale.prepare(x, 2, out=out)
    out.flags.writeable = False
    with pytest.raises(ValueError, match="read-only"):
        call()
    x[0] = np.ma.masked
    with pytest.raises(TypeError, match="'x' has masked entries"):
        call()
    out.resize(1, refcheck=False)
    with pytest.raises(ValueError, match="'out' has changed its shape"):
        call()


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (lambda A: setattr(A, "shape", (3, 2)), ValueError, "changed its shape"),
        (lambda A: A.resize((3, 2)), ValueError, "changed its shape"),
        (lambda A: setattr(A, "dtype", np.int32), TypeError, "type int32"),
        (lambda A: setattr(A, "dtype", A.dtype.newbyteorder()), TypeError, "type [<>]f4"),
    ],
)
def test_and_a_change_that_keeps_their_bytes(kernels, change, error, message):
    A = np.ones((2, 3), np.float32)
    call = kernels.total.prepare(A)
    assert call() == 6
    change(A)
    with pytest.raises(error, match=f"'A' has {message}"):
        call()
