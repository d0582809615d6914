"""Calling a loaded kernel."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _native, _operands
from ._errors import KernelError
from ._signature import Signature
from ._sizes import infer_sizes

_NO_MEMORY = 6
_STATUS_TEXTS = {
    1: "a size is out of range",
    2: "a `requires` condition does not hold",
    3: "an array has no room to grow",
    4: "an index is out of range",
    5: "an integer is divided by zero",
}


class Kernel:
    """Call it with the spec's parameters, by position or by name.

    Sizes come from the arrays' shapes. Give the others by name, such as `t=5` for an axis `t of T`. Naming a result
    (`out=array`) writes it there. It returns the result, a tuple of several, or None.
    """

    def __init__(self, signature: Signature, library: ctypes.CDLL) -> None:
        self._signature = signature
        self._library = library
        self._adapter = ctypes.cast(library.moa_python_call, ctypes.c_void_p).value or 0
        library.moa_python_workspace.restype = ctypes.c_size_t
        parameters = signature.parameters
        # A call has a few microseconds, so all that does not depend on its arguments is worked out here.
        places = list(enumerate(parameters))
        self._arrays = [(i, p, _operands.numpy_types(p.type)[0]) for i, p in places if p.slot == "pointer"]
        self._scalars = [(i, p) for i, p in places if p.slot != "pointer"]
        self._results = [(i, p) for i, p in places if p.is_result]
        self._inputs = len(parameters) - len(self._results)
        self._places = {parameter.name: place for place, parameter in places}
        self._nothing: list[Any] = [None] * len(parameters)
        self._written = bytes(parameter.written for parameter in parameters) + bytes(len(signature.sizes) + 1)
        self._infer_sizes = functools.lru_cache(maxsize=256)(functools.partial(infer_sizes, signature))
        # A size that shapes no array, as `t` in a decode loop, can change without a new inference.
        shaping = {size for parameter in parameters for extent in parameter.storage for size in extent.sizes}
        self._loose = {size: len(parameters) + i for i, size in enumerate(signature.sizes) if size not in shaping}

    def __repr__(self) -> str:
        return f"<moac kernel {self._signature}>"

    def __call__(self, /, *arguments: Any, **named: Any) -> Any:
        operands, values = self._bind(arguments, named, True)
        self._invoke(operands)
        return _returned(values[self._inputs :])

    def prepare(self, /, *arguments: Any, **named: Any) -> "Call":
        """Checks the arguments and allocates the results and the workspace once, for many calls on the same arrays."""
        operands, values = self._bind(arguments, named, may_copy=False)
        sizes = operands[len(self._signature.parameters) : -1]
        size = self._library.moa_python_workspace((ctypes.c_int64 * len(sizes))(*sizes))
        operands[-1] = np.empty(size, np.uint8)
        return Call(functools.partial(self._invoke, operands), values[self._inputs :], size, values)

    def _place_named(self, named: dict[str, Any], values: list[Any], positional: int) -> tuple[tuple[str, int], ...]:
        """Puts the named parameters and results into `values`, and returns the named sizes that shape an array."""
        sizes: tuple[tuple[str, int], ...] = ()
        for name, value in named.items():
            if name in self._loose:
                continue
            if name in self._signature.sizes:
                sizes += ((name, _operands.from_integer(name, value)),)
            elif name not in self._places:
                raise TypeError(f"'{name}' is not a parameter, result or size of {self._signature}")
            elif self._places[name] < positional:
                raise TypeError(f"'{name}' is given twice")
            else:
                values[self._places[name]] = value
        return sizes

    def _bind(self, arguments: tuple[Any, ...], named: dict[str, Any], may_copy: bool) -> tuple[list[Any], list[Any]]:
        """The operands, and the value that each parameter and result has. These own the operands' memory."""
        positional = len(arguments)
        if positional > self._inputs:
            raise TypeError(f"{self._signature} takes {self._inputs} arguments, not {positional}")
        values = self._nothing.copy()
        values[:positional] = arguments
        given = self._place_named(named, values, positional) if named else ()
        operands, shapes, tensors = values.copy(), self._nothing.copy(), False
        for place, parameter, dtype in self._arrays:
            value = values[place]
            if type(value) is np.ndarray and value.dtype is dtype and value.flags.carray:
                pass
            elif value is None and parameter.is_result:
                continue
            elif _operands.is_tensor(value):
                values[place], operands[place] = _operands.from_tensor(parameter, value, may_copy)
                tensors = True
            else:
                value = operands[place] = _operands.from_array(parameter, value, may_copy)
            shapes[place] = value.shape
        for place, parameter in self._scalars:
            operands[place] = _operands.from_scalar(parameter, values[place])

        sizes, storage = self._infer_sizes(tuple(shapes), given)
        operands += sizes
        for name, place in self._loose.items():
            if name in named:
                operands[place] = _operands.from_integer(name, named[name])
            elif operands[place] is None:
                raise TypeError(f"the size '{name}' is not the extent of any argument; pass {name}=...")
        operands.append(0)
        for place, parameter in self._results:
            if values[place] is None:
                values[place], operands[place] = _operands.new_result(parameter, storage[place - self._inputs], tensors)
        return operands, values

    def _invoke(self, operands: list[Any], times: int = 1) -> None:
        status = _native.invoke(self._adapter, operands, self._written, times)
        if isinstance(status, tuple):
            written, other = (self._signature.parameters[place].name for place in status)
            raise ValueError(f"'{written}' is written by the kernel, so it must not overlap '{other}'")
        if status == _NO_MEMORY:
            raise MemoryError(f"{self._signature.name} could not allocate its workspace")
        if status != 0:
            raise KernelError(self._explain(status, operands), status)

    def _explain(self, status: int, operands: list[Any]) -> str:
        signature = self._signature
        sizes = zip(signature.sizes, operands[len(signature.parameters) : -1], strict=True)
        conditions = [text for code, text in signature.conditions if code == status]
        parts = [
            _STATUS_TEXTS.get(status, f"status {status}"),
            "it needs " + " and ".join(conditions) if conditions else "",
            f"in {signature}",
            ", ".join(f"{name}={value}" for name, value in sizes),
        ]
        return "; ".join(filter(None, parts))


def _returned(results: list[Any]) -> Any:
    if len(results) == 1:
        return results[0]
    return tuple(results) or None


class Call:
    """A kernel with its arguments. It reads the arrays as they are at each call, and reuses its results' memory."""

    def __init__(self, invoke: Callable[[int], None], results: list[Any], workspace_bytes: int, keep: object) -> None:
        self._invoke = invoke
        self._returned = _returned(results)
        self._keep = keep
        self.workspace_bytes = workspace_bytes

    def __call__(self, times: int = 1) -> Any:
        """Runs the kernel `times` times without coming back to Python."""
        self._invoke(times)
        return self._returned
