"""The handling of tensors where there is no PyTorch. test_torch.py has the real thing."""

import sys
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

import moac
from moac import _tensors

FLOAT32 = SimpleNamespace(itemsize=4)


class Tensor:
    """A contiguous vector at the start of `memory`."""

    dtype, is_cpu, is_leaf, is_nested, _base = FLOAT32, True, True, False, None

    def __init__(self, values, requires_grad=False):
        self.memory = np.float32(values)
        self.shape, self.nbytes = self.memory.shape, self.memory.nbytes
        self.requires_grad, self.version = requires_grad, 0

    def data_ptr(self):
        return self.memory.ctypes.data

    def untyped_storage(self):
        return SimpleNamespace(data_ptr=self.data_ptr, nbytes=lambda: self.memory.nbytes)

    def is_contiguous(self):
        return True

    def is_neg(self):
        return False

    is_inference = is_neg

    def increment_version(self):
        self.version += 1


@pytest.fixture
def add(tmp_path, monkeypatch):
    autograd = SimpleNamespace(graph=SimpleNamespace(increment_version=Tensor.increment_version))
    torch = SimpleNamespace(Tensor=Tensor, float32=FLOAT32, autograd=autograd, is_grad_enabled=lambda: True)
    monkeypatch.setitem(sys.modules, "torch", torch)
    monkeypatch.delitem(sys.modules, "torch.autograd.forward_ad", raising=False)
    monkeypatch.setattr(_tensors, "_torch_type", lambda _: FLOAT32)
    (tmp_path / "spec.moa").write_text("kernel add(inout x: f32<n>, y: f32<n>) -> () requires n > 1 { x = x + y }")
    return moac.load(tmp_path / "spec.moa", target="c").add


def test_only_writes_are_reported(add):
    x, y, short = Tensor([1, 2]), Tensor([3, 4]), Tensor([1])
    add(x, y)
    add.prepare(x, y)()
    with pytest.raises(moac.KernelError):
        add(short, [1])
    assert (x.memory.tolist(), x.version, y.version, short.version) == ([7, 10], 2, 0, 0)


def test_a_lost_gradient_is_warned_of_once(add):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            add(Tensor([1, 2]), Tensor([3, 4], requires_grad=True))
    assert [str(each.message).split(",")[0] for each in caught] == ["'y' requires a gradient"]


def test_a_prepared_call_follows_memory_that_moves_or_goes(add):
    x = Tensor([1, 2])
    call = add.prepare(x, Tensor([3, 4]))
    x.memory = np.float32([10, 20])
    call()
    assert x.memory.tolist() == [13, 24]
    x.memory = np.float32([10])
    with pytest.raises(TypeError, match="'x' is not a dense tensor with memory"):
        call()
