"""Prefill, training, matmul, and the kernels that only memory should limit."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import data
import limits
import moac
from data import Array
from suite import Figure, Row, Settings, Suite, attempt, in_new_process, ours, speed_over, time_of
from timing import Contender, check, fastest, race


def _arithmetic(seconds: dict[str, float], flops: int) -> list[Figure]:
    time = fastest(seconds, "moac")
    share = Figure("of the multiply-add peak", fastest(seconds, "multiply-add") / time, "{:.0%}")
    return [time_of(seconds), Figure("GFLOP/s", flops / time / 1e9, "{:.0f}"), share]


def _prefill_row(settings: Settings, name: str, hq: int, hkv: int, n: int, d: int) -> Row:
    n = settings.size(n)
    Q, K, V = (data.normal(seed, heads, n, d) for seed, heads in enumerate((hq, hkv, hkv)))
    call = settings.kernel("prefill:prefill_gqa_causal", dk=d, dv=d).prepare(Q[None], K[None], V[None])
    # Two products, counting the half that the mask leaves.
    flops = 2 * hq * n * n * d
    contenders = [ours("moac", [call]), limits.multiply_adds(flops), *settings.rivals("prefill", Q, K, V)]
    seconds = race(contenders, [data.prefill(Q, K, V)], settings.rounds)
    figures = [
        *_arithmetic(seconds, flops),
        *speed_over(seconds, "over PyTorch", 1.4, ["PyTorch"]),
        *speed_over(seconds, "over the others", 1, ["ONNX Runtime", "OpenVINO"]),
    ]
    return Row(name, figures, seconds)


def prefill(settings: Settings) -> Iterator[Row]:
    for hq, hkv, n, d in ((32, 8, 2048, 128), (12, 12, 1024, 64)):
        yield from attempt(settings, f"{hq}/{hkv} × {n} × {d}", _prefill_row, hq, hkv, n, d)


def _training_problem(settings: Settings, heads: int, n: int) -> tuple[list[Array], moac.Call]:
    arrays = [data.normal(seed, heads, n, 64) for seed in range(4)]
    kernel = settings.kernel("backward:forward_backward_causal", dk=64, dv=64)
    return arrays, kernel.prepare(*(array[None] for array in arrays))


def _training_row(settings: Settings, name: str) -> Row:
    heads, n = 12, settings.size(1024)
    arrays, call = _training_problem(settings, heads, n)
    # Two products forward and five backward, one of which makes the scores again; half of each is masked.
    flops = 7 * heads * n * n * 64
    rivals = settings.rivals("training", *arrays, among=["torch"])
    seconds = race(
        [ours("moac", [call]), limits.multiply_adds(flops), *rivals], data.training(*arrays), settings.rounds
    )
    return Row(name, [*_arithmetic(seconds, flops), *speed_over(seconds, "over PyTorch", 1.4)], seconds)


def _peak_memory(settings: Settings) -> tuple[int, int]:
    """The most bytes that this process held, Python included, and those of the workspace."""
    (Q, K, V, _), call = _training_problem(settings, 1, settings.size(16384))
    out = call()[0]
    peak = re.findall(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())[0]
    check(Contender("moac", "the last query", lambda: [out[0, 0, -1]], list), [data.decode(Q[:, -1], K, V)])
    return int(peak) * 1024, call.workspace_bytes


def _training_memory_row(settings: Settings, name: str) -> Row:
    peak, workspace = in_new_process(_peak_memory, settings)
    figures = [
        Figure("peak memory", peak / 1e6, "{:.0f} MB", at_most=100, note="with Python"),
        Figure("workspace", workspace / 1e6, "{:.1f} MB"),
    ]
    return Row(name, figures)


def training(settings: Settings) -> Iterator[Row]:
    yield from attempt(settings, "12/12 × 1024 × 64", _training_row)
    yield from attempt(settings, "1/1 × 16384 × 64", _training_memory_row)


def _matmul_row(settings: Settings, name: str, *sizes: int) -> Row:
    m, k, n = map(settings.size, sizes)
    A, B, C = data.normal(0, m, k), data.normal(1, k, n), data.empty((m, n))
    flops = 2 * m * k * n
    contenders = [
        ours("moac", [settings.kernel("linear_algebra:matmul").prepare(A, B)]),
        limits.multiply_adds(flops),
        Contender("NumPy", "BLAS", lambda: [np.matmul(A, B, out=C)], list),
    ]
    seconds = race(contenders, [A.astype(np.float64) @ B], settings.rounds)
    return Row(name, [*_arithmetic(seconds, flops), *speed_over(seconds, "over NumPy", 0.85)], seconds)


def matmul(settings: Settings) -> Iterator[Row]:
    for sizes in ((1024, 1024, 1024), (1000, 777, 513)):
        yield from attempt(settings, " × ".join(map(str, sizes)), _matmul_row, *sizes)


def _against_loop(settings: Settings, name: str, call: moac.Call, expected: Array, loops: list[Contender]) -> Row:
    seconds = race([ours("moac", [call]), *loops], [expected], settings.rounds)
    share = fastest(seconds, "read", "copy") / fastest(seconds, "moac")
    return Row(name, [time_of(seconds), Figure("of a plain loop's speed", share, "{:.0%}", at_least=0.8)], seconds)


def _stencil_row(settings: Settings, name: str) -> Row:
    n = settings.size(256)
    A, B = data.normal(0, n, n, n), data.empty((n, n, n))
    expected = -6 * A + sum(np.roll(A, step, axis) for axis in range(3) for step in (1, -1))
    call = settings.kernel("stencils:stencil3d").prepare(A, -6, 1, B=B)
    return _against_loop(settings, name, call, expected, [limits.copy(A, B)])


def _layer_norm_row(settings: Settings, name: str) -> Row:
    n = settings.size(4096)
    X, Y, gain, bias = data.normal(0, n, n), data.empty((n, n)), data.normal(1, n), data.normal(2, n)
    expected = (X - X.mean(-1, keepdims=True)) / np.sqrt(X.var(-1, keepdims=True) + 1e-5) * gain + bias
    call = settings.kernel("normalization:layer_norm").prepare(X, gain, bias, 1e-5, Y=Y)
    return _against_loop(settings, name, call, expected, [limits.copy(X, Y)])


def _matvec_row(settings: Settings, name: str) -> Row:
    n = settings.size(4096)
    A, x = data.normal(0, n, n), data.normal(1, n)
    return _against_loop(
        settings, name, settings.kernel("linear_algebra:matvec").prepare(A, x), A @ x, limits.reads([A])
    )


def memory(settings: Settings) -> Iterator[Row]:
    yield from attempt(settings, "stencil 256 × 256 × 256", _stencil_row)
    yield from attempt(settings, "layer norm 4096 × 4096", _layer_norm_row)
    yield from attempt(settings, "matvec 4096 × 4096", _matvec_row)


SUITES: dict[str, Suite] = {"prefill": prefill, "training": training, "matmul": matmul, "memory": memory}
