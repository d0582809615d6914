"""The headers of prelude/ as plain C. tests/tuned/test_functions.py has the vector maths."""

from pathlib import Path

import pytest

from c_builds import CASES, STRICT, tool
from harness import ROOT, execute

PRELUDE = ROOT / "prelude"


def test_each_header_compiles_by_itself() -> None:
    for header in PRELUDE.glob("*.h"):
        quiet = ("-Wno-unused-function", "-Wno-unknown-pragmas")
        execute("gcc", "-std=c99", *STRICT, *quiet, "-fsyntax-only", "-include", header, "-x", "c", "/dev/null")


@pytest.mark.parametrize("kind", ["f32", "f64", "i32", "i64", "f16", "bf16", "i8", "bool"])
def test_every_width_loads_stores_and_folds(tmp_path: Path, kind: str) -> None:
    for lanes in (2, 4, 8, 16):
        options = ("-march=native", *STRICT, f"-I{PRELUDE}", f"-DMOA_E_{kind}", f"-DMOA_LANES={lanes}")
        execute(tool("gcc"), *options, CASES / "lanes.c", "-lm", "-o", tmp_path / "lanes")
        execute(tmp_path / "lanes")
