"""What the tests of generated C share."""

import shutil
from pathlib import Path

import pytest

CASES = Path(__file__).resolve().parent / "codegen"
CPU_TARGETS = ("c", "cpu")
COMPILERS = ("gcc", "clang-22")
OLDEST_COMPILERS = ("gcc-11", "clang-14")
STRICT = ("-Wall", "-Wextra", "-Werror")


def tool(name: str) -> str:
    """The program, or a skipped test on a machine without it."""
    if shutil.which(name) is None:
        pytest.skip(f"{name} is not installed")
    return name
