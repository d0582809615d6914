"""What moac says about each kernel."""

from dataclasses import dataclass
from typing import Any

from ._extent import Extent

Shape = tuple[int, ...]

# As NumPy and PyTorch call them.
TYPE_NAMES = {
    "f32": "float32",
    "f64": "float64",
    "f16": "float16",
    "bf16": "bfloat16",
    "i8": "int8",
    "i32": "int32",
    "i64": "int64",
    "bool": "bool",
}
ELEMENT_BYTES = {"f32": 4, "f64": 8, "f16": 2, "bf16": 2, "i8": 1, "i32": 4, "i64": 8, "index": 8, "bool": 1}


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
class Declaration:
    name: str
    # Parameters, then results.
    parameters: tuple[Parameter, ...]
    sizes: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.name}({', '.join(f'{p.name}: {p}' for p in self.parameters if not p.is_result)})"


@dataclass(frozen=True, slots=True)
class Signature(Declaration):
    """A declared kernel, as it was compiled."""

    c_name: str
    workspace_c_name: str
    fixed: dict[str, int]
    # The status that its failure gives, its text and its formula.
    conditions: tuple[tuple[int, str, str], ...]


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


def declarations_of(report: dict[str, Any]) -> list[Declaration]:
    """From the report of `moac check`."""
    return [
        Declaration(kernel["name"], tuple(map(_parameter, kernel["parameters"])), tuple(kernel["sizes"]))
        for kernel in report["kernels"]
    ]


def signature_of(declared: Declaration, manifest: dict[str, Any]) -> Signature:
    """The manifest's own extents are not used: errors read better where a fixed size still has its name."""
    [kernel] = manifest["kernels"]
    return Signature(
        declared.name,
        declared.parameters,
        declared.sizes,
        c_name=kernel["c_name"],
        workspace_c_name=kernel["workspace_c_name"],
        fixed={each["name"]: each["fixed"] for each in kernel["arguments"] if each.get("fixed") is not None},
        conditions=tuple(
            (manifest["status_codes"][each["status"]], each["text"], each["holds"]) for each in kernel["conditions"]
        ),
    )
