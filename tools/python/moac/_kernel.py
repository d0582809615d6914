"""Calling a loaded kernel."""

import ctypes
import functools
import warnings
from typing import Any, Self

import numpy as np

from . import _build, _native, _operands, _recipe, _tensors, _threads
from ._errors import KernelError
from ._memory import LEAST_COUNTED, Budget
from ._signature import Declaration, Parameter
from ._sizes import infer_sizes, refusal_of, touched_bytes

# What native.c is told of each operand.
_WRITTEN = 1
_BOOLS_READ = 2

_UNLIMITED = 2**63 - 1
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

    def __init__(self, recipe: _recipe.Recipe, declared: Declaration) -> None:
        signature, library = _build.build(recipe, declared)
        self._recipe = recipe
        self._signature = signature
        self._adapter = ctypes.cast(library.moa_python_call, ctypes.c_void_p).value or 0
        self._budget = Budget(recipe, signature, library)
        self._has_warned = self._has_warned_of_tangent = False
        parameters = signature.parameters
        # A call has a few microseconds, so all that does not depend on its arguments is worked out here.
        places = list(enumerate(parameters))
        self._arrays = [(i, p, _operands.numpy_types(p.type)[0]) for i, p in places if p.slot == "pointer"]
        self._scalars = [(i, p) for i, p in places if p.slot != "pointer"]
        self._results = [(i, p) for i, p in places if p.is_result]
        self._has_partly_live_result = any(result.partly_live for _, result in self._results)
        self._inputs = len(parameters) - len(self._results)
        self._places = {parameter.name: place for place, parameter in places}
        self._nothing: list[Any] = [None] * len(parameters)
        self._uses = bytes(map(_use_of, parameters)) + bytes(len(signature.sizes) + 1)
        self._infer_sizes = functools.lru_cache(maxsize=256)(functools.partial(infer_sizes, signature))
        # A size that shapes no array, as `t` in a decode loop, can change without a new inference.
        shaping = {size for parameter in parameters for extent in parameter.storage for size in extent.sizes}
        self._loose = {size: len(parameters) + i for i, size in enumerate(signature.sizes) if size not in shaping}

    def __repr__(self) -> str:
        return f"<moac kernel {self._signature}>"

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled_kernel, (self._signature.name, *self._recipe)

    def __call__(self, /, *arguments: Any, **named: Any) -> Any:
        operands, values, written, new_bytes = self._bind(arguments, named, True)
        self._invoke(operands, written, new_bytes, 1)
        return _returned(values[self._inputs :])

    def prepare(self, /, *arguments: Any, **named: Any) -> "Call":
        """Checks the arguments and allocates the results and the workspace once, for many calls on the same arrays."""
        operands, values, _, new_bytes = self._bind(arguments, named, may_copy=False)
        sizes = self._sizes_in(operands)
        workspace = self._budget.workspace_bytes(sizes)
        must_ask = self._budget.room_beside(workspace + new_bytes) < 0
        if must_ask and not self._budget.grant(sizes, new_bytes, keeps_workspace=True):
            raise self._no_room(operands, new_bytes)
        try:
            operands[-1] = np.empty(workspace, np.uint8)
        except MemoryError:
            raise self._no_room(operands, new_bytes) from None
        return Call(self, operands, values)

    def _sizes_in(self, operands: list[Any]) -> list[int]:
        return operands[len(self._signature.parameters) : -1]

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

    def _bind(
        self, arguments: tuple[Any, ...], named: dict[str, Any], may_copy: bool
    ) -> tuple[list[Any], list[Any], list[Any] | None, int]:
        """The operands; the value of each parameter and result, which own the operands' memory; the caller's tensors
        that are written, or None if no array is a tensor; and the bytes of the results that were made here.
        """
        positional = len(arguments)
        if positional > self._inputs:
            raise TypeError(f"{self._signature} takes {self._inputs} arguments, not {positional}")
        values = self._nothing.copy()
        values[:positional] = arguments
        given = self._place_named(named, values, positional) if named else ()
        operands, shapes = values.copy(), self._nothing.copy()
        written: list[Any] | None = None
        for place, parameter, dtype in self._arrays:
            value = values[place]
            if type(value) is np.ndarray and value.dtype is dtype and value.flags.carray:
                pass
            elif value is None and parameter.is_result:
                continue
            elif _tensors.is_tensor(value):
                values[place], operands[place] = _tensors.from_tensor(parameter, value, may_copy)
                if value.requires_grad:
                    self._warn_of_gradient(parameter, 4)
                if written is None:
                    written = []
                if parameter.written:
                    written.append(value)
            else:
                value = operands[place] = _operands.from_array(parameter, value, may_copy)
            shapes[place] = value.shape
        for place, parameter in self._scalars:
            value = values[place]
            operands[place] = _operands.from_scalar(parameter, value)
            if getattr(value, "requires_grad", False) and _tensors.is_tensor(value):
                self._warn_of_gradient(parameter, 4)
        if _tensors.in_forward_mode():
            # Not `values`, in which a strided tensor has given way to its copy.
            self._warn_of_tangent({**dict(zip(self._places, arguments, strict=False)), **named}, 4)

        sizes, storage, new_bytes = self._infer_sizes(tuple(shapes), given)
        operands += sizes
        for name, place in self._loose.items():
            if name in named:
                operands[place] = _operands.from_integer(name, named[name])
            elif operands[place] is None:
                raise TypeError(f"the size '{name}' is not the extent of any argument; pass {name}=...")
        operands.append(0)
        for place, parameter in self._results:
            if values[place] is None:
                try:
                    made = _operands.new_result(parameter, storage[place - self._inputs], written is not None)
                except MemoryError:
                    raise self._no_room(operands, new_bytes) from None
                values[place], operands[place] = made
        if new_bytes >= LEAST_COUNTED and self._has_partly_live_result:
            known = dict(zip(self._signature.sizes, self._sizes_in(operands), strict=True))
            new_bytes = sum(touched_bytes(result, known) for place, result in self._results if shapes[place] is None)
        return operands, values, written, new_bytes

    def _warn_of_gradient(self, parameter: Parameter, stacklevel: int) -> None:
        if not self._has_warned and _tensors.is_recording():
            warnings.warn(
                f"'{parameter.name}' requires a gradient, but autograd does not see into the kernel "
                f"'{self._signature.name}'. Call it under torch.no_grad(), or in a torch.autograd.Function",
                stacklevel=stacklevel,
            )
            self._has_warned = True

    def _warn_of_tangent(self, arguments: dict[str, Any], stacklevel: int) -> None:
        for name, value in arguments.items():
            if not self._has_warned_of_tangent and any(map(_tensors.has_tangent, _operands.arrays_in(value))):
                warnings.warn(
                    f"'{name}' has a tangent, but autograd does not see into the kernel '{self._signature.name}'. "
                    "Detach it, or call the kernel in a torch.autograd.Function that has a jvp",
                    stacklevel=stacklevel,
                )
                self._has_warned_of_tangent = True

    def _invoke(self, operands: list[Any], written: list[Any] | None, new_bytes: int, times: int) -> None:
        room = self._budget.room_beside(new_bytes)
        status = _native.invoke(self._adapter, operands, self._uses, times, _threads.most, room)
        if status == _build.NEEDS_ROOM:
            if not self._budget.grant(self._sizes_in(operands), new_bytes):
                raise self._no_room(operands, new_bytes)
            status = _native.invoke(self._adapter, operands, self._uses, times, _threads.most, _UNLIMITED)
        # A failure writes nothing, but it may not have been the first of the repeats.
        if written and (status == 0 or times > 1):
            _tensors.note_writes(self._signature.name, written)
        if status == 0:
            return
        if isinstance(status, tuple):
            target, other = (self._signature.parameters[place].name for place in status)
            raise ValueError(f"'{target}' is written by the kernel, so it must not overlap '{other}'")
        if status == _NO_MEMORY:
            raise self._no_room(operands, new_bytes)
        raise KernelError(self._explain(status, operands), status)

    def _no_room(self, operands: list[Any], new_bytes: int) -> Exception:
        """Sizes that the kernel would refuse are the fault, not the memory that they would take."""
        sizes = self._sizes_in(operands)
        if status := refusal_of(self._signature, sizes):
            return KernelError(self._explain(status, operands), status)
        return self._budget.refusal(sizes, new_bytes)

    def _explain(self, status: int, operands: list[Any]) -> str:
        signature = self._signature
        sizes = zip(signature.sizes, self._sizes_in(operands), strict=True)
        conditions = [text for code, text, _ in signature.conditions if code == status]
        parts = [
            _STATUS_TEXTS.get(status, f"status {status}"),
            "it needs " + " and ".join(conditions) if conditions else "",
            f"in {signature}",
            ", ".join(f"{name}={value}" for name, value in sizes),
        ]
        return "; ".join(filter(None, parts))


