"""Decode: one query a head, against caches that a run goes through as a model's layers do."""

import dataclasses
import os
import platform
import statistics
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import data
import limits
from suite import Figure, Row, Settings, Suite, attempt, in_new_process, ours, speed_over, time_of
from timing import Contender, fastest, race


@dataclass(frozen=True)
class Shape:
    hq: int
    hkv: int
    n: int
    d: int
    caches: int

    def __str__(self) -> str:
        return f"{self.hq}/{self.hkv} × {self.n} × {self.d}"


LONG_MHA = Shape(32, 32, 4096, 128, 6)
LONG_GQA = Shape(32, 8, 8192, 128, 10)
SHORT_GQA = Shape(32, 8, 1024, 64, 1)
WIDE_GROUP = Shape(32, 4, 2048, 64, 22)
ONE_HEAD = Shape(1, 1, 4096, 64, 1)
# With the share of the limit that each must reach.
SHAPES = {
    ONE_HEAD: 0.6,
    Shape(12, 12, 512, 64, 12): 0.9,
    SHORT_GQA: 0.6,
    WIDE_GROUP: 0.6,
    LONG_MHA: 0.9,
    LONG_GQA: 0.9,
    Shape(32, 1, 8192, 128, 1): 0.6,
}
# With the nearest of the shapes above.
CLIFFS = {
    Shape(32, 8, 1024, 80, 1): SHORT_GQA,
    Shape(32, 8, 8192, 96, 10): LONG_GQA,
    Shape(32, 8, 8192, 256, 5): LONG_GQA,
    Shape(28, 4, 2048, 64, 22): WIDE_GROUP,
    Shape(1, 1, 4097, 64, 1): ONE_HEAD,
    Shape(32, 32, 4097, 128, 6): LONG_MHA,
}
RAGGED_LENGTHS = (8192, 517, 4099, 1, 7001, 2048, 6144, 3333)


class Problem:
    """The caches are separate in memory and equal in value, so one answer checks them all."""

    def __init__(self, settings: Settings, shape: Shape, type_name: str = "f32") -> None:
        self.settings, self.shape, self.type_name = settings, shape, type_name
        n, dtype = settings.size(shape.n), data.TYPES[type_name]
        self.Q = data.normal(0, shape.hq, shape.d)
        K, V = (data.normal(seed, shape.hkv, n, shape.d, dtype=dtype) for seed in (1, 2))
        self.caches = [(K, V), *((data.copy(K), data.copy(V)) for _ in range(shape.caches - 1))]
        self.expected = [data.decode(self.Q, K, V)] * shape.caches
        self.bytes = 2 * K.nbytes * shape.caches
        self.flops = 4 * shape.hq * n * shape.d * shape.caches

    def moac(self, library: str = "moac", target: str | None = None, fixed: bool = True) -> Contender:
        path = "attention:gqa" if self.type_name == "f32" else f"attention_caches:gqa_{self.type_name}"
        defines = {"dk": self.shape.d, "dv": self.shape.d} if fixed else {}
        kernel = self.settings.kernel(path, target, **defines)
        calls = [kernel.prepare(self.Q, K, V) for K, V in self.caches]
        self.workspace_bytes = calls[0].workspace_bytes
        return ours(library, calls, expected=self.expected)

    def limits(self) -> list[Contender]:
        return [*limits.reads([array for cache in self.caches for array in cache]), limits.multiply_adds(self.flops)]

    def race(self, *contenders: Contender) -> dict[str, float]:
        return race(contenders, self.expected, self.settings.rounds)


def share(seconds: dict[str, float], at_least: float | None = None) -> Figure:
    bound = "read" if limits.limit(seconds) == fastest(seconds, "read") else "multiply-add"
    return Figure("of the limit", limits.limit(seconds) / fastest(seconds, "moac"), "{:.0%}", at_least, note=bound)


