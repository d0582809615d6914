"""`moac audit` and `moac verify --against` on kernels written by hand."""

from pathlib import Path
from typing import Any

import pytest

from gpu_tools import audit, findings_of, needs_audit
from harness import ROOT, Moac

pytestmark = needs_audit

BY_HAND = ROOT / "examples" / "openacc" / "by_hand.c"
DECODE = ROOT / "examples" / "decode.moa"


def edited(moac: Moac, *edits: tuple[str, str]) -> Path:
    text = BY_HAND.read_text()
    for old, new in edits:
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return moac.write(text, "edited.c")


def strides_of(report: Any) -> dict[str, str | None]:
    return {access["text"]: access["stride"] for access in report["functions"][0]["accesses"]}


def test_a_sound_kernel_passes_with_its_strides(moac: Moac) -> None:
    report = audit(moac, BY_HAND)
    assert (report["passed"], report["not_coalesced"], report["undecided"]) == (True, 0, 0)
    assert strides_of(report)["K[l * dk + j]"] == strides_of(report)["V[l * dv + d]"] == "1"
    assert "lanes on d, stride 1: coalesced" in moac("audit", BY_HAND).stdout


@pytest.mark.parametrize(
    ("old", "new", "kind", "variable"),
    [
        (" reduction(+ : score)", "", "missing-reduction", "score"),
        (" reduction(max : peak)", "", "missing-reduction", "peak"),
        (" reduction(+ : total)", "", "missing-reduction", "total"),
        ("reduction(+ : total)", "reduction(max : total)", "missing-reduction", "total"),
        (" private(share)", "", "missing-private", "share"),
        (" copyin(V[0 : n * dv])", "", "missing-data", "V"),
        (" create(weight[0 : n])", "", "missing-data", "weight"),
        ("K[0 : n * dk]", "K[0 : n]", "missing-data", "K"),
        ("copyin(V[", "create(V[", "missing-data", "V"),
        ("copyout(out[", "copyin(out[", "missing-data", "out"),
        ("#pragma acc atomic update\n", "", "race", "out"),
    ],
)
def test_each_broken_clause_is_caught(moac: Moac, old: str, new: str, kind: str, variable: str) -> None:
    source = edited(moac, (old, new))
    assert findings_of(audit(moac, source, status=1)) == {(kind, variable)}
    assert f"[{kind}]" in moac("audit", source, status=1).stdout


def test_swapped_loops_are_not_coalesced(moac: Moac) -> None:
    rows, columns = "for (int l = 0; l < n; l++) {\n", "for (d = 0; d < dv; d++) {\n"
    directive = "#pragma acc loop vector private(share)\n      "
    report = audit(moac, edited(moac, (rows + directive + columns, columns + directive + rows)))
    assert strides_of(report)["V[l * dv + d]"] == "dv"
    assert report["not_coalesced"] == 1


def kernel(body: str, directive: str = "parallel loop gang") -> str:
    return f"""
static inline long least(long a, long b) {{ return a < b ? a : b; }}
void fill(float *row, int n);
void kernel(float *a, const float *b, const int *map, int n, int m, float (*grid)[m]) {{
  float scratch[8];
  int j, found = 0;
#pragma acc data present(a, b, map, grid)
#pragma acc {directive}
  for (int i = 0; i < n; i++) {{
    {body}
  }}
  grid[0][0] = found;
}}
"""


