"""The race: answers first, then interleaved rounds with a quiet machine between libraries."""

import math
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from data import Array

PEERS = ("PyTorch", "ONNX Runtime", "OpenVINO", "NumPy")
WARM_UP_SECONDS = 0.004
ROUND_SECONDS = 0.02
# A peer's method that is this much slower than the peer's best is not timed again.
HOPELESS = 2.0


class WrongAnswerError(Exception):
    pass


@dataclass(frozen=True)
class Contender:
    """One way to do a row's work."""

    library: str
    method: str
    run: Callable[[], Any]
    # The arrays to check, from what `run` returned.
    answers: Callable[[Any], Sequence[Array]] | None = None
    # In place of the race's own, where the contender computes something else.
    expected: Sequence[Array] | None = None
    # Of the largest expected magnitude.
    tolerance: float = 1e-4
    # Untimed; told how many runs follow.
    get_ready: Callable[[int], None] = lambda runs: None

    @property
    def name(self) -> str:
        return f"{self.library}: {self.method}"


def check(contender: Contender, expected: Sequence[Array]) -> None:
    result = contender.run()
    if contender.answers is None:
        return
    for answer, wanted in zip(contender.answers(result), contender.expected or expected, strict=True):
        error = np.abs(answer.reshape(wanted.shape) - wanted).max()
        if not error <= contender.tolerance * np.abs(wanted).max():
            raise WrongAnswerError(f"{contender.name} is off by {error:.2g}")


def wait_for_quiet() -> None:
    """Thread pools spin for a while after their work, on the cores that the next library needs."""
    deadline = time.perf_counter() + 1
    while time.perf_counter() < deadline:
        used = time.process_time()
        # Longer than a scheduler tick, which is when a running thread's time is counted.
        time.sleep(0.012)
        if time.process_time() - used < 0.001:
            return


def seconds_per_run(contender: Contender, runs: int) -> float:
    start = time.perf_counter()
    for _ in range(runs):
        contender.run()
    return (time.perf_counter() - start) / runs


def one_round(contender: Contender, estimate: float) -> float:
    # A long run needs no warm-up: the caches cannot hold its data, and waking threads is a small part of it.
    warm_ups = math.ceil(WARM_UP_SECONDS / estimate) if estimate < 0.1 else 0
    runs = math.ceil(ROUND_SECONDS / estimate)
    contender.get_ready(warm_ups + runs)
    for _ in range(warm_ups):
        contender.run()
    return seconds_per_run(contender, runs)


def race(contenders: Sequence[Contender], expected: Sequence[Array], rounds: int) -> dict[str, float]:
    """The median seconds for one run of each contender."""
    estimates = {}
    wait_for_quiet()  # NumPy's BLAS has just made the expected answers.
    for contender in contenders:
        check(contender, expected)
        contender.get_ready(1)
        estimates[contender.name] = seconds_per_run(contender, 1)

    times: dict[str, list[float]] = {contender.name: [] for contender in contenders}
    running = list(contenders)
    for finished in range(rounds):
        for index, contender in enumerate(running):
            before = running[index - 1].library
            # The limits and our kernels share one pool of threads.
            if before != contender.library and (before in PEERS or contender.library in PEERS):
                wait_for_quiet()
            times[contender.name].append(one_round(contender, estimates[contender.name]))
            estimates[contender.name] = min(times[contender.name])
        if finished >= 1:
            running = [each for each in running if not is_hopeless(each, estimates)]
    return {name: statistics.median(samples) for name, samples in times.items()}


def is_hopeless(contender: Contender, seconds: dict[str, float]) -> bool:
    if contender.library not in (*PEERS, "read"):
        return False
    return seconds[contender.name] > HOPELESS * fastest(seconds, contender.library)


def fastest(seconds: dict[str, float], *libraries: str) -> float:
    """The best time of any method of these libraries; infinite if none ran."""
    return min((time for name, time in seconds.items() if name.partition(":")[0] in libraries), default=math.inf)
