"""`moac dump --stage dnf` in each notation."""

import shutil

import pytest

from harness import Moac, execute

SPEC = """
kernel tour(α_x: f32<n>, 行: f32<m, n>, k: i32<m>, inout C: f16<t of T, n>) -> (out: f32<m>, any: bool) {
  A = tran <n, m> reshape rav (行 * 1e-20)
  C = C # 1 rot rev α_x
  out = each <i> in <m>: max red +scan (<i> psi k) take exp(-α_x) / sqrt(n)
  any = or red ((iota n) outer.< k) or.and (1 drop (<1> # k) != i32(A +.* α_x))
}
"""


def test_steps_name_each_rule_as_it_fires(moac: Moac) -> None:
    spec = moac.write("kernel f(A: f32<m, n>) -> (out: f32<m>) { out = +red tran A }")
    text = moac("dump", spec, "--stage", "dnf", "--steps").stdout
    assert text.index("1. transpose") < text.index("2. reduce") < text.index("kernel f")
    moac("check", moac.write(text, "steps.moa"))
    steps = moac.json("dump", spec, "--stage", "dnf", "--steps")["kernels"][0]["steps"]
    assert [(step["rule"], step["value"]["text"]) for step in steps] == [
        ("transpose", "<i, l> psi A"),
        ("reduce", "+red each <l> in <n>: <l, i> psi A1"),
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


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
def test_latex_compiles(moac: Moac) -> None:
    text = moac("dump", moac.write(SPEC), "--stage", "dnf", "--latex", "--steps").stdout
    moac.write(text, "dnf.tex")
    execute("pdflatex", "-halt-on-error", "-interaction=nonstopmode", "dnf.tex", cwd=moac.folder)
    assert (moac.folder / "dnf.pdf").stat().st_size > 0
