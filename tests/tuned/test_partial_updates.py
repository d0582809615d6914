"""An `inout` array of which only a box changes."""

import pytest

from harness import TARGETS, Moac


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("pivot", [0, 1, 100, 2**31 - 1])
def test_a_box_that_is_empty_on_two_axes(moac: Moac, pivot: int, target: str) -> None:
    spec = moac.write("""kernel k(inout C: f32<m, n>, A: f32<m, r>, B: f32<r, n>, p: i32) -> () {
      C = each <i, j> in <m, n>: where(i > p and j > p, <i, j> psi C - <i, j> psi A +.* B, <i, j> psi C)
    }""")
    inputs = {"C": [[1, 2], [3, 4]], "A": [[1], [2]], "B": [[1, 1]], "p": pivot}
    assert moac.run(spec, inputs, "--target", target, outputs=("C",))["C"].tolist() == [[1, 2], [3, 4 if pivot else 2]]


@pytest.mark.parametrize("target", TARGETS)
def test_a_copy_of_the_box_is_no_larger_than_the_array(moac: Moac, target: str) -> None:
    spec = moac.write("kernel k(inout x: f32<n>, last: i64) -> () { x = where(iota n < last, rev x, x) }")
    assert moac.run(spec, {"x": [1, 2, 3, 4], "last": 3}, "--target", target, outputs=("x",))["x"].tolist() == [
        4,
        3,
        2,
        4,
    ]


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(("value", "corner"), [("7", 7), ("<i, j> psi A - <1, 1> psi A", -3)])
def test_a_box_with_two_sides_of_64_bits(moac: Moac, value: str, corner: int, target: str) -> None:
    spec = moac.write(f"""kernel k(inout A: f32<n, m>, r: i64, c: i64) -> () {{
      A = each <i, j> in <n, m>: where(i < r and j < c, {value}, <i, j> psi A)
    }}""")
    result = moac.run(spec, {"A": [[1, 2], [3, 4]], "r": 1, "c": 1}, "--target", target, outputs=("A",))
    assert result["A"].tolist() == [[corner, 2], [3, 4]]


@pytest.mark.parametrize("target", TARGETS)
def test_one_row(moac: Moac, target: str) -> None:
    spec = moac.write(
        "kernel k(inout A: f32<n, m>, x: f32<m>, r: i32) -> () { A = each <i> in <n>: where(i == r, x, <i> psi A) }"
    )
    result = moac.run(spec, {"A": [[1, 2], [3, 4]], "x": [8, 9], "r": 1}, "--target", target, outputs=("A",))
    assert result["A"].tolist() == [[1, 2], [8, 9]]
