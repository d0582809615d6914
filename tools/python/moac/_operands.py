"""Python values as the operands that `_native.invoke` takes. PyTorch is used only if the caller has imported it."""

import functools
import operator
import sys
from typing import Any

import numpy as np

from ._signature import Parameter, Shape

_NAMES = {
    "f32": "float32",
    "f64": "float64",
    "f16": "float16",
    "bf16": "bfloat16",
    "i8": "int8",
    "i32": "int32",
    "i64": "int64",
    "bool": "bool",
}
_INTEGER_BITS = {"i8": 8, "i32": 32, "i64": 64}


@functools.cache
def numpy_types(type_name: str) -> tuple[np.dtype[Any], ...]:
    """The types that an array may have. Results get the first."""
    if type_name != "bf16":
        return (np.dtype(_NAMES[type_name]),)
    bits = (np.dtype(np.uint16), np.dtype(np.int16), np.dtype("V2"))
    try:
        import ml_dtypes
    except ImportError:
        return bits
    return (np.dtype(ml_dtypes.bfloat16), *bits)


@functools.cache
def _torch_type(type_name: str) -> Any:
    return getattr(sys.modules["torch"], _NAMES[type_name])


def is_tensor(value: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def _missing(parameter: Parameter) -> TypeError:
    return TypeError(f"'{parameter.name}' is missing from the call; it is declared {parameter}")


def _wrong_type(parameter: Parameter, found: object) -> TypeError:
    return TypeError(f"'{parameter.name}' has type {found}, but is declared {parameter.type}")


def _refuse_copy(parameter: Parameter) -> ValueError:
    return ValueError(f"'{parameter.name}' is used in place, so it must be contiguous (row-major) and aligned")


def from_array(parameter: Parameter, array: Any, may_copy: bool) -> Any:
    if not isinstance(array, np.ndarray):
        array = _as_array(parameter, array, may_copy)
    if array.dtype not in numpy_types(parameter.type):
        raise _wrong_type(parameter, array.dtype)
    flags = array.flags
    if parameter.written and not flags.writeable:
        raise ValueError(f"'{parameter.name}' is read-only, but the kernel writes to it")
    if flags.c_contiguous and flags.aligned:
        return array
    if parameter.written or not may_copy:
        raise _refuse_copy(parameter)
    return array.copy(order="C")


def from_tensor(parameter: Parameter, tensor: Any, may_copy: bool) -> tuple[Any, tuple[int, int]]:
    """The tensor or a copy of it, and its operand."""
    dtype = _torch_type(parameter.type)
    if tensor.dtype is not dtype:
        raise _wrong_type(parameter, tensor.dtype)
    if not tensor.is_cpu:
        raise ValueError(f"'{parameter.name}' is on {tensor.device}, not on the CPU")
    try:
        address = tensor.data_ptr()
    except RuntimeError as error:
        raise ValueError(f"'{parameter.name}' is not a dense tensor") from error
    if not tensor.is_contiguous() or address % dtype.itemsize or tensor.is_neg():
        if parameter.written or not may_copy:
            raise _refuse_copy(parameter)
        tensor = tensor.detach().clone(memory_format=sys.modules["torch"].contiguous_format)
        address = tensor.data_ptr()
    return tensor, (address, tensor.nbytes)


def _as_array(parameter: Parameter, value: Any, may_copy: bool) -> Any:
    """For nested lists and the like, which have no type of their own."""
    if value is None:
        raise _missing(parameter)
    if parameter.written or not may_copy:
        raise TypeError(f"'{parameter.name}' is used in place, so it must be an array, not {type(value).__name__}")
    try:
        array = np.asarray(value)
        if parameter.type == "bf16":
            return _bf16_bits(array)
        converted = array.astype(_NAMES[parameter.type], casting="same_kind" if array.size else "unsafe")
    except (TypeError, ValueError) as error:
        raise TypeError(f"'{parameter.name}' cannot be read as an array of {parameter.type}: {error}") from error
    if parameter.type in _INTEGER_BITS and not np.array_equal(converted, array):
        raise ValueError(f"'{parameter.name}' holds a number that does not fit {parameter.type}")
    return converted


def _bf16_bits(values: Any) -> Any:
    floats = values.astype(np.float32, casting="same_kind")
    bits = floats.view(np.uint32).astype(np.uint64)
    nearest_even = (bits + 0x7FFF + (bits >> 16) % 2) >> 16
    return np.where(np.isnan(floats), 0x7FC0, nearest_even).astype(np.uint16)


def from_integer(name: str, value: Any, bits: int = 64) -> int:
    try:
        number = int(operator.index(value))
    except TypeError:
        raise TypeError(f"'{name}' must be an integer, not {type(value).__name__}") from None
    if number >> (bits - 1) not in (0, -1):
        raise ValueError(f"'{name}' is {number}, which does not fit i{bits}")
    return number


def from_scalar(parameter: Parameter, value: Any) -> int | float:
    if value is None:
        raise _missing(parameter)
    if parameter.type in _INTEGER_BITS:
        return from_integer(parameter.name, value, _INTEGER_BITS[parameter.type])
    if not hasattr(value, "__float__") or getattr(value, "ndim", 0) != 0:
        raise TypeError(f"'{parameter.name}' must be a single number, not {type(value).__name__}")
    if parameter.type == "bool":
        return int(bool(value))
    if parameter.slot == "real":
        return float(value)
    return int(_as_array(parameter, float(value), may_copy=True).view(np.uint16))


def new_result(parameter: Parameter, shape: Shape, as_tensor: bool) -> tuple[Any, object]:
    """The array and its operand. Storage past the live part of an `of` axis is zero."""
    make = np.zeros if parameter.partly_live else np.empty
    if not as_tensor:
        array = make(shape, numpy_types(parameter.type)[0])
        return array, array
    # NumPy allocates in a fraction of PyTorch's time.
    torch = sys.modules["torch"]
    if parameter.type == "bf16":
        array = make(shape, np.int16)
        return torch.from_numpy(array).view(torch.bfloat16), array
    array = make(shape, numpy_types(parameter.type)[0])
    return torch.from_numpy(array), array
