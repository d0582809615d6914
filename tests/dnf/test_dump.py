"""`moac dump --stage dnf` in each notation."""

import shutil

import pytest

from harness import SPECS, Moac, execute

SPEC = """
kernel tour(α_x: f32<n>, 行: f32<m, n>, k: i32<m>, inout C: f16<t of T, n>) -> (out: f32<m>, any: bool) {
  A = tran <n, m> reshape rav (行 * 1e-20)
  C = C # 1 rot rev α_x
  out = each <i> in <m>: max red +scan (<i> psi k) take exp(-α_x) / sqrt(n)
  any = or red ((iota n) outer.< k) or.and (1 drop (<1> # k) != i32(A +.* α_x))
}
"""

NAMES = """
kernel names(ϵ: f32, x₁: f32<n>, é: f32<n>, k: i32) -> (out: f32<n>) { out = x₁ + -é * ϵ + <k> psi iota n }
"""


def test_steps_rewrite_the_indexed_expression_a_rule_at_a_time(moac: Moac) -> None:
    spec = moac.write("kernel f(A: f32<m, n>, B: f32<m, n>) -> (out: f32<m>) { out = +red tran (A + B) }")
    kernel = moac.json("dump", spec, "--stage", "dnf", "--steps")["kernels"][0]
    (chain,) = kernel["derivation"]
    assert chain["element"] == "<i> psi out"
    assert [(line["by"], line["text"]) for line in chain["equals"]] == [
        ("definition", "<i> psi (+red tran (A + B))"),
        ("reduce", "+red each <l> in <n>: <l, i> psi (tran (A + B))"),
        ("transpose", "+red each <l> in <n>: <i, l> psi (A + B)"),
        ("scalar function", kernel["stages"][0]["text"]),
    ]
    assert [
        (step["rule"], step["value"]["name"], step["array"], step["value"]["text"]) for step in kernel["steps"]
    ] == [
        ("scalar function", "step", "A + B", "<i, l> psi A + <i, l> psi B"),
        ("transpose", "step_2", "tran step", "<i, l> psi step"),
        ("reduce", "out", "+red step_2", "+red each <l> in <n>: <l, i> psi step_2"),
    ]


def test_json_holds_the_formulas_as_trees(moac: Moac) -> None:
    spec = moac.write("kernel f(x: f32<n>) -> (out: f32) { out = max red x }")
    kernel = moac.json("dump", spec, "--stage", "dnf")["kernels"][0]
    (stage,) = kernel["stages"]
    assert kernel["outputs"] == {"out": stage["name"]}
    index, extent, term = stage["body"]["operands"]
    assert (stage["body"]["reducer"], extent["name"], term["name"], term["operands"]) == ("max", "n", "x", [index])


def test_unicode_is_a_spec(moac: Moac) -> None:
    text = moac("dump", moac.write(SPEC), "--stage", "dnf", "--unicode", "--steps").stdout
    assert "⟨l⟩ ψ α_x" in text
    moac("check", moac.write(text, "unicode.moa"))


@pytest.mark.parametrize("stage", [("dnf",), ("onf", "--target", "c")])
def test_latex_sets_names_and_signs_as_mathematics(moac: Moac, stage: tuple[str, ...]) -> None:
    text = moac("dump", moac.write(NAMES), "--latex", "--stage", *stage).stdout
    for name in (r"{\epsilon}", "x_{1}", r"\acute{e}"):
        assert name in text
    assert "+-" not in text.replace(" ", "")


def test_latex_defines_checked_where_it_is_used(moac: Moac) -> None:
    definition = r"\operatorname{checked}(c, x)$ is"
    assert definition in moac("dump", moac.write(NAMES), "--latex").stdout
    assert definition not in moac("dump", SPECS / "attention.moa", "-k", "decode", "--latex").stdout


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
@pytest.mark.parametrize("stage", [("dnf", "--steps"), ("onf", "--target", "c")])
def test_latex_fits_the_page(moac: Moac, stage: tuple[str, ...]) -> None:
    spec = moac.write((SPECS / "attention.moa").read_text(encoding="utf-8") + SPEC + NAMES)
    moac.write(moac("dump", spec, "--latex", "--stage", *stage).stdout, "dump.tex")
    execute("pdflatex", "-halt-on-error", "-interaction=nonstopmode", "dump.tex", cwd=moac.folder)
    log = (moac.folder / "dump.log").read_text(encoding="latin-1")
    assert "Output written" in log
    assert "Overfull" not in log
