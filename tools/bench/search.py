"""Shows how near the default schedule comes to the best that `moac tune` finds.

usage: .venv/bin/python tools/bench/search.py SECONDS [TEXT]    # for each row; only those whose name has TEXT
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from against import ROOT, Case, cases

NEAR = 1.1


def gain_of(case: Case, seconds: str) -> float:
    """The default's time over the winner's."""
    sizes = [f"-{'D' if size in case.fixed else 's'}{size}={value}" for size, value in case.sizes.items()]
    with tempfile.TemporaryDirectory() as folder:
        options = ["-k", case.kernel, *sizes, "--time", seconds, "-o", str(Path(folder) / "best.schedule"), "--json"]
        command = [str(ROOT / "build" / "bin" / "moac"), "tune", str(case.path), *options]
        report = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    gain = float(report["default_seconds"] / report["seconds"])
    print(f"{case.name:76} {report['tried']:3} tried {gain:5.2f}x", flush=True)
    return gain


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3:
        sys.exit(__doc__)
    # One shape of each kernel.
    chosen = {
        each.kernel: each
        for each in reversed(cases())
        if each.sizes.get("n") != 16 and "".join(sys.argv[2:]) in each.name
    }
    gains = [gain_of(each, sys.argv[1]) for each in chosen.values()]
    print(f"The default is within {NEAR - 1:.0%} of the best on {sum(gain <= NEAR for gain in gains)} of {len(gains)}.")