def _decode_row(settings: Settings, name: str, shape: Shape) -> Row:
    problem = Problem(settings, shape)
    rivals = settings.rivals("decode", problem.Q, problem.caches)
    seconds = problem.race(problem.moac(), problem.moac("run-time sizes", fixed=False), *problem.limits(), *rivals)
    time = fastest(seconds, "moac")
    figures = [
        time_of(seconds),
        Figure("GB/s", problem.bytes / time / 1e9, "{:.1f}"),
        Figure("GFLOP/s", problem.flops / time / 1e9, "{:.0f}"),
        share(seconds, SHAPES[shape]),
        Figure("time without -D", fastest(seconds, "run-time sizes") / time, at_most=1.15),
        *speed_over(seconds, "over the best peer", 1.2),
    ]
    return Row(name, figures, seconds)


def decode(settings: Settings) -> Iterator[Row]:
    ratios = []
    for shape in SHAPES:
        for row in attempt(settings, str(shape), _decode_row, shape):
            ratios += [figure.value for figure in row.figures if figure.name == "over the best peer"]
            yield row
    if len(ratios) == len(SHAPES):
        yield Row("geometric mean", [Figure("over the best peer", statistics.geometric_mean(ratios), at_least=2)])


def _half_row(settings: Settings, name: str, shape: Shape, type_name: str) -> Row:
    problem = Problem(settings, shape, type_name)
    rivals = settings.rivals("decode", problem.Q, problem.caches, among=["torch"])
    seconds = problem.race(problem.moac(), Problem(settings, shape).moac("f32"), *rivals)
    over_f32 = fastest(seconds, "f32") / fastest(seconds, "moac")
    figures = [
        time_of(seconds),
        Figure("over f32", over_f32, at_least=1.7 if shape == LONG_MHA else None),
        *speed_over(seconds, "over PyTorch", 1),
    ]
    return Row(name, figures, seconds)


def half(settings: Settings) -> Iterator[Row]:
    for shape in SHAPES:
        for type_name in ("f16", "bf16"):
            yield from attempt(settings, f"{shape} {type_name}", _half_row, shape, type_name)


def _avx2_row(settings: Settings, name: str, shape: Shape) -> Row:
    problem = Problem(settings, shape)
    seconds = problem.race(problem.moac(), *settings.rivals("decode", problem.Q, problem.caches, among=["torch"]))
    return Row(name, [time_of(seconds), *speed_over(seconds, "over PyTorch", 1)], seconds)


def _avx2_rows(settings: Settings) -> list[Row]:
    os.environ.update(ATEN_CPU_CAPABILITY="avx2", MKL_ENABLE_INSTRUCTIONS="AVX2", ONEDNN_MAX_CPU_ISA="AVX2")
    held = dataclasses.replace(settings, cflags=("-march=x86-64-v3",), options=("--machine", "avx2"))
    return [row for shape in SHAPES for row in attempt(held, str(shape), _avx2_row, shape)]


def avx2(settings: Settings) -> list[Row]:
    # PyTorch chooses its instructions once, when it loads.
    return in_new_process(_avx2_rows, settings) if platform.machine() == "x86_64" else []


def _cliff(settings: Settings, name: str, contenders: list[Contender], usual: Shape) -> Row:
    """Races an awkward problem in the same rounds as the usual shape."""
    problem = Problem(settings, usual)
    others = [dataclasses.replace(c, library=f"usual {c.library}") for c in (problem.moac(), *problem.limits())]
    seconds = problem.race(*contenders, *others)
    theirs = share({key.removeprefix("usual "): time for key, time in seconds.items() if key.startswith("usual ")})
    ratio = Figure("of the nearest shape's share", share(seconds).value / theirs.value, at_least=0.8, note=str(usual))
    return Row(name, [time_of(seconds), share(seconds), ratio], seconds)


def _cliff_row(settings: Settings, name: str, shape: Shape) -> Row:
    problem = Problem(settings, shape)
    return _cliff(settings, name, [problem.moac(), *problem.limits()], CLIFFS[shape])


