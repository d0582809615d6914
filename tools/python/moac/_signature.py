"""What the manifest says about each kernel."""

from dataclasses import dataclass
from typing import Any

from ._extent import Extent

Shape = tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Parameter:
    name: str
    type: str
    is_result: bool
    written: bool
    # The member of the adapter's union that carries it.
    slot: str
    # The extents of the array in memory: `T` for an axis `t of T`.
    storage: tuple[Extent, ...]
    live: tuple[str, ...]
    partly_live: bool

    def __str__(self) -> str:
        axes = [t if t == T.text else f"{t} of {T}" for t, T in zip(self.live, self.storage, strict=True)]
        return f"{self.type}<{', '.join(axes)}>" if axes else self.type


@dataclass(frozen=True, slots=True)
class Signature:
    name: str
    c_name: str
    workspace_c_name: str
    # Parameters, then results.
    parameters: tuple[Parameter, ...]
    sizes: tuple[str, ...]
    fixed: dict[str, int]
    # Each with the status that its failure gives.
    conditions: tuple[tuple[int, str], ...]

    def __str__(self) -> str:
        return f"{self.name}({', '.join(f'{p.name}: {p}' for p in self.parameters if not p.is_result)})"


def _parameter(argument: dict[str, Any]) -> Parameter:
    by_value = argument["role"] == "input" and not argument["shape"]
    return Parameter(
        name=argument["name"],
        type=argument["type"],
        is_result=argument["role"] == "result",
        written=argument["role"] != "input",
        slot="pointer" if not by_value else "real" if argument["type"] in ("f32", "f64") else "integer",
        storage=tuple(map(Extent, argument["storage"])),
        live=tuple(argument["shape"]),
        partly_live=argument["shape"] != argument["storage"],
    )


def _signature(kernel: dict[str, Any], status_codes: dict[str, int]) -> Signature:
    arguments = kernel["arguments"]
    sizes = [argument for argument in arguments if argument["role"] == "size"]
    return Signature(
        name=kernel["name"],
        c_name=kernel["c_name"],
        workspace_c_name=kernel["workspace_c_name"],
        parameters=tuple(_parameter(each) for each in arguments if each["role"] not in ("size", "workspace")),
        sizes=tuple(size["name"] for size in sizes),
        fixed={size["name"]: size["fixed"] for size in sizes if size["fixed"] is not None},
        conditions=tuple((status_codes[each["status"]], each["text"]) for each in kernel["conditions"]),
    )


def signatures_of(manifest: dict[str, Any]) -> list[Signature]:
    return [_signature(kernel, manifest["status_codes"]) for kernel in manifest["kernels"]]
