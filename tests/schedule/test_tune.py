"""`moac tune`, and the programs that take what it saves. Which schedule wins is not asserted."""

import re

import numpy as np
import pytest

import moac as package
from harness import Moac

SPEC = """kernel sums(A: f32<m, n>) -> (y: f32<n>) { y = +red A }
kernel twice(x: f32<n>) -> (y: f32<n>) { y = 2 * x }"""
SERIAL = "schedule version 1\nkernel sums cpu\nnest y_sum\n  lift i serial {}\n"


def test_the_winner_is_verified_and_saved_beside_the_other_kernels(moac: Moac) -> None:
    spec = moac.write(SPEC)
    other = "kernel twice cpu\n  // Mine.\n  stage y root\n"
    file = moac.write("schedule version 1\n" + other + "kernel sums cpu\n", "all.schedule")
    report = moac.json("tune", spec, "-k", "sums", "-sm=64", "-sn=40", "--time", 3, "--threads", 1, "-o", file)
    assert report["seconds"] <= report["default_seconds"] and report["verified_cases"] > 0
    text = file.read_text(encoding="utf-8")
    assert text.count("kernel sums") == 1 and other in text and "Tuned for m=64" in text
    assert moac.json("verify", spec, "--schedule", file, "--cases", 6)["ok"]


def test_a_file_that_is_no_schedule_is_not_replaced(moac: Moac) -> None:
    notes = moac.write("my notes\n", "notes.txt")
    error = moac("tune", moac.write(SPEC), "-k", "twice", "-sn=8", "-o", notes, status=1).stderr
    assert "replaces no other" in error and notes.read_text(encoding="utf-8") == "my notes\n"


def test_it_needs_the_sizes_and_this_processor(moac: Moac) -> None:
    arguments = ("tune", moac.write(SPEC), "-k", "twice", "-o", "k.schedule")
    assert re.search(r"\bn\b", moac(*arguments, status=1).stderr)
    assert "needs --target cpu" in moac(*arguments, "-sn=8", "--target", "openacc", status=2).stderr


def test_python_takes_a_schedule_for_some_kernels(moac: Moac) -> None:
    kernels = package.load(moac.write(SPEC), schedule=moac.write(SERIAL.format(1), "k.schedule"))
    # Taken one at a time, each 1 is lost beside 2^24.
    column = np.array([[2**24]] + [[1]] * 16, np.float32)
    assert kernels.sums(column) == 2**24
    assert package.load(moac.write(SPEC)).sums(column) > 2**24
    assert kernels.twice(np.ones(3, np.float32)).tolist() == [2, 2, 2]


@pytest.mark.parametrize("text", [SERIAL.format(0), SERIAL.format(1).replace("sums", "gone")])
def test_python_names_the_line_of_a_bad_schedule(moac: Moac, text: str) -> None:
    with pytest.raises(package.CompileError, match=r"k\.schedule:[24]:"):
        package.load(moac.write(SPEC), schedule=moac.write(text, "k.schedule"))["sums"]
