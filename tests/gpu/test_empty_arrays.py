"""Empty arrays on the GPU targets."""

import pytest

from harness import Moac


@pytest.mark.parametrize("target", ["openacc", "fortran"])
def test_a_result_that_is_always_empty(moac: Moac, target: str) -> None:
    spec = moac.write("kernel k(x: bool<m, n>) -> (out: bool<0, 0>) { out = <-m, -n> drop x }")
    assert "k: ok" in moac("verify", spec, "--target", target).stdout


def test_a_check_on_the_lanes_stays_under_its_guard(moac: Moac) -> None:
    spec = moac.write("""kernel k(x: f32<m>, at: i64<n, r>) -> (out: f32<n>) {
      out = each <i> in <n>: +red each <j> in <r>: (<0, j> psi at) psi x
    }""")
    [gang, _] = moac.json("dump", spec, "--stage", "onf", "--target", "openacc")["kernels"][0]["checks"]
    assert [one["kind"] for one in gang["body"] if one["kind"] in ("if", "loop")] == ["if"]