def _use_of(parameter: Parameter) -> int:
    reads_bools = parameter.type == "bool" and parameter.slot == "pointer" and not parameter.is_result
    return _WRITTEN * parameter.written + _BOOLS_READ * reads_bools


# A pool of processes unpickles its function for each task.
@functools.lru_cache(maxsize=64)
def _unpickled_kernel(name: str, *members: Any) -> Kernel:
    recipe = _recipe.Recipe(*members)
    return Kernel(recipe, next(each for each in _recipe.declarations(recipe) if each.name == name))


def _returned(results: list[Any]) -> Any:
    if len(results) == 1:
        return results[0]
    return tuple(results) or None


class Call:
    """A kernel with its arguments. It reads the arrays as they are at each call, and reuses its results' memory."""

    def __init__(self, kernel: Kernel, operands: list[Any], values: list[Any]) -> None:
        self._kernel = kernel
        self._operands = operands
        self._values = values
        self._returned = _returned(values[kernel._inputs :])
        self.workspace_bytes: int = operands[-1].nbytes
        # A plain array can change its shape or type. Anything else can also move or lose its memory, or gain a mask.
        self._arrays, self._tensors, self._others = [], [], []
        for place, parameter, _ in kernel._arrays:
            value = values[place]
            if type(value) is np.ndarray:
                self._arrays.append((parameter, value, value.shape, value.dtype))
            elif _tensors.is_tensor(value):
                self._tensors.append((place, parameter, value, value.shape))
            else:
                self._others.append((place, parameter, value, operands[place].shape))
        self._written = [tensor for _, parameter, tensor, _ in self._tensors if parameter.written]
        self._fingerprints: dict[int, object] = {}

    def __call__(self, times: int = 1) -> Any:
        """Runs the kernel `times` times without coming back to Python."""
        kernel, operands = self._kernel, self._operands
        for place, parameter, tensor, shape in self._tensors:
            if (fingerprint := _tensors.fingerprint(tensor)) != self._fingerprints.get(place):
                _, operand = _tensors.from_tensor(parameter, tensor, False)
                if tensor.shape != shape:
                    raise _resized(parameter)
                operands[place], self._fingerprints[place] = operand, fingerprint
            if tensor.requires_grad:
                kernel._warn_of_gradient(parameter, 3)
        if self._tensors and _tensors.in_forward_mode():
            kernel._warn_of_tangent({parameter.name: tensor for _, parameter, tensor, _ in self._tensors}, 3)
        for parameter, array, shape, dtype in self._arrays:
            if array.dtype is not dtype:
                _operands.from_array(parameter, array, False)
            if array.shape != shape:
                raise _resized(parameter)
        for place, parameter, value, shape in self._others:
            operands[place] = _operands.from_array(parameter, value, False)
            if operands[place].shape != shape:
                raise _resized(parameter)
        kernel._invoke(operands, self._written, 0, times)
        return self._returned

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is prepared anew, on the copies of the arrays."""
        signature = self._kernel._signature
        named: dict[str, Any] = dict(zip(signature.sizes, self._kernel._sizes_in(self._operands), strict=True))
        named.update(zip((parameter.name for parameter in signature.parameters), self._values, strict=True))
        return _unpickled_call, (self._kernel, named)


def _resized(parameter: Parameter) -> ValueError:
    return ValueError(f"'{parameter.name}' has changed its shape since the call was prepared")


def _unpickled_call(kernel: Kernel, named: dict[str, Any]) -> Call:
    return kernel.prepare(**named)
