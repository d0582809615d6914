"""The schedule as a file: printed, read back, edited and refused."""

import re
from pathlib import Path

import numpy as np
import pytest

from harness import ROOT, SPECS, Moac

PROGRAMS = ROOT / "tools" / "bench" / "programs.moa"
MATMUL = (SPECS / "linear_algebra.moa", "-k", "matmul", "--machine", "avx2")
DECODE = (SPECS / "attention.moa", "-k", "decode", "--machine", "avx2")


def schedule_of(moac: Moac, *arguments: object) -> str:
    return moac("dump", *arguments, "--stage", "schedule").stdout


def code_of(moac: Moac, *arguments: object) -> str:
    moac("compile", *arguments, "-o", "out.c")
    return (moac.folder / "out.c").read_text(encoding="utf-8")


def edited(moac: Moac, arguments: tuple[object, ...], old: str, new: str) -> tuple[Path, int]:
    """The default schedule with its first `old` replaced, and the number of that line."""
    text = schedule_of(moac, *arguments)
    assert old in text, text
    return moac.write(text.replace(old, new, 1), "edited.schedule"), text[: text.index(old)].count("\n") + 1


@pytest.mark.parametrize("target", ["cpu", "openacc"])
@pytest.mark.parametrize("spec", [*sorted(SPECS.glob("*.moa")), PROGRAMS], ids=lambda spec: spec.stem)
def test_the_printed_schedule_gives_the_same_bytes(moac: Moac, spec: Path, target: str) -> None:
    text = schedule_of(moac, spec, "--target", target)
    file = moac.write(text, "all.schedule")
    assert code_of(moac, spec, "--target", target, "--schedule", file) == code_of(moac, spec, "--target", target)


def test_a_schedule_that_was_read_prints_as_it_was(moac: Moac) -> None:
    text = schedule_of(moac, SPECS / "backward.moa")
    assert schedule_of(moac, SPECS / "backward.moa", "--schedule", moac.write(text, "all.schedule")) == text


def test_what_is_left_out_is_chosen(moac: Moac) -> None:
    file = moac.write("schedule version 1\r\nkernel decode cpu\r\n\tstage s_sum root // stored\r\n", "part.schedule")
    whole = schedule_of(moac, *DECODE, "--schedule", file)
    assert re.search(r"stage s_sum root +// stored: f32<n>", whole) and "nest s_sum" in whole
    assert moac.json("verify", *DECODE, "--schedule", file, "--cases", 8)["ok"]


def test_an_edit_is_obeyed(moac: Moac) -> None:
    file = moac.write(
        "schedule version 1\nkernel matmul cpu\nnest C_sum\n  lift i thread 10\n  lift l thread 24\n  lift l lane\n"
        "  lift j serial 7\n  tile C_sum lanes l 4 registers i l 5x3\n",
        "small.schedule",
    )
    loops = moac("dump", *MATMUL, "--stage", "onf", "--schedule", file).stdout
    for expected in ("step 7  // cache block", "register tile of 5", "register tile of 3 x 4 lanes"):
        assert expected in loops
    assert "packed" not in loops and "chunk" not in loops
    a, b = np.arange(23 * 19).reshape(23, 19) % 7, np.arange(19 * 53).reshape(19, 53) % 5
    inputs = {"A": a.astype(np.float32), "B": b.astype(np.float32)}
    assert (moac.run(MATMUL[0], inputs, *MATMUL[1:], "--schedule", file, outputs=("C",))["C"] == a @ b).all()


