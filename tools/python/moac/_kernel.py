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
        self._inputs = [parameter.name for parameter in parameters if not parameter.is_result]
        self._results = range(len(self._inputs), len(parameters))
        self._places = {parameter.name: index for index, parameter in enumerate(parameters)}
        self._written = bytes(parameter.written for parameter in parameters) + bytes(len(signature.sizes) + 1)
        self._infer_sizes = functools.lru_cache(maxsize=256)(functools.partial(infer_sizes, signature))
        # A size that shapes no array, as `t` in a decode loop, can change without a new inference.
        shaping = {size for parameter in parameters for extent in parameter.storage for size in extent.sizes}
        self._loose = {size: len(parameters) + i for i, size in enumerate(signature.sizes) if size not in shaping}

    def __repr__(self) -> str:
        return f"<moac kernel {self._signature}>"

    def __call__(self, /, *arguments: Any, **named: Any) -> Any:
        operands, results, _copies = self._bind(arguments, named, may_copy=True)
        self._invoke(operands)
        return _returned(results)

    def prepare(self, /, *arguments: Any, **named: Any) -> "Call":
        """Checks the arguments and allocates the results and the workspace once, for many calls on the same arrays."""
        operands, results, _ = self._bind(arguments, named, may_copy=False)
        sizes = operands[len(self._signature.parameters) : -1]
        size = self._library.moa_python_workspace((ctypes.c_int64 * len(sizes))(*sizes))
        operands[-1] = np.empty(size, np.uint8)
        return Call(functools.partial(self._invoke, operands), results, size, (arguments, named))

    def _sort(self, arguments: tuple[Any, ...], named: dict[str, Any]) -> tuple[list[Any], dict[str, int]]:
        """A value or None for each parameter, and the sizes that were named."""
        if len(arguments) > len(self._inputs):
            raise TypeError(f"{self._signature} takes {len(self._inputs)} arguments, not {len(arguments)}")
        values = [*arguments] + [None] * (len(self._places) - len(arguments))
        sizes = {}
        for name, value in named.items():
            if name in self._signature.sizes:
                sizes[name] = _operands.from_integer(name, value)
            elif name not in self._places:
                raise TypeError(f"'{name}' is not a parameter, result or size of {self._signature}")
            elif self._places[name] < len(arguments):
                raise TypeError(f"'{name}' is given twice")
            else:
                values[self._places[name]] = value
        return values, sizes

    def _bind(
        self, arguments: tuple[Any, ...], named: dict[str, Any], may_copy: bool
    ) -> tuple[list[Any], list[Any], list[object]]:
        """The operands, the results, and the copies that must outlive the call."""
        values, given = self._sort(arguments, named)
        operands: list[Any] = []
        shapes = []
        copies: list[object] = []
        tensors = False
        for parameter, value in zip(self._signature.parameters, values, strict=True):
            operand: object = None
            shape = None
            if value is None:
                if not parameter.is_result:
                    raise TypeError(f"'{parameter.name}' is missing from the call of {self._signature}")
            elif parameter.slot != "pointer":
                operand = _operands.from_scalar(parameter, value)
            elif isinstance(value, np.ndarray):
                operand, shape = _operands.from_array(parameter, value, may_copy), value.shape
            elif _operands.is_tensor(value):
                operand, shape, tensors = _operands.from_tensor(parameter, value, may_copy, copies), value.shape, True
            else:
                array = _operands.as_array(parameter, value, may_copy)
                operand, shape = _operands.from_array(parameter, array, may_copy), array.shape
            operands.append(operand)
            shapes.append(shape)

        loose = [(self._loose[size], given.pop(size)) for size in self._loose if size in given] if given else []
        sizes, storage = self._infer_sizes(tuple(shapes), tuple(given.items()))
        operands += sizes
        for place, size in loose:
            operands[place] = size
        for name, place in self._loose.items():
            if operands[place] is None:
                raise TypeError(f"the size '{name}' is not the extent of any argument; pass {name}=...")
        operands.append(0)

        results = values[len(self._inputs) :]
        for index, place in enumerate(self._results):
            if results[index] is None:
                parameter = self._signature.parameters[place]
                results[index], operands[place] = _operands.new_result(parameter, storage[index], tensors)
        return operands, results, copies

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
