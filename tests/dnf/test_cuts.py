"""`take` and `drop` with counts that take some proving."""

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
