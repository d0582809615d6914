"""A kernel's sizes, from the shapes of its arguments."""

import contextlib
import functools
import math
import mmap

from ._extent import Extent
from ._signature import ELEMENT_BYTES, Parameter, Shape, Signature

_parsed = functools.cache(Extent)


class _Inference:
    def __init__(self, signature: Signature, given: tuple[tuple[str, int], ...]) -> None:
        self.values = {**signature.fixed, **dict(given)}
        self.origins: dict[str, tuple[Parameter, int]] = {}
        self.fixed = signature.fixed
        for name, value in self.values.items():
            if value != signature.fixed.get(name, value):
                raise ValueError(f"the size '{name}' is {value}, but the kernel was compiled for {self.fixed[name]}")
            if value < 0:
                raise ValueError(f"the size '{name}' is {value}, but must not be negative")

    def match(self, parameter: Parameter, axis: int, found: int) -> bool:
        """Learns a size from an axis, or checks the axis. False if that must wait for other sizes."""
        extent = parameter.storage[axis]
        unknown = [size for size in extent.sizes if size not in self.values]
        if unknown:
            value = _solve(extent, unknown[0], found, self.values) if len(unknown) == 1 else None
            if value is None:
                return False
            self.values[unknown[0]] = value
            self.origins[unknown[0]] = parameter, axis
        if extent.evaluate(self.values) != found:
            reasons = "".join(f"; {self._origin(size)}" for size in extent.sizes if size not in unknown)
            raise ValueError(f"axis {axis} of '{parameter.name}' has {found} entries, but must have {extent}{reasons}")
        return True

    def _origin(self, size: str) -> str:
        if size in self.origins:
            parameter, axis = self.origins[size]
            return f"{size} is {self.values[size]}, from axis {axis} of '{parameter.name}'"
        return f"{size} is {self.values[size]}, {'fixed when compiled' if size in self.fixed else 'as given'}"


def _solve(extent: Extent, size: str, found: int, values: dict[str, int]) -> int | None:
    """The value of `size` that comes nearest to `found`, if the extent is linear in it."""
    if size not in extent.linear_in:
        return None
    at_zero, at_one = (extent.evaluate({**values, size: value}) for value in (0, 1))
    return None if at_one == at_zero else max(0, (found - at_zero) // (at_one - at_zero))


def infer_sizes(
    signature: Signature, shapes: tuple[Shape | None, ...], given: tuple[tuple[str, int], ...]
) -> tuple[list[int | None], list[Shape], int]:
    """The sizes in order, with None for one that shapes no array; the results' shapes; and the bytes of new results."""
    inference = _Inference(signature, given)
    values = inference.values
    waiting = []
    for parameter, shape in zip(signature.parameters, shapes, strict=True):
        if shape is None:
            continue
        if len(shape) != len(parameter.storage):
            raise ValueError(f"'{parameter.name}' has shape {tuple(shape)}, but is declared {parameter}")
        for axis, extent in enumerate(parameter.storage):
            text = extent.text
            if text not in values and text in signature.sizes:
                values[text] = shape[axis]
                inference.origins[text] = parameter, axis
            elif values.get(text) != shape[axis]:
                waiting.append((parameter, axis, shape[axis]))
    while waiting:
        unsolved = [axis for axis in waiting if not inference.match(*axis)]
        if len(unsolved) == len(waiting):
            parameter, axis, _ = unsolved[0]
            raise _not_inferred(next(size for size in parameter.storage[axis].sizes if size not in values))
        waiting = unsolved

    try:
        results = [_shape_of(parameter, values) for parameter in signature.parameters if parameter.is_result]
    except KeyError as error:
        raise _not_inferred(error.args[0]) from None
    inputs = len(shapes) - len(results)
    new_bytes = sum(
        math.prod(shape) * ELEMENT_BYTES[result.type]
        for result, given_shape, shape in zip(signature.parameters[inputs:], shapes[inputs:], results, strict=True)
        if given_shape is None
    )
    return [values.get(size) for size in signature.sizes], results, new_bytes


def touched_bytes(result: Parameter, sizes: dict[str, int]) -> int:
    """A page that lies wholly past a live length takes no memory."""
    touched = whole = ELEMENT_BYTES[result.type]
    for live, storage in zip(reversed(result.live), reversed(result.storage), strict=True):
        length = storage.evaluate(sizes)
        whole *= length
        with contextlib.suppress(KeyError, SyntaxError, NotImplementedError):
            length = max(_parsed(live).evaluate(sizes), 0)
        touched = min(whole, math.ceil(length * touched / mmap.PAGESIZE) * mmap.PAGESIZE)
    return touched


def refusal_of(signature: Signature, sizes: list[int]) -> int:
    """The status of the first condition that the sizes alone break, or 0."""
    values = dict(zip(signature.sizes, sizes, strict=True))
    for status, _, formula in signature.conditions:
        with contextlib.suppress(KeyError, SyntaxError, NotImplementedError):
            if not Extent(formula).evaluate(values):
                return status
    return 0


def _shape_of(result: Parameter, values: dict[str, int]) -> Shape:
    shape = tuple([extent.evaluate(values) for extent in result.storage])
    if shape and min(shape) < 0:
        raise ValueError(f"the result '{result.name}', declared {result}, would have shape {shape}")
    return shape


def _not_inferred(size: str) -> TypeError:
    return TypeError(f"the size '{size}' does not follow from the arguments' shapes; pass {size}=...")
