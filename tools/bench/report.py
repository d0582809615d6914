"""The results as Markdown tables, JSON and a chart."""

import dataclasses
import importlib.metadata
import json
import os
import platform
import re
import shlex
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from suite import Figure, Row, Settings
from timing import PEERS, fastest

CHARTED_SUITES = ("decode", "prefill", "training", "matmul")


def describe_machine(settings: Settings, threads: int) -> dict[str, str]:
    model = re.search(r"^model name\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    compiler = shlex.split(settings.cc or os.environ.get("CC") or "cc")
    version = subprocess.run([*compiler, "--version"], capture_output=True, text=True, check=True).stdout
    packages = ["numpy", *(["torch", "onnxruntime", "openvino"] if settings.peers else [])]
    return {
        "CPU": model[1] if model else platform.machine(),
        "target": settings.target,
        "threads": str(threads),
        "rounds": str(settings.rounds),
        "compiler": " ".join([version.partition("\n")[0], *settings.cflags]),
        **{package: importlib.metadata.version(package) for package in packages},
        **({"shapes": "shrunk, so the figures mean nothing"} if settings.smoke else {}),
    }


def with_progress(suite: str, rows: Iterable[Row]) -> Iterator[Row]:
    def show(text: str) -> None:
        if sys.stderr.isatty():
            print(f"\r\033[K{text}", end="", file=sys.stderr, flush=True)

    show(f"{suite}...")
    for row in rows:
        show(f"{suite}: finished {row.name}...")
        yield row
    show("")


def _cell(figure: Figure) -> str:
    text = figure.format.format(figure.value)
    if figure.at_least is not None:
        text += f" ({'≥' if figure.holds else 'MISSES'} {figure.format.format(figure.at_least)})"
    elif figure.at_most is not None:
        text += f" ({'≤' if figure.holds else 'MISSES'} {figure.format.format(figure.at_most)})"
    return f"{text} {figure.note}".strip()


def _verdict(row: Row) -> str:
    if row.error:
        return "FAILED"
    checks = [figure.holds for figure in row.figures if figure.holds is not None]
    return "" if not checks else "holds" if all(checks) else "missed"


def table(suite: str, rows: Sequence[Row]) -> str:
    columns = list(dict.fromkeys(figure.name for row in rows for figure in row.figures))
    lines = [[suite, *columns, "target"]]
    for row in rows:
        cells = {figure.name: _cell(figure) for figure in row.figures}
        lines.append([row.name, *(cells.get(column, "") for column in columns), _verdict(row)])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    text = "".join("| " + " | ".join(map(str.ljust, line, widths)) + " |\n" for line in lines)
    return text + "".join(f"\n{row.name}: {row.error}\n" for row in rows if row.error)


@dataclasses.dataclass
class Results:
    machine: dict[str, str]
    suites: dict[str, list[Row]] = dataclasses.field(default_factory=dict)

    def heading(self) -> str:
        return "; ".join(f"{name}: {value}" for name, value in self.machine.items()) + "\n"

    def summary(self) -> str:
        verdicts = [verdict for rows in self.suites.values() for row in rows if (verdict := _verdict(row))]
        return f"{verdicts.count('holds')} of {len(verdicts)} rows meet their targets."

    def save(self, folder: Path, chart: bool) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        suites = {
            suite: [{**dataclasses.asdict(row), "target": _verdict(row)} for row in rows]
            for suite, rows in self.suites.items()
        }
        document = json.dumps({"machine": self.machine, "suites": suites}, indent=1, ensure_ascii=False)
        (folder / "results.json").write_text(document + "\n", encoding="utf-8")
        tables = [table(suite, rows) for suite, rows in self.suites.items()]
        (folder / "results.md").write_text("\n".join([self.heading(), *tables]), encoding="utf-8")
        if chart:
            self._draw(folder / "results.png")

    def _draw(self, path: Path) -> None:
        from matplotlib.figure import Figure as Chart

        races = {
            f"{suite} {row.name}": row.seconds
            for suite in CHARTED_SUITES
            for row in self.suites.get(suite, [])
            if any(name.startswith(PEERS) for name in row.seconds)
        }
        if not races:
            return
        chart = Chart(figsize=(9, 1.5 + 0.6 * len(races)), layout="constrained")
        axes = chart.subplots()
        labelled = set()
        for place, seconds in enumerate(races.values()):
            speeds = {name: fastest(seconds, *PEERS) / fastest(seconds, name) for name in ("moac", *PEERS)}
            bars = [(name, speed, f"C{colour}") for colour, (name, speed) in enumerate(speeds.items()) if speed]
            for index, (name, speed, colour) in enumerate(bars):
                label = None if name in labelled else name
                labelled.add(name)
                bar = axes.barh(place + 0.21 * (index - (len(bars) - 1) / 2), speed, 0.2, color=colour, label=label)
                axes.bar_label(bar, fmt="%.2f", padding=2, fontsize=7)
        axes.axvline(1, color="grey", linewidth=0.6, zorder=0)
        axes.set_yticks(range(len(races)), list(races))
        axes.invert_yaxis()
        axes.set_xlabel(f"Speed, with the fastest peer as 1 ({self.machine['CPU']}, {self.machine['threads']} threads)")
        chart.legend(loc="outside upper center", ncols=len(labelled), frameon=False)
        chart.savefig(path, dpi=110)
