"""Arithmetic that overflows must not lead a kernel outside its arrays: such a call is refused."""

import numpy as np
import pytest

from harness import TARGETS, Moac

HUGE = 1 << 62
CALLS = [
    ("requires r >= 0, s >= 0, r + s <= n { out = +red s take r drop x }", HUGE, HUGE),
    ("requires r >= 0, r + 1 < n { out = <r> psi x }", 2**63 - 1, 0),
    ("requires r <= 0, 0 - r < n { out = <0 - r> psi x }", -(2**63), 0),
    ("requires r >= 0, s >= 0 { out = +red rav <r, s> reshape x }", 4, HUGE + 1),
]


def spec_of(moac: Moac, rest: str) -> str:
    return str(moac.write(f"kernel k(x: f32<n>, r: i64, s: i64) -> (out: f32) {rest}"))


@pytest.mark.parametrize("target", ["ref", "c", "cpu"])
@pytest.mark.parametrize(("rest", "r", "s"), CALLS)
def test_a_condition_that_wraps_is_not_believed(moac: Moac, rest: str, r: int, s: int, target: str) -> None:
    inputs = ("-i", "x=<1 2 3 4>", "-i", f"r={r}", "-i", f"s={s}")
    assert "size" in moac("run", spec_of(moac, rest), "--target", target, *inputs, status=1).stderr


@pytest.mark.parametrize("target", ["c", "cpu"])
def test_a_stride_that_wraps_is_refused(moac: Moac, target: str) -> None:
    spec = moac.write("""kernel k(x: f32<n>, y: i8<0, s>) -> (out: f32<16>) {
      out = each <i> in <16>: where(i * s < n, <i * s> psi x, 0)
    }""")
    out = moac.run(spec, {"x": [1, 2, 3, 4], "y": np.zeros((0, 3), np.int8)}, "--target", target)["out"]
    assert out.tolist() == [1, 4] + 14 * [0]
    np.save(moac.folder / "wide.npy", np.zeros((0, 9 * 10**17), np.int8))
    refusal = moac("run", spec, "--target", target, "-i", "x=<1 2 3 4>", "-i", "y=wide.npy", status=1)
    assert "size" in refusal.stderr


@pytest.mark.parametrize("target", TARGETS)
def test_a_bad_row_pointer_is_found_without_walking_the_row(moac: Moac, target: str) -> None:
    spec = moac.write("""kernel k(p: i64<n + 1>, v: f32<z>) -> (out: f32<n>) {
      out = each <i> in <n>: +red each <j> in <<i + 1> psi p - <i> psi p>: <<i> psi p + j> psi v
    }""")
    assert moac.run(spec, {"p": [0, 1, 3], "v": [1, 2, 4]}, "--target", target)["out"].tolist() == [1, 6]
    for pointers in (f"<0, {10**15}>", f"<{2**63 - 2}, {2**63 - 1}>", f"<{-HUGE}, 1>"):
        refusal = moac("run", spec, "--target", target, "-i", f"p={pointers}", "-i", "v=<1 2 4>", status=1)
        assert "index out of range" in refusal.stderr


@pytest.mark.parametrize("target", TARGETS)
def test_a_buffer_whose_bounds_overflow_is_refused(moac: Moac, target: str) -> None:
    spec = moac.write("""kernel k(a: i64, b: i64) -> (out: f32) {
      M = +scan each <i, j> in <min(a, 4294967296), min(b, 4294967296)>: exp(f32(i - j) / 9)
      out = +red rav (M * rev M)
    }""")
    assert "out of memory" in moac("run", spec, "--target", target, "-i", "a=2", "-i", "b=3", status=1).stderr


def test_arithmetic_that_leaves_a_loop_keeps_its_limits(moac: Moac) -> None:
    spec = moac.write("""kernel k(inout A: f32<n, 5>, B: f32<n, 5>, r: i64) -> () {
      A = each <i, j> in <n, 5>: where(j > r, <i, j> psi B + <0, 0> psi A, <i, j> psi A)
    }""")
    dump = moac("dump", spec, "--stage", "onf", "--target", "c").stdout
    assert dump.count(f", {-(2**61)})") == dump.count(f", {2**61}), {-(2**61)})") > 0