def _ragged_row(settings: Settings, name: str) -> Row:
    hq, hkv, d = LONG_GQA.hq, LONG_GQA.hkv, LONG_GQA.d
    lengths = np.array([settings.size(length) for length in RAGGED_LENGTHS], np.int32)
    Q = data.normal(0, len(lengths), hq, d)
    K, V = (data.normal(seed, len(lengths), hkv, int(lengths.max()), d) for seed in (1, 2))
    expected = np.stack([data.decode(Q[b], K[b, :, :n], V[b, :, :n]) for b, n in enumerate(lengths)])
    call = settings.kernel("attention_serving:gqa_ragged", dk=d, dv=d).prepare(Q, K, V, lengths)
    live = [slab[:n] for cache in (K, V) for slabs, n in zip(cache, lengths, strict=True) for slab in slabs]
    bounds = [*limits.reads(live), limits.multiply_adds(4 * hq * int(lengths.sum()) * d)]
    return _cliff(settings, name, [ours("moac", [call], expected=[expected]), *bounds], LONG_GQA)


def cliffs(settings: Settings) -> Iterator[Row]:
    for shape in CLIFFS:
        yield from attempt(settings, str(shape), _cliff_row, shape)
    yield from attempt(settings, f"8 ragged, up to {LONG_GQA}", _ragged_row)


def _tiny_row(settings: Settings, name: str) -> Row:
    # The call is shorter than Python's overhead, so it repeats in C.
    times = 1000
    q, K, V = data.normal(0, 1, 64), data.normal(1, 1, 16, 64), data.normal(2, 1, 16, 64)

    def contender(target: str) -> Contender:
        call = settings.kernel("attention:decode", target, dk=64, dv=64).prepare(q[0], K[0], V[0])
        return Contender(target, "derived", lambda: [call(times)], list)

    seconds = race([contender("cpu"), contender("c")], [data.decode(q, K, V)], settings.rounds)
    cpu, c = (fastest(seconds, target) / times * 1e9 for target in ("cpu", "c"))
    figures = [Figure("cpu", cpu, "{:.0f} ns"), Figure("c", c, "{:.0f} ns"), Figure("ratio", cpu / c, at_most=1)]
    return Row(name, figures, seconds)


def _growth_row(settings: Settings, name: str) -> Row:
    # Ten caches of the shorter length, so that both lengths are read from memory.
    short, long = Problem(settings, Shape(1, 1, 10**5, 64, 10)), Problem(settings, Shape(1, 1, 10**6, 64, 1))
    seconds = long.race(long.moac(), short.moac("short"))
    largest_share = max(10 * short.workspace_bytes, long.workspace_bytes) / long.bytes
    figures = [
        time_of(seconds),
        Figure("growth", fastest(seconds, "moac") / (fastest(seconds, "short") / 10), "{:.1f}×", at_most=11),
        Figure("workspace at 10⁵", short.workspace_bytes, "{:,.0f} B"),
        Figure("at 10⁶", long.workspace_bytes, "{:,.0f} B"),
        Figure("of the cache", largest_share, "{:.2%}", at_most=0.01),
    ]
    return Row(name, figures, seconds)


def _plain_row(settings: Settings, name: str) -> Row:
    problem = Problem(settings, LONG_GQA)
    seconds = problem.race(problem.moac(), *problem.limits(), problem.moac("c", target="c"))
    time = fastest(seconds, "moac")
    figures = [
        time_of(seconds),
        Figure("over target c", fastest(seconds, "c") / time, "{:.1f}×", at_least=8),
        Figure("of a plain read", fastest(seconds, "read") / time, "{:.0%}", at_least=0.7),
    ]
    return Row(name, figures, seconds)


SUITES: dict[str, Suite] = {
    "decode": decode,
    "half": half,
    "avx2": avx2,
    "cliffs": cliffs,
    "tiny": lambda settings: attempt(settings, "1/1 × 16 × 64", _tiny_row),
    "growth": lambda settings: attempt(settings, "1/1 × 1000000 × 64", _growth_row),
    "plain": lambda settings: attempt(settings, str(LONG_GQA), _plain_row),
}
