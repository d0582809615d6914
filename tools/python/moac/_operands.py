"""Python values as the operands that `_native.invoke` takes."""

import contextlib
import functools
import operator
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from . import _tensors
from ._errors import refuse_copy, wrong_type
from ._signature import TYPE_NAMES, Parameter, Shape

_INTEGER_BITS = {"i8": 8, "i32": 32, "i64": 64}
_ARRAY_PROTOCOLS = ("__array__", "__array_interface__", "__array_struct__")
_READ_ERRORS = (TypeError, ValueError, KeyError, BufferError, RuntimeError)
_NUMBERS = (float, int, np.generic)
# NumPy's limit.
_MOST_AXES = 64


@functools.cache
def numpy_types(type_name: str) -> tuple[np.dtype[Any], ...]:
    """The types that an array may have. Results get the first."""
    if type_name != "bf16":
        return (np.dtype(TYPE_NAMES[type_name]),)
    bits = (np.dtype(np.uint16), np.dtype(np.int16), np.dtype("V2"))
    try:
        import ml_dtypes
    except ImportError:
        return bits
    return (np.dtype(ml_dtypes.bfloat16), *bits)


def _missing(parameter: Parameter) -> TypeError:
    return TypeError(f"'{parameter.name}' is missing from the call; it is declared {parameter}")


def _refuse_mask(name: str, value: Any) -> None:
    masked = sys.modules.get("numpy.ma")
    if masked and isinstance(value, masked.MaskedArray) and masked.is_masked(value):
        raise TypeError(f"'{name}' has masked entries, which a kernel cannot see; fill them first")


def _is_array_like(value: Any) -> bool:
    return any(hasattr(value, protocol) for protocol in _ARRAY_PROTOCOLS)


def arrays_in(value: Any, depth: int = 0) -> Iterator[Any]:
    """The arrays and tensors, at any depth, in whatever NumPy reads as a sequence."""
    if type(value) not in (list, tuple):
        if _is_array_like(value):
            yield value
            return
        is_sequence = hasattr(value, "__len__") and hasattr(value, "__getitem__")
        if not is_sequence or isinstance(value, str | dict) or _view_of(value) is not None:
            return
    if depth == _MOST_AXES:
        raise ValueError("it is nested too deeply")
    if not all(kind is np.ndarray or issubclass(kind, _NUMBERS) for kind in set(map(type, value))):
        for item in value:
            yield from arrays_in(item, depth + 1)


def _from_sequence(parameter: Parameter, value: Any) -> Any:
    """NumPy would drop the masks of the parts, and read a tensor whether or not it has memory."""
    try:
        parts = [part if _tensors.is_tensor(part) else np.asanyarray(part) for part in arrays_in(value)]
    except _READ_ERRORS as error:
        raise _unreadable(parameter, error) from error
    for part in parts:
        _refuse_hidden(parameter.name, part)
    try:
        return np.asarray(value)
    except _READ_ERRORS as error:
        raise _unreadable(parameter, error) from error


def _refuse_hidden(name: str, value: Any) -> None:
    if not _tensors.is_tensor(value):
        _refuse_mask(name, value)
    elif value.is_cpu or value.is_meta:
        _tensors.address_of(name, value)


def from_array(parameter: Parameter, value: Any, may_copy: bool) -> Any:
    array = value if isinstance(value, np.ndarray) else _as_array(parameter, value, may_copy)
    if array.dtype not in numpy_types(parameter.type):
        raise wrong_type(parameter, array.dtype)
    if type(array) is not np.ndarray:
        _refuse_mask(parameter.name, array)
    flags = array.flags
    if parameter.written and not flags.writeable:
        raise ValueError(f"'{parameter.name}' is read-only, but the kernel writes to it")
    if flags.c_contiguous and flags.aligned:
        return array
    if parameter.written or not may_copy:
        raise refuse_copy(parameter)
    return array.copy(order="C")


def _view_of(value: Any) -> Any:
    """The memory that an object lends as a buffer or by DLPack, or None."""
    if isinstance(value, list | tuple | bytes):
        return None
    with contextlib.suppress(TypeError, ValueError, BufferError):
        return np.asarray(memoryview(value))
    if hasattr(value, "__dlpack__"):
        try:
            return np.from_dlpack(value)
        except (TypeError, ValueError, BufferError, RuntimeError):
            if not hasattr(value, "__array__"):
                raise
    return None


def _as_array(parameter: Parameter, value: Any, may_copy: bool) -> Any:
    if value is None:
        raise _missing(parameter)
    is_in_place = parameter.written or not may_copy
    try:
        array = _view_of(value)
        if array is None and not is_in_place and _is_array_like(value):
            array = np.asanyarray(value)
    except _READ_ERRORS as error:
        raise _unreadable(parameter, error) from error
    if array is None:
        if is_in_place:
            raise TypeError(f"'{parameter.name}' is used in place, so it must be an array, not {type(value).__name__}")
        # Python's numbers have no type of their own, so they are rounded to the parameter's.
        return _converted(parameter, _from_sequence(parameter, value))
    _refuse_mask(parameter.name, array)
    if is_in_place or array.dtype in numpy_types(parameter.type):
        return array
    converted = _converted(parameter, array)
    numbers = (converted.astype(np.uint32) << 16).view(np.float32) if parameter.type == "bf16" else converted
    is_narrowed = array.dtype.kind == "f" and array.itemsize > converted.itemsize
    if is_narrowed or not np.array_equal(numbers.astype(array.dtype), array, equal_nan=True):
        raise wrong_type(parameter, array.dtype)
    return converted


def _unreadable(parameter: Parameter, error: Exception) -> TypeError:
    return TypeError(f"'{parameter.name}' cannot be read as an array of {parameter.type}: {error}")


def _converted(parameter: Parameter, array: Any) -> Any:
    try:
        if parameter.type == "bf16":
            return _bf16_bits(array.astype(np.float64, casting="same_kind"))
        converted = array.astype(TYPE_NAMES[parameter.type], casting="same_kind" if array.size else "unsafe")
    except _READ_ERRORS as error:
        raise _unreadable(parameter, error) from error
    if parameter.type in _INTEGER_BITS and not np.array_equal(converted, array):
        raise ValueError(f"'{parameter.name}' holds a number that does not fit {parameter.type}")
    return converted


def _bf16_bits(values: Any) -> Any:
    floats = values.astype(np.float32)
    # An inexact float is made odd, so that rounding it again is the same as rounding once.
    bits = (floats.view(np.uint32).astype(np.int64) - (abs(floats) > abs(values))) | (floats != values)
    nearest_even = (bits + 0x7FFF + (bits >> 16) % 2) >> 16
    return np.where(np.isnan(floats), 0x7FC0, nearest_even).astype(np.uint16)


def _single_number(name: str, value: Any) -> Any:
    """Refuses what `float` and `int` would read wrongly."""
    _refuse_hidden(name, value)
    if _tensors.is_tensor(value):
        return value.detach()
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind == "c":
        raise TypeError(f"'{name}' must be a real number, not {value.dtype}")
    return value


def from_integer(name: str, value: Any, bits: int = 64) -> int:
    if type(value) is not int:
        value = _single_number(name, value)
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
    if type(value) is not float:
        value = _single_number(parameter.name, value)
    if parameter.type == "bool":
        return int(bool(value))
    if parameter.slot == "real":
        return float(value)
    return int(_converted(parameter, np.asarray(float(value))).view(np.uint16))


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
