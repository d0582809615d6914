"""A gather from an empty intermediate array, whose result nothing needs."""

import pytest

from harness import TARGETS, Moac


@pytest.mark.parametrize("target", TARGETS)
def test_the_gathered_sum_is_not_computed(moac: Moac, target: str) -> None:
    spec = moac.write("""kernel k(lens: i64<m>, A: f32<r, n>, at: i64<n, 1>, w: f32<n>) -> (out: f32<m, n>) {
      sums = each <b> in <m>: +red exp((<b> psi lens) take A)
      out = (iota m) (rot omega<0,1>) (at psi sums) max.* w
    }""")
    assert "k: ok" in moac("verify", spec, "--target", target).stdout
