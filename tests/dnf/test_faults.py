"""An element's fault reaches the output on every target, however the formulas around it cancel or fold."""

import numpy as np
import pytest

from harness import Moac

SIGNATURE = "kernel k(x: i32<n>, at: i32<n>) -> (out: i32<n>)"


@pytest.mark.parametrize(
    "formula",
    [
        "i32(g + iota n <= g + iota n)",
        "i32(where(iota n < 1, 0, g) + iota n <= where(iota n < 1, 0, g) + iota n)",
        "i32(iota n + g - g + x < n)",
        "x + i32(0 <= g mod 3 + iota n)",
        "where(g < 2, x, x)",
        "i32(1 < 0 and g < 2)",
        "each <j> in <n>: <1> psi each <i> in <n>: where(<i> psi g < 2, <i> psi x, <1> psi x)",
    ],
)
def test_a_fault_outlives_the_identities(moac: Moac, formula: str) -> None:
    spec = moac.write(f"{SIGNATURE} {{ g = at (psi omega<0,1>) x; out = {formula} }}")
    printed = moac.write(moac("dump", "--stage", "dnf", spec).stdout, "printed.moa")
    for source, target in ((spec, "ref"), (spec, "c"), (printed, "ref")):
        failure = moac("run", source, "--target", target, "-i", "x=<1 2 3>", "-i", "at=<0 7 1>", status=1)
        assert "index out of range" in failure.stderr


def test_nothing_divides_in_an_each_without_cells(moac: Moac) -> None:
    spec = moac.write(
        "kernel k(len: i32<1>) -> (out: i64) { d = <0> psi len; out = +red each <i> in <d>: +red iota (6 div d) }"
    )
    for target in ("ref", "c"):
        assert moac.run(spec, {"len": np.array([0], np.int32)}, "--target", target)["out"] == 0
        assert moac.run(spec, {"len": np.array([2], np.int32)}, "--target", target)["out"] == 6


@pytest.mark.parametrize("target", ["ref", "c"])
def test_rotating_an_empty_axis_divides_nothing(moac: Moac, target: str) -> None:
    spec = moac.write("kernel k(A: f32<m, m>, x: f32<n>) -> (out: f32) { out = <0, 0> psi n rot A }")
    np.save(moac.folder / "A.npy", np.zeros((0, 0)))
    assert (
        "index out of range" in moac("run", spec, "--target", target, "-i", "A=A.npy", "-i", "x=<1>", status=1).stderr
    )


def test_an_element_that_does_not_exist_is_not_divided(moac: Moac) -> None:
    spec = moac.write("kernel k(x: i32<n>, at: i32) -> (out: i32) { out = at psi (x div n) }")
    np.save(moac.folder / "x.npy", np.zeros(0, np.int32))
    for target in ("ref", "c"):
        assert (
            "index out of range"
            in moac("run", spec, "--target", target, "-i", "x=x.npy", "-i", "at=0", status=1).stderr
        )


@pytest.mark.parametrize("target", ["ref", "c", "cpu"])
def test_the_offsets_of_an_empty_array_divide_nothing(moac: Moac, target: str) -> None:
    spec = moac.write("""kernel k(A: f32<n, m>) -> (out: f32<n * m>) {
      out = each <p> in <n * m>: <gamma(rev ungamma(p, rev rho A), rho A)> psi rav A
    }""")
    for A in (np.zeros((0, 3)), np.arange(6).reshape(2, 3)):
        assert moac.run(spec, {"A": A}, "--target", target)["out"].tolist() == A.T.ravel().tolist()
