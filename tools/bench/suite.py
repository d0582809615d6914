"""What the suites share: their settings, and the rows and targets that they report."""

import functools
import importlib
import math
import multiprocessing
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import moac
from timing import PEERS, Contender, WrongAnswerError, fastest

T = TypeVar("T")


@dataclass(frozen=True)
class Settings:
    peers: bool
    rounds: int
    smoke: bool
    filters: tuple[str, ...]
    target: str
    cc: str | None
    cflags: tuple[str, ...]
    options: tuple[str, ...]

    def wants(self, name: str) -> bool:
        def squeezed(text: str) -> str:
            return text.replace(" ", "").replace("×", "x")

        return not self.filters or any(squeezed(text) in squeezed(name) for text in self.filters)

    def size(self, full: int) -> int:
        return 16 + full % 23 if self.smoke else full

    def kernel(self, path: str, target: str | None = None, **defines: int) -> moac.Kernel:
        """`path` is FILE:KERNEL, for a file in this folder or in specs/."""
        spec, name = path.split(":")
        return _module(self, spec, target or self.target, tuple(defines.items()))[name]

    def rivals(self, work: str, *inputs: Any, among: Sequence[str] = ("torch", "onnx", "openvino")) -> list[Contender]:
        """The contenders that each peer's module offers for the work."""
        if not self.peers:
            return []
        # Two of the peers report their use over the network unless they are stopped. OpenVINO does it from its model
        # converter, which it imports only if it can.
        os.environ["ORT_DISABLE_TELEMETRY"] = "1"
        sys.modules["openvino.tools.ovc"] = None  # type: ignore[assignment]
        return [each for peer in among for each in getattr(importlib.import_module(f"peer_{peer}"), work)(*inputs)]


@functools.cache
def _module(settings: Settings, spec: str, target: str, defines: tuple[tuple[str, int], ...]) -> moac.Module:
    beside = Path(__file__).with_name(f"{spec}.moa")
    path = beside if beside.exists() else Path(__file__).parents[2] / "specs" / beside.name
    return moac.load(
        path, target=target, defines=dict(defines), cc=settings.cc, cflags=settings.cflags, options=settings.options
    )


def ours(library: str, calls: Sequence[moac.Call], **more: Any) -> Contender:
    """Like the peers, it comes back to Python after each call."""

    def answers(results: list[Any]) -> list[Any]:
        return [array for result in results for array in (result if isinstance(result, tuple) else [result])]

    return Contender(library, "derived", lambda: [call() for call in calls], answers, **more)


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    format: str = "{:.2f}×"
    at_least: float | None = None
    at_most: float | None = None
    note: str = ""

    @property
    def holds(self) -> bool | None:
        if self.at_least is not None:
            return self.value >= self.at_least
        return None if self.at_most is None else self.value <= self.at_most


@dataclass(frozen=True)
class Row:
    name: str
    figures: list[Figure] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)
    error: str | None = None


Suite = Callable[[Settings], Iterable[Row]]


def attempt(settings: Settings, name: str, measure: Callable[..., Row], *arguments: Any) -> Iterator[Row]:
    """The row, if it is wanted. One kernel's failure does not stop the others."""
    if settings.wants(name):
        try:
            yield measure(settings, name, *arguments)
        except (WrongAnswerError, moac.CompileError, moac.KernelError) as error:
            yield Row(name, error=str(error))


def time_of(seconds: dict[str, float], library: str = "moac") -> Figure:
    return Figure("time", fastest(seconds, library) * 1e6, "{:,.0f} µs")


def speed_over(
    seconds: dict[str, float], name: str, at_least: float, peers: Sequence[str] = PEERS, library: str = "moac"
) -> list[Figure]:
    """Our speed as a multiple of the fastest of these peers, if any ran."""
    best = fastest(seconds, *peers)
    if best == math.inf:
        return []
    winner = next(method for method, time in seconds.items() if time == best)
    return [Figure(name, best / fastest(seconds, library), at_least=at_least, note=winner)]


def in_new_process(function: Callable[..., T], *arguments: Any) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()
