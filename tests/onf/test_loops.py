"""The shape of the loops of target `c`, read from `moac dump --stage onf`."""

import re
import shutil
from collections.abc import Iterator
from typing import Any

import numpy as np
import pytest

from harness import ROOT, Moac, execute

DECODE = ROOT / "examples" / "decode.moa"


def statements(block: list[Any]) -> Iterator[Any]:
    for statement in block:
        yield statement
        for part in ("body", "then", "else"):
            yield from statements(statement.get(part, []))


def kernel_of(moac: Moac, spec: str) -> Any:
    return moac.json("dump", moac.write(spec), "--stage", "onf", "--target", "c")["kernels"][0]


def loops_of(block: list[Any]) -> list[Any]:
    return [statement for statement in statements(block) if statement["kind"] == "loop"]


@pytest.mark.parametrize(
    "spec",
    [
        "kernel f(a: f32<n>, b: f32<m>) -> (out: f32<n + m>) { out = a # b }",
        "kernel f(a: f32<n>, b: f32<m>) -> (out: f32) { out = +red a # b # a }",
        "kernel f(a: f32<n>) -> (out: f32<n>) requires n > 1 { out = (1 rot a) + (-1 rot a) }",
        "kernel f(a: f32<n>, k: i64) -> (out: f32<n>) { out = k rot a }",
        "kernel f(A: f32<n, m>) -> (out: f32<n, m>) { out = (<1, -1> rot A) - A }",
        "kernel f(A: f32<n, m>, B: f32<n, k>) -> (out: f32<n, m + k>) { out = A (# omega<1,1>) B }",
        "kernel f(A: f32<n, m>, B: f32<k, m>) -> (out: f32) { out = +red rav A # B }",
        "kernel f(A: f32<n, m>) -> (out: f32<n * m>) requires n > 1 { out = rav 1 rot A }",
        "kernel f(a: f32<n>, b: f32<m>, k: i64) -> (out: f32<n + m>) { out = k rot a # b }",
        "kernel f(a: f32<n>, j: i32, k: i32) -> (out: f32<n>) { out = j rot k rot a }",
    ],
)
def test_inner_loops_have_no_branch_and_no_mod(moac: Moac, spec: str) -> None:
    kernel = kernel_of(moac, spec)
    inner = [loop for loop in loops_of(kernel["body"]) if not loops_of(loop["body"])]
    assert inner
    assert kernel["buffers"] == []
    for loop in inner:
        assert not re.search(r"\b(if|where|mod|div|min|max)\b", str(loop["body"])), loop


@pytest.mark.parametrize("requires", ["requires n > 0", ""])
def test_a_selection_reads_one_row(moac: Moac, requires: str) -> None:
    spec = f"kernel f(A: f32<n, m>, B: f32<n, m>) -> (out: f32) {requires} {{ out = <0> psi +red tran (A + B) }}"
    kernel = kernel_of(moac, spec)
    [loop] = loops_of(kernel["body"])
    assert (loop["end"], kernel["buffers"]) == ("m", [])
    assert f"A[{loop['index']}] + B[{loop['index']}]" in loop["body"][0]["value"]


def test_a_scan_is_one_loop(moac: Moac) -> None:
    [loop] = loops_of(kernel_of(moac, "kernel f(x: f32<n>) -> (out: f32<n>) { out = +scan x }")["body"])
    assert (loop["begin"], loop["end"]) == ("0", "n")


@pytest.mark.parametrize("target", ["c", "cpu"])
def test_a_scan_too_long_to_store_is_a_running_total(moac: Moac, target: str) -> None:
    spec = moac.write("kernel f(k: i64) -> (out: i64) { out = +red +scan (iota k) mod 7 }")
    body = moac.json("dump", spec, "--stage", "onf", "--target", target)["kernels"][0]["body"]
    assert not any(loops_of(inner["body"]) for loop in loops_of(body) for inner in loops_of(loop["body"]))
    count = 3_000_000
    assert moac.run(spec, {"k": count}, "--target", target)["out"] == np.cumsum(np.arange(count) % 7).sum()


def test_an_append_writes_one_row(moac: Moac) -> None:
    spec = "kernel f(inout K: f32<t of T, d>, k: f32<d>) -> (out: f32) { K = K # k; out = 0 }"
    [loop] = loops_of(kernel_of(moac, spec)["body"])
    assert loop["end"] == "d"


@pytest.mark.parametrize("step", ["x * x + x", "where(x > 0, x * x, x + 1)", "x - (+red x * x)"])
def test_the_source_is_linear_in_the_spec(moac: Moac, step: str) -> None:
    def size(lines: int) -> int:
        spec = "kernel f(x: f32<n>) -> (out: f32<n>) {\n" + f"x = {step}\n" * lines + "out = x }"
        moac("compile", moac.write(spec), "--target", "c", "-o", "k.c")
        return (moac.folder / "k.c").stat().st_size

    assert size(200) < 12 * size(20)


@pytest.mark.parametrize("target", ["c", "cpu"])
@pytest.mark.parametrize("step", ["p (psi omega<0,1>) p", "1 rot p", "-1 drop 0 # p"])
def test_chains_of_views_stay_linear(moac: Moac, step: str, target: str) -> None:
    def size(lines: int) -> int:
        spec = "kernel f(p: i32<n>) -> (out: i32<n>) {\n" + f"p = {step}\n" * lines + "out = p }"
        moac("compile", moac.write(spec), "--target", target, "-o", "k.c")
        return (moac.folder / "k.c").stat().st_size

    assert size(160) < 2.3 * size(80)


def test_the_dump_shows_the_offsets(moac: Moac) -> None:
    dump = moac("dump", DECODE, "-k", "decode", "--stage", "onf", "--target", "c").stdout
    assert re.search(r"K\[\w+\*dk \+ \w+\]", dump)
    assert re.search(r"V\[\w+\*dv \+ \w+\]", dump)
    assert "×dk" in moac("dump", DECODE, "--stage", "onf", "--target", "c", "--unicode").stdout


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not installed")
@pytest.mark.parametrize("target", ["c", "cpu"])
def test_the_latex_compiles(moac: Moac, target: str) -> None:
    spec = DECODE.read_text(encoding="utf-8") + "kernel a_b(θ_1: f32<長>) -> (o: f32) { o = max red θ_1 * 1e-30 }"
    moac.write(moac("dump", moac.write(spec), "--stage", "onf", "--target", target, "--latex").stdout, "onf.tex")
    execute("pdflatex", "-halt-on-error", "-interaction=nonstopmode", "onf.tex", cwd=moac.folder)
