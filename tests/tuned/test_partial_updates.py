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
