"""Rotations whose amount differs from row to row, on target `cpu`."""

import re

import numpy as np
import pytest

from harness import Moac

A = np.arange(3 * 37, dtype=np.float32).reshape(3, 37)
AMOUNTS = np.array([5, -40, 0], np.int32)
CASES = {
    "s (rot omega<0,1>) A": [np.roll(row, -amount) for row, amount in zip(A, AMOUNTS, strict=True)],
    "(iota m) (rot omega<0,1>) A": [np.roll(row, -amount) for amount, row in enumerate(A)],
    "each <i, j> in <m, n>: (<i> psi A) +.* j rot <i> psi A": [
        [row @ np.roll(row, -j) for j in range(37)] for row in A
    ],
}


@pytest.mark.parametrize("formula", CASES)
def test_each_row_is_cut_where_it_wraps(moac: Moac, formula: str) -> None:
    spec = moac.write(f"kernel k(A: f32<m, n>, s: i32<m>) -> (out: f32<m, n>) {{ out = {formula} }}")
    np.testing.assert_array_equal(moac.run(spec, {"A": A, "s": AMOUNTS})["out"], CASES[formula])
    dump = moac("dump", spec, "--stage", "onf", "--machine", "avx2").stdout
    assert re.search(r"A\[[^]]* \+: 8\]", dump)
    assert not re.search(r"vector\(A\[", dump)
