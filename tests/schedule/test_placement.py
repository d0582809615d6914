"""Where the default schedule computes and stores each stage, and what that costs in traffic and workspace."""

import re

import pytest

from harness import ROOT, Moac

PROGRAMS = ROOT / "tools" / "bench" / "programs.moa"
MARGINS = """kernel k(Q: f32<{m}, d>, K: f32<n, d>) -> (rows: f32<{m}>, columns: f32<n>) {{
  P = tanh(Q +.* tran K)
  rows = (+red omega<1>) P
  columns = +red P
}}"""
HALOS = """
def clamped(A, m, n) = each <i, j> in <m, n>:
  <max(i - 1, 0), j> psi A + <min(i + 2, m - 1), j> psi A - <i, max(j - 3, 0)> psi A
kernel clamps(A: f32<m, n>) -> (B: f32<m, n>) { B = clamped(clamped(clamped(A, m, n), m, n), m, n) }
def ring(x) = 1 rot x - -2 rot x + x * x
kernel wraps(x: f32<n>) -> (y: f32<n>) { y = ring(ring(ring(x))) }
def joined(A) = (1 take A) # (2 drop A * -2 drop A) # (-1 take A)
kernel joins(A: f32<m, n>) -> (B: f32<m, n>) requires m >= 3 { B = joined(joined(joined(A))) }
kernel strides(x: f32<2 * n + 1>) -> (y: f32<n>) {
  e = exp(x)
  y = each <i> in <n>: <2 * i> psi e + <2 * i + 1> psi e + <2 * i + 2> psi e
}
"""


def workspace_of(moac: Moac, *arguments: object) -> int:
    return moac.json("traffic", *arguments, "--machine", "avx512")["workspace_bytes"]


@pytest.mark.parametrize("machine", ["avx2", "avx512"])
@pytest.mark.parametrize("kernel", ["jacobi4", "periodic4", "bordered4"])
def test_four_stencil_steps_move_little_more_than_one(moac: Moac, kernel: str, machine: str) -> None:
    report = moac.json("traffic", PROGRAMS, "-k", kernel, "-sm=2048", "-sn=2048", "--machine", machine)
    assert report["scheduled_bytes"] <= 1.3 * report["minimum_bytes"]


@pytest.mark.parametrize("kernel", ["clamps", "wraps", "joins", "strides"])
def test_regions_are_right_at_every_edge(moac: Moac, kernel: str) -> None:
    spec = moac.write(HALOS)
    stages = re.findall(r"stage \w+", moac("dump", spec, "-k", kernel, "--stage", "schedule").stdout)[:-1]
    regions = moac.write(f"schedule version 1\nkernel {kernel} cpu\n" + " regions\n".join([*stages, ""]), "k.schedule")
    text = moac("dump", spec, "-k", kernel, "--stage", "schedule", "--schedule", regions).stdout
    assert " regions" in text and "stored:" not in text
    small = moac.write(re.sub(r"thread \d+.*", "thread 3", text), "small.schedule")
    assert moac.json("verify", spec, "-k", kernel, "--schedule", small, "--cases", 16)["ok"]


def test_a_sum_can_be_a_region(moac: Moac) -> None:
    assert "stage across regions" in moac("dump", PROGRAMS, "-k", "blur", "--stage", "schedule").stdout
    assert moac.json("verify", PROGRAMS, "-k", "blur", "--cases", 16)["ok"]


def test_the_names_of_sizes_decide_nothing(moac: Moac) -> None:
    square, oblong = (moac.write(MARGINS.format(m=m), f"{m}.moa") for m in "nm")
    workspaces = [
        workspace_of(moac, square, "-sn=4096", "-sd=64"),
        workspace_of(moac, square, "-Dn=4096", "-Dd=64"),
        workspace_of(moac, oblong, "-sm=4096", "-sn=4096", "-sd=64"),
        workspace_of(moac, oblong, "-Dm=4096", "-Dn=4096", "-sd=64"),
    ]
    assert max(workspaces) < 4096**2 // 4
    texts = [moac("dump", spec, "--stage", "schedule").stdout for spec in (square, oblong)]
    assert len({tuple(re.findall(r"^  stage \w+ \w+", text, re.MULTILINE)) for text in texts}) == 1


def test_a_sum_over_all_the_scores_stores_none(moac: Moac) -> None:
    spec = moac.write(
        "def g(Q, K) = +red rav tanh(Q +.* tran K)\n"
        "kernel total(Q: f32<B, h, n, d>, K: f32<B, h, n, d>) -> (y: f32<h>) { y = +red (g omega<2,2>)(Q, K) }"
    )
    schedule = moac("dump", spec, "--stage", "schedule").stdout
    assert re.findall("stored: (.*)", schedule) == ["f32<h, B>"] and "stage y_sum blocks" in schedule


@pytest.mark.parametrize("weights", ["tran (unpack omega<1>) W", "(tran W mod 16) # (tran W div 16)"])
def test_unpacked_weights_are_not_stored(moac: Moac, weights: str) -> None:
    spec = moac.write(
        "def unpack(q) = (q mod 16) # (q div 16)\n"
        f"kernel k(W: i8<m, n>, X: f32<b, 2 * n>) -> (Y: f32<b, m>) {{ Y = X +.* ({weights}) }}"
    )
    assert "stored:" not in moac("dump", spec, "--stage", "schedule").stdout


def test_a_projection_is_not_computed_again_for_each_query(moac: Moac) -> None:
    spec = moac.write(
        "kernel k(Q: f32<m, d>, X: f32<n, e>, W: f32<e, d>) -> (y: f32<m>) {\n"
        "  K = X +.* W\n  y = (+red omega<1>) tanh(Q +.* tran K)\n}"
    )
    assert re.findall("stored: (.*)", moac("dump", spec, "--stage", "schedule").stdout) == ["f32<d, n>"]


def test_a_region_that_wraps_around_an_empty_axis_reads_nothing(moac: Moac) -> None:
    spec = moac.write(
        "kernel k(x: f32<n>, W: f32<m, n>) -> (y: f32<m>) {\n  a = exp(x)\n"
        "  y = each <i> in <m>: +red (<i> psi W) * (<(i + 1) mod n> psi a + <i mod n> psi a)\n}"
    )
    file = moac.write("schedule version 1\nkernel k cpu\nstage a regions\n", "k.schedule")
    assert moac.json("verify", spec, "--schedule", file, "-sn=0", "-sm=6")["ok"]


def test_a_computed_vector_leaves_the_rows_to_the_threads(moac: Moac) -> None:
    for vector in ("x * g", "exp(x)"):
        spec = moac.write(f"kernel k(W: f32<m, n>, x: f32<n>, g: f32<n>) -> (y: f32<m>) {{ y = W +.* ({vector}) }}")
        assert re.search(r"nest y_sum\n(.*//.*\n)* *lift i thread", moac("dump", spec, "--stage", "schedule").stdout)
