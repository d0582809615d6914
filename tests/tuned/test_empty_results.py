"""A call with nothing to write returns at once, however long its other axes are."""

import numpy as np
import pytest

from harness import Moac


@pytest.mark.parametrize("target", ["c", "cpu", "openacc"])
def test_empty_rows_are_not_visited(moac: Moac, target: str) -> None:
    spec = moac.write("kernel k(A: f32<m, n>) -> (out: f32<m, n>) { out = A (/ omega<1,0>) (+red omega<1>) A }")
    got = moac.run(spec, {"A": np.zeros((2**40, 0), np.float32)}, "--target", target, "--cc", "cc -O0")
    assert got["out"].shape == (2**40, 0)
