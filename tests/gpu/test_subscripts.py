"""Fortran's subscripts, one for each axis."""

from harness import Moac


def test_a_guarded_subscript_that_two_arrays_share(moac: Moac) -> None:
    spec = moac.write(
        "kernel k(A: f32<m, r>, B: f32<m, r>, at: i32<n, 1>) -> (out: f32<n, r>) { out = at psi max(A, B) }"
    )
    assert "k: ok" in moac("verify", spec, "--target", "fortran").stdout
