"""PyTorch's tensors as operands. PyTorch is used only if the caller has imported it."""

import functools
import sys
from typing import Any

from ._errors import NoStorageError, refuse_copy, wrong_type
from ._signature import TYPE_NAMES, Parameter


def is_tensor(value: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


@functools.cache
def _torch_type(type_name: str) -> Any:
    return getattr(sys.modules["torch"], TYPE_NAMES[type_name])


def address_of(name: str, tensor: Any) -> int:
    """Of a CPU tensor's first element, once it is known that there is memory for them all."""
    try:
        storage = tensor.untyped_storage()
        # Only a subclass can be fake, and asking for a fake's address gives a warning.
        is_real = type(tensor) is sys.modules["torch"].Tensor or storage.device.type == "cpu"
        start = storage.data_ptr() if is_real else 0
        if not (size := tensor.nbytes):
            return 0
        if not tensor.is_contiguous():
            last = sum((extent - 1) * stride for extent, stride in zip(tensor.shape, tensor.stride(), strict=True))
            size = (last + 1) * tensor.element_size()
        address: int = tensor.data_ptr() if start else 0
        if start and address + size <= start + storage.nbytes() and not tensor.is_nested:
            return address
    except RuntimeError as error:
        raise NoStorageError(f"'{name}' is not a dense tensor with memory of its own") from error
    raise NoStorageError(f"'{name}' is not a dense tensor with memory for all its elements")


def from_tensor(parameter: Parameter, tensor: Any, may_copy: bool) -> tuple[Any, tuple[int, int]]:
    """The tensor or a copy of it, and its operand."""
    dtype = _torch_type(parameter.type)
    if tensor.dtype is not dtype:
        raise wrong_type(parameter, tensor.dtype)
    if not tensor.is_cpu:
        error = NoStorageError if tensor.is_meta else ValueError
        raise error(f"'{parameter.name}' is on {tensor.device}, not on the CPU")
    address = address_of(parameter.name, tensor)
    if not tensor.is_contiguous() or address % dtype.itemsize or tensor.is_neg():
        if parameter.written or not may_copy:
            raise refuse_copy(parameter)
        tensor = tensor.detach().clone(memory_format=sys.modules["torch"].contiguous_format)
        address = address_of(parameter.name, tensor)
    return tensor, (address, tensor.nbytes)


def fingerprint(tensor: Any) -> object:
    """It stays equal while `from_tensor` would give the same operand, and is several times quicker to take."""
    try:
        return tensor.data_ptr(), tensor.shape, tensor.dtype, tensor.is_contiguous(), tensor.untyped_storage().nbytes()
    except RuntimeError:
        return object()


def is_recording() -> bool:
    return bool(sys.modules["torch"].is_grad_enabled())


def in_forward_mode() -> bool:
    """Whether any tensor can have a tangent. It is far quicker to ask than `has_tangent`."""
    forward = sys.modules.get("torch.autograd.forward_ad")
    return forward is not None and getattr(forward, "_current_level", 0) >= 0


def has_tangent(value: object) -> bool:
    return is_tensor(value) and sys.modules["torch"].autograd.forward_ad.unpack_dual(value).tangent is not None


@functools.cache
def _overwrite() -> Any:
    """The step of autograd's graph that stands for a kernel's write."""

    def forward(context: Any, tensor: Any, kernel: str) -> Any:
        context.mark_dirty(tensor)
        context.kernel = kernel
        return tensor

    def backward(context: Any, _: Any) -> None:
        raise RuntimeError(
            "a tensor needed for gradient computation has been modified by an inplace operation: "
            f"the moac kernel '{context.kernel}', which has no derivative"
        )

    methods = {"forward": staticmethod(forward), "backward": staticmethod(backward)}
    return type("MoacWrite", (sys.modules["torch"].autograd.Function,), methods)


def note_writes(kernel: str, tensors: list[Any]) -> None:
    """Tells autograd, so that a backward pass fails instead of using the new values with the old history."""
    increment_version = sys.modules["torch"].autograd.graph.increment_version
    for tensor in tensors:
        if tensor.requires_grad and is_recording():
            whole = tensor if tensor._base is None else tensor._base
            if not whole.is_leaf:
                _overwrite().apply(whole, kernel)
        if not tensor.is_inference():
            increment_version(tensor)