@pytest.mark.parametrize(
    ("arguments", "old", "new", "message"),
    [
        (MATMUL, "version 1", "version 2", "reads schedules of version 1, not 2"),
        (MATMUL, "schedule version 1", "kernel k(x: f32)", "starts with the line"),
        (MATMUL, "kernel matmul", "kernel gone", "'gone' is no kernel"),
        (MATMUL, "matmul cpu", "matmul gpu", "not for a cpu"),
        (MATMUL, "stage C_sum root", "stage D root", "'D' is no stage of this kernel; the choices are C_sum, C"),
        (MATMUL, "stage C_sum root", "stage C_sum inline", "it is a reduction"),
        (MATMUL, "stage C_sum root", "stage C_sum fused", "can only be placed 'root'"),
        (MATMUL, "stage C fused", "stage C blocks", "it must be stored"),
        (MATMUL, "stage C fused", "stage C_sum root", "already says this"),
        (MATMUL, "lift l lane", "lift j thread 4", "'j' is no axis that the tasks of this nest share out"),
        (MATMUL, "lift l lane", "lift l gang 4", "a processor has no gangs"),
        (MATMUL, "lift l lane", "lift l lane 8", "expected the end of the line"),
        (MATMUL, "lift l lane", "lift l socket 2", "'socket' is no level"),
        (MATMUL, "serial 256", "serial 0", "a whole number from 1"),
        (MATMUL, "serial 256", "serial 99999999999999999999", "a whole number from 1"),
        (MATMUL, "serial 256", "serial 1000000", "at most 16384"),
        (MATMUL, "serial 256", "serial 1024", "with a packed operand, a serial block is at most 512"),
        (DECODE, "serial 256", "serial 1024", "with this tile of out_sum_run, a serial block is at most 512"),
        (MATMUL, "l thread 128", "l thread 65536", "a block of more than 2^23"),
        (MATMUL, "pack B", "pack A", "packed along one of its own axes"),
        (MATMUL, "pack B", "pack Z", "'Z' is no operand"),
        (MATMUL, "C_sum lanes l 8", "C_sum lanes i 8", "'i' is no axis that the lanes of this stage can lie along"),
        (MATMUL, "C_sum lanes l 8", "C_sum lanes l 6", "a power of two"),
        (MATMUL, "6x2", "6x2x1", "one count for each of i, l"),
        (MATMUL, "6x2", "60x2", "at most 64 registers"),
        (DECODE, "strand 4", "strand 3", "must divide the serial block"),
        (DECODE, "nest s_max", "nest s_sum", "'s_sum' is no stage that starts a nest"),
        (DECODE, "stage e_sum_run fused", "stage e_sum_run root", "can only be placed 'fused'"),
    ],
)
def test_a_bad_edit_is_refused_at_its_line(
    moac: Moac, arguments: tuple[object, ...], old: str, new: str, message: str
) -> None:
    file, line = edited(moac, arguments, old, new)
    error = moac("compile", *arguments, "--schedule", file, "-o", "out.c", status=1).stderr
    assert f"edited.schedule:{line}:" in error and message in error
    assert not (moac.folder / "out.c").exists()


def test_a_product_keeps_its_order(moac: Moac) -> None:
    spec = moac.write("kernel k(x: f32<n>) -> (out: f32) { out = *red x }")
    text = schedule_of(moac, spec)
    axis = re.findall(r"lift (\w+) serial", text)[0]
    file = moac.write(text + f"lift {axis} chunk 16\n", "k.schedule")
    assert "if its order is free" in moac("compile", spec, "--schedule", file, "-o", "k.c", status=1).stderr


def test_a_sum_in_two_nests_is_rounded_in_one_way(moac: Moac) -> None:
    text = (
        "schedule version 1\nkernel margins cpu\nstage P_sum blocks\n"
        "nest rows_sum\nlift l serial 16\ntile P_sum lanes j 8\n"
        "nest columns_sum\nlift i serial 16\ntile P_sum lanes j {}\n"
    )
    arguments = ("compile", PROGRAMS, "-k", "margins", "--machine", "avx2", "-o", "k.c", "--schedule")
    moac(*arguments, moac.write(text.format(8), "same.schedule"))
    error = moac(*arguments, moac.write(text.format(4), "other.schedule"), status=1).stderr
    assert "other.schedule:9:" in error and "round it in their own way" in error


def test_target_c_has_no_schedule(moac: Moac) -> None:
    assert "has no schedule" in moac("dump", *MATMUL, "--target", "c", "--stage", "schedule", status=2).stderr
    file = moac.write(schedule_of(moac, *MATMUL), "k.schedule")
    assert "needs --target cpu" in moac("verify", *MATMUL, "--target", "c", "--schedule", file, status=2).stderr


def test_the_file_is_an_input_of_the_build(moac: Moac) -> None:
    text = schedule_of(moac, *MATMUL)
    file = moac.write(text, "k.schedule")
    moac("compile", *MATMUL, "--schedule", file, "-o", "k.c", "--depfile", "k.d")
    assert "k.schedule" in (moac.folder / "k.d").read_text(encoding="utf-8")
    moac("compile", *MATMUL, "--schedule", file, "-o", "k.c", "--depfile", file, status=1)
    assert file.read_text(encoding="utf-8") == text


def test_predictions_follow_the_sizes_and_choices_do_not(moac: Moac) -> None:
    def report(size: int) -> dict:
        sizes = [f"-s{name}={size}" for name in "mkn"]
        return moac.json("dump", *MATMUL, "--stage", "schedule", *sizes)["kernels"][0]

    small, large = report(512), report(1024)
    assert 6 < large["predicted_cycles"] / small["predicted_cycles"] < 10
    assert re.sub("//.*", "", small["text"]) == re.sub("//.*", "", large["text"])