LANES = "\n#pragma acc loop vector\n"
RACE, UNDECIDED = {("race", "a")}, {("undecided", "a")}


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (LANES + "for (j = 0; j < m; j++) a[i * m + j] += b[j];", set()),
        (LANES + "for (j = 0; j < m; j++) a[j * n + i] = b[j];", set()),
        (LANES + "for (j = m - 1; j >= 0; j--) grid[i][j] = b[j];", set()),
        (LANES + "for (long k = i * 32; k < least(m, i * 32 + 32); k++) a[k] = 0;", set()),
        ("float *row = a + i * m;" + LANES + "for (j = 0; j < m; j++) row[j] = 0;", set()),
        ("a[n - 1 - i] = b[i];", set()),
        ("a[2 * i] = a[2 * i + 1];", set()),
        ("a[i / m * m + i % m] = 0;", set()),
        ("for (j = 0; j < m; j++) a[i] += b[j];", set()),
        (LANES + "for (j = 0; j < m; j++) a[i + j] = 0;", RACE),
        (LANES + "for (j = 0; j <= m; j++) a[i * m + j] = 0;", RACE),
        (LANES + "for (j = 0; j < m; j++) a[i] += b[j];", RACE),
        (LANES + "for (long k = i * 32; k < least(m, i * 32 + 33); k++) a[k] = 0;", RACE),
        ("float *row = a + i;" + LANES + "for (j = 0; j < m; j++) row[j] = 0;", RACE),
        ("a[i] = a[i + 1];", RACE),
        ("a[i / 2] = b[i];", RACE),
        ("if (b[i] > a[0]) a[0] = b[i];", RACE),
        ("for (j = 0; j < 8; j++) scratch[j] = b[j]; a[i] = scratch[3];", {("missing-private", "scratch")}),
        (LANES + "for (int k = 0; k < m; k++) for (j = 0; j < 2; j++) a[i * m + k] = j;", {("missing-private", "j")}),
        ("if (b[i] > 0) found = 1;", {("missing-reduction", "found")}),
        ("a[map[i]] = b[i];", UNDECIDED),
        ("int at = 0; while (b[at] < i) at++; a[at] = 0;", UNDECIDED),
        ("fill(a, i);", {("undecided", None)}),
    ],
)
def test_verdicts_on_subscripts(moac: Moac, body: str, expected: set[tuple[str, str | None]]) -> None:
    fails = any(kind != "undecided" for kind, _ in expected)
    assert findings_of(audit(moac, moac.write(kernel(body), "k.c"), status=int(fails))) == expected


@pytest.mark.parametrize(
    ("directive", "expected"),
    [
        ("parallel loop", RACE),
        ("kernels loop independent", RACE),
        ("parallel loop seq", set()),
        ("parallel loop gang num_gangs(1)", set()),
        ("kernels loop", set()),
        ("serial loop", set()),
    ],
)
def test_only_loops_declared_parallel_can_race(moac: Moac, directive: str, expected: set[tuple[str, str]]) -> None:
    source = moac.write(kernel("a[0] += b[i];", directive), "k.c")
    assert findings_of(audit(moac, source, status=len(expected))) == expected


def test_a_gather_has_no_stride_to_report(moac: Moac) -> None:
    report = audit(moac, moac.write(kernel("a[i] = b[map[i]];", "parallel loop gang vector"), "k.c"))
    verdicts = {access["text"]: access["coalescing"] for access in report["functions"][0]["accesses"]}
    assert verdicts == {"map[i]": "coalesced", "b[map[i]]": "undecided", "a[i]": "coalesced"}


def test_bad_files_are_named(moac: Moac) -> None:
    assert "missing.c" in moac("audit", "missing.c", status=1).stderr
    assert "bad $(name).c:1:" in moac("audit", moac.write("void f( {", "bad $(name).c"), status=1).stderr


def test_include_folders_and_macros_reach_clang(moac: Moac) -> None:
    moac.write("#define AT(i) ((i) * STEP)\n", "include/at.h")
    source = moac.write('#include <openacc.h>\n#include "at.h"\n' + kernel("a[AT(i)] = 0;"), "k.c")
    moac("audit", source, "-I", "include", "-D", "STEP=1")
    moac("audit", source, "-I", "include", "-D", "STEP=0", status=1)


def test_verify_against_passes_a_right_kernel(moac: Moac) -> None:
    moac("verify", DECODE, "--against", BY_HAND)


def test_verify_against_fails_a_wrong_index(moac: Moac) -> None:
    moac("verify", DECODE, "--against", edited(moac, ("V[l * dv + d]", "V[d * n + l]")), status=1)


@pytest.mark.parametrize(
    ("edit", "word"),
    [
        (("int dv) {", "int dv, int extra) {"), "extra"),
        (("const float *restrict V", "const double *restrict V"), "double"),
    ],
)
def test_verify_against_names_a_parameter_that_does_not_match(moac: Moac, edit: tuple[str, str], word: str) -> None:
    assert word in moac("verify", DECODE, "--against", edited(moac, edit), status=1).stderr
