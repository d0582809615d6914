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


@pytest.mark.parametrize("target", ["cpu", "openacc"])
def test_scores_are_not_computed_outside_the_guard_on_their_keys(moac: Moac, target: str) -> None:
    spec = moac.write("""
def shares(s) { e = exp((s # 1) - max red (s # 1)); return -1 drop (e / +red e) }
kernel k(Q: f32<m, d>, K: f32<n, d>) -> (rows: f32<m>, columns: f32<n>) {
  P = (shares omega<1>) where((iota m) outer.> iota n, tanh(Q +.* tran K), -inf)
  rows = (*red omega<1>) (1 + P)
  columns = max red P
}""")
    assert "k: ok" in moac("verify", spec, "--target", target, "-s", "n=0", "--cc", "cc -O0").stdout
