"""Times `moac compile` on the files of specs/, and on kernels of more and more lines.

usage: python3 tools/bench/compile_time.py [MOAC]
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LINES = (30, 300)
# Each line uses the one before it twice.
STEPS = (
    "x * x + x",
    "where(x > 0, x * x, x + 1)",
    "x (- omega<1,0>) (+red omega<1>) x * x",
    "(1 rot x) + (-1 rot x)",
    "x + tran x",
    "x + (+scan x)",
    "x +.* x",
)


def median_milliseconds(moac: Path, specs: Sequence[Path], folder: Path, rounds: int) -> list[float]:
    """The rounds are interleaved, so that a slow spell of the machine falls on all the specs."""
    times: list[list[float]] = [[] for _ in specs]
    for _ in range(rounds):
        for spec, own in zip(specs, times, strict=True):
            start = time.perf_counter()
            subprocess.run([moac, "compile", spec, "-o", folder / "out.c"], check=True)
            own.append(1e3 * (time.perf_counter() - start))
    return [statistics.median(own) for own in times]


def write_chain(step: str, lines: int, folder: Path) -> Path:
    path = folder / f"chain{lines}.moa"
    body = lines * f"  x = {step}\n"
    path.write_text(f"kernel chain(x: f32<n, n>) -> (out: f32<n, n>) {{\n{body}  out = x\n}}\n", encoding="utf-8")
    return path


def report(moac: Path, folder: Path) -> None:
    specs = sorted((ROOT / "specs").glob("*.moa"))
    for spec, taken in zip(specs, median_milliseconds(moac, specs, folder, 21), strict=True):
        print(f"{spec.name:46} {taken:5.0f} ms")
    print(f"\n{'Each line':46} {LINES[0]} and {LINES[1]} lines")
    for step in STEPS:
        short, long = median_milliseconds(moac, [write_chain(step, lines, folder) for lines in LINES], folder, 5)
        print(f"x = {step:42} {short:5.0f} ms {long:5.0f} ms {long / short:5.1f}x")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        report(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "build" / "bin" / "moac", Path(scratch))
