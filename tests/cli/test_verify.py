"""`moac verify` itself, and every standard spec under it."""

import numpy as np

from harness import Moac

SHIFT = "kernel shift(x: f32<n>) -> (out: f32<n>) { out = x + 1.5 }\n"


def test_own_inputs(moac: Moac) -> None:
    assert (
        moac("verify", moac.write(SHIFT), "-i", "x=<1, nan>", "--target", "c").stdout
        == "shift: ok, 1 case, bit for bit\n"
    )


def test_a_miscompiled_kernel_fails_and_its_inputs_are_saved(moac: Moac) -> None:
    script = 'for a; do case "$a" in *kernels.c) sed -i "s/1\\.5f/1.501f/" "$a";; esac; done\nexec cc "$@"\n'
    options = ("--target", "c", "--cc", f"sh {moac.write(script, 'wrong-cc').name}")
    done = moac("verify", moac.write(SHIFT), *options, "--save", "failed", status=1)
    assert done.stdout.startswith("shift: FAILED at n=1: <0> psi out is ")
    assert np.load(moac.folder / "failed/shift/x.npy").shape == (1,)
    assert moac("verify", "spec.moa", *options, "-i", "failed/shift/x.npy", status=1).stdout == done.stdout


def test_conditions_that_nothing_meets(moac: Moac) -> None:
    spec = moac.write("kernel f(x: f32<n>) -> (out: f32) requires n * n == 2 { out = +red x }")
    assert "found no sizes" in moac("verify", spec, "--target", "c", status=1).stderr


def test_a_kernel_that_always_fails_is_not_verified(moac: Moac) -> None:
    spec = moac.write("kernel f(k: i32) -> (out: i32) { out = 1 div (k * k - k * k) }")
    assert "NOT VERIFIED" in moac("verify", spec, "--target", "c", status=1).stdout
