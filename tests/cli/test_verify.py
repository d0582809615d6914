"""`moac verify` itself, and every standard spec under it."""

import json

import numpy as np
import pytest

from harness import Moac

SHIFT = "kernel shift(x: f32<n>) -> (out: f32<n>) { out = x + 1.5 }\n"


def miscompiling(moac: Moac, wrong: str, flags: str = "") -> tuple[str, ...]:
    """Options that build `wrong` in place of each 1.5."""
    script = f'for a; do case "$a" in *kernels.c) sed -i "s/1\\.5f/{wrong}/" "$a";; esac; done\nexec cc {flags} "$@"\n'
    return ("--target", "c", "--cc", f"sh {moac.write(script, 'wrong-cc').name}")


def test_own_inputs(moac: Moac) -> None:
    assert (
        moac("verify", moac.write(SHIFT), "-i", "x=<1, nan>", "--target", "c").stdout
        == "shift: ok, 1 case, bit for bit\n"
    )


def test_a_miscompiled_kernel_fails_and_its_inputs_are_saved(moac: Moac) -> None:
    options = miscompiling(moac, "1.501f")
    done = moac("verify", moac.write(SHIFT), *options, "--save", "failed", status=1)
    assert done.stdout.startswith("shift: FAILED at n=1: <0> psi out is ")
    assert np.load(moac.folder / "failed/shift/x.npy").shape == (1,)
    assert moac("verify", "spec.moa", *options, "-i", "failed/shift/x.npy", status=1).stdout == done.stdout


def test_saving_a_failure_destroys_nothing(moac: Moac) -> None:
    options = (*miscompiling(moac, "2.5f"), "--save", ".", "--json")
    (moac.folder / "shift").mkdir()
    np.save(moac.folder / "shift/x.npy", [0.1])
    done = moac("verify", moac.write(SHIFT), *options, "-i", "shift/x.npy", status=1)
    assert "would destroy the input" in done.stderr
    assert json.loads(done.stdout)["kernels"][0]["max_error_share"] is None
    assert np.load(moac.folder / "shift/x.npy").tolist() == [0.1]


def test_the_error_is_a_share_of_its_bound(moac: Moac) -> None:
    arguments = ("verify", moac.write("kernel f(x: f32<n>) -> (out: f32) { out = +red 1e30 * x }"), "--cases", 8)
    [kernel] = moac.json(*arguments)["kernels"]
    assert kernel["max_error"] > 1e20
    assert 0 < kernel["max_error_share"] <= 1
    assert moac(*arguments).stdout == f"f: ok, 8 cases, largest error {kernel['max_error_share']:.0%} of its bound\n"


def test_a_kernel_that_exits_repeats_nothing(moac: Moac) -> None:
    moac.write('#include <stdio.h>\n#include <stdlib.h>\nstatic float quit(void) { puts("bye"); exit(3); }\n', "quit.h")
    spec = moac.write(SHIFT.replace("shift", "sound").replace("1.5", "2.5") + SHIFT)
    # A sanitized build would look for leaks as the kernel exits, and change its status.
    options, env = miscompiling(moac, "quit()", "-include quit.h"), {"LSAN_OPTIONS": "detect_leaks=0"}
    first, second = moac("verify", spec, *options, status=1, env=env).stdout.splitlines()
    assert first.startswith("sound: ok")
    assert second.endswith("it ended its process with status 3")


ROWS = "kernel f(start: i32<m + 1>, v: f32<z>, x: f32<m>, k: i32) -> (y: f32<m>) {{ y = each <i> in <m>: {} }}"
FIRST, NEXT = "(<i> psi start)", "(<i + 1> psi start)"


@pytest.mark.parametrize(
    "row",
    [
        f"+red each <j> in <{NEXT} - {FIRST}>: <j + {FIRST}> psi v",
        f"+red each <j> in <abs({NEXT} - {FIRST})>: sin(f32(j))",
        f"+red rav each <a, b> in <{FIRST}, {NEXT}>: +red each <c> in <a * b>: sin(f32(c))",
        f"+red each <j> in <1000000 * {FIRST}>: sin(f32(j))",
        "+red each <j> in <k * k * k * k>: sin(f32(j))",
        "+red each <j> in <i64(exp(8 * <i> psi x))>: sin(f32(j))",
    ],
)
def test_extents_from_data_take_bounded_work(moac: Moac, row: str) -> None:
    [kernel] = moac.json("verify", moac.write(ROWS.format(row)), "--target", "c", "--work", 1e6)["kernels"]
    assert kernel["cases"] - kernel["refusals"] >= 8


def test_rows_between_offsets_are_not_all_empty(moac: Moac) -> None:
    spec = moac.write(
        "kernel f(start: i32<m + 1>, column: i32<z>, x: f32<n>) -> (y: f32<m>) { y = each <i> in <m>: "
        f"+red each <j> in <{NEXT} - {FIRST}>: 1.5 * (<j + {FIRST}> psi column) psi x }}"
    )
    options = (*miscompiling(moac, "2.5f"), "-s", "n=5", "-s", "z=9")
    assert "FAILED" in moac("verify", spec, *options, "-s", "m=20", "--cases", 4, status=1).stdout


def test_conditions_that_nothing_meets(moac: Moac) -> None:
    spec = moac.write("kernel f(x: f32<n>) -> (out: f32) requires n * n == 2 { out = +red x }")
    assert "found no sizes" in moac("verify", spec, "--target", "c", status=1).stderr


def test_a_kernel_that_always_fails_is_not_verified(moac: Moac) -> None:
    spec = moac.write("kernel f(k: i32) -> (out: i32) { out = 1 div (k * k - k * k) }")
    assert "NOT VERIFIED" in moac("verify", spec, "--target", "c", status=1).stdout
