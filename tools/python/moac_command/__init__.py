"""The `moac` command of the wheel. It stands outside the `moac` package so that it does not wait for NumPy to load."""

import os
import signal
import sys
from pathlib import Path


def main() -> None:
    executable = Path(__file__).parent.parent / "moac" / "bin" / "moac"
    # Python ignores this signal, and the program that replaces it would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(executable, [str(executable), *sys.argv[1:]])
