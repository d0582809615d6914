"""The benchmark still runs, and its verdicts follow from its figures. Nothing here depends on a time."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

import data
import limits
import report
from harness import ROOT, execute
from suite import Figure, Row
from timing import Contender, WrongAnswerError, race


def test_the_suites_run_on_shrunken_shapes(tmp_path: Path) -> None:
    suites = ["decode", "variants", "prefill", "training", "matmul", "memory"]
    quickly = ["--no-peers", "--smoke", "--rounds=1", "--threads=1", "--target=c", "--cflags=-O0"]
    execute(sys.executable, ROOT / "tools" / "bench" / "main.py", *suites, *quickly, "--output", tmp_path)
    results = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))["suites"]
    assert list(results) == suites
    assert all(row["figures"] and not row["error"] for rows in results.values() for row in rows)


def test_each_plain_read_touches_every_word() -> None:
    buffers = [data.normal(0, 37, 16), data.normal(1, 1001, 16)]
    expected = np.bitwise_xor.reduce(np.concatenate(buffers).view(np.uint64), axis=None)
    assert {read.run() for read in limits.reads(buffers)} == {expected}


@pytest.mark.parametrize("wrong", [1.01, np.nan])
def test_a_wrong_answer_is_not_timed(wrong: float) -> None:
    with pytest.raises(WrongAnswerError, match="moac: derived"):
        race([Contender("moac", "derived", lambda: [np.array([wrong])], list)], [np.array([1.0])], rounds=1)


def test_a_row_holds_only_if_all_its_figures_do() -> None:
    fast, slow = Figure("speed", 2, at_least=1.2), Figure("time", 1.2, at_most=1.15)
    lines = report.table("suite", [Row("a", [fast]), Row("b", [fast, slow]), Row("c", error="no")]).splitlines()
    assert [line.split("|")[-2].strip() for line in lines[2:5]] == ["holds", "missed", "FAILED"]
