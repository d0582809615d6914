"""`take`, `drop` and `rot` with awkward counts."""

import numpy as np
import pytest

from harness import Moac


@pytest.mark.parametrize("target", ["ref", "c", "cpu"])
def test_a_negated_absolute_count_takes_from_the_end(moac: Moac, target: str) -> None:
    spec = moac.write("kernel k(x: f32<n>, y: f32<m>) -> (out: f32) { out = +red (-abs(n - m)) take x }")
    assert moac.run(spec, {"x": [1, 2, 4, 8], "y": [0, 0]}, "--target", target)["out"] == 12


def test_a_drop_on_nine_axes(moac: Moac) -> None:
    spec = moac.write("kernel k(A: f32<a b c d e f g h i>) -> (out: f32) { out = +red rav (<9> reshape 1) drop A }")
    assert moac.run(spec, {"A": np.arange(512).reshape(9 * (2,))}, "--target", "c")["out"] == 511


def test_the_printed_rotation_holds_for_the_largest_amount(moac: Moac) -> None:
    spec = moac.write("kernel k(x: f32<n>, by: i64) -> (out: f32<n>) { out = by rot x }")
    printed = moac.write(moac("dump", spec, "--stage", "dnf").stdout, "printed.moa")
    for source, target in ((spec, "ref"), (spec, "c"), (spec, "cpu"), (printed, "ref")):
        assert moac.run(source, {"x": [0, 1, 2, 3, 4], "by": 2**63 - 1}, "--target", target)["out"].tolist() == [
            2,
            3,
            4,
            0,
            1,
        ]


def test_a_count_with_too_many_terms_to_expand(moac: Moac) -> None:
    spec = moac.write("""kernel k(x: f32<8>, A: f32<n, m, r>) -> (out: f32) {
      rest = <min(r, 8)> drop x
      rows = each <i> in <r * tau rest>: <m * n> reshape <i * tau rest div (tau rest * r)> psi rest
      out = <r * m * n * 4 + -r * m * n * min(r, 8) div 2> psi rav tran rows
    }""")
    assert "k: ok" in moac("verify", spec, "--target", "c").stdout
