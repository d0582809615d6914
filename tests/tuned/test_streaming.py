"""The streaming rule keeps the spec's answer, also where the running maximum is infinite or no term counts."""

from pathlib import Path

import numpy as np
import pytest

from harness import SPECS, Moac

ONE_PASS = Path(__file__).with_name("one_pass.moa")
QUICK = ("--cc", "cc -O0")


def test_every_spelling_matches_the_reference(moac: Moac) -> None:
    moac("verify", ONE_PASS, "-I", SPECS, "--cases", 16, "--work", 600_000, *QUICK)


EDGES = """
kernel edges(s: f32<rows, n>, v: f32<n>, mask: bool<n>, c: f32)
    -> (mean: f32<rows>, scaled: f32<rows>, kept: f32<rows>, shifted: f32<rows>) {
  e = exp(s (- omega<1,0>) (max red omega<1>) s)
  z = (+red omega<1>) e
  mean = (e (/ omega<1,0>) z) +.* v
  scaled = (+red omega<1>) exp((s (- omega<1,0>) (max red omega<1>) s) * c)
  kept = each <i> in <rows>: +red where(mask, <i> psi e / <i> psi z * v, 0)
  shifted = (+red omega<1>) exp(s (- omega<1,0>) ((max red omega<1>) s + log(z)))
}
"""


@pytest.mark.parametrize(("n", "visible"), [(0, 0), (3, 0), (3, 2), (140_000, 70_000)])
def test_infinite_and_missing_terms(moac: Moac, n: int, visible: int) -> None:
    rows = np.tile(np.linspace(-3, 3, n, dtype=np.float32), (7, 1))
    rows[1] = -np.inf
    rows[2, :-1] = -np.inf
    rows[3, 1:] = -np.inf
    rows[4, n // 2 :: n + 1] = np.nan
    rows[5, n // 2 :: n + 1] = np.inf
    rows[6] *= 1e37
    mask = np.arange(n) < visible
    inputs = {"s": rows, "v": np.ones(n, np.float32), "mask": mask, "c": np.float32(0.5)}
    outputs = ("mean", "scaled", "kept", "shifted")
    got = moac.run(moac.write(EDGES), inputs, *QUICK, outputs=outputs)

    with np.errstate(invalid="ignore"):
        exact = rows.astype(np.float64)
        difference = exact - exact.max(axis=1, keepdims=True, initial=-np.inf)
        weights = np.exp(difference) / np.exp(difference).sum(axis=1, keepdims=True)
        expected = {
            "mean": weights.sum(axis=1),
            "scaled": np.exp(difference * 0.5).sum(axis=1),
            "kept": np.where(mask, weights, 0).sum(axis=1),
            "shifted": weights.sum(axis=1),
        }
    for name in outputs:
        np.testing.assert_allclose(got[name], expected[name], rtol=1e-5, atol=0, equal_nan=True, err_msg=name)


def test_a_machine_with_one_thread_has_room_for_its_chunks(moac: Moac) -> None:
    machine = moac.write('{"format_version": 1, "max_threads": 1}', "machine.json")
    spec = moac.write("kernel mean(s: f32<n>, V: f32<n, d>) -> (out: f32<d>) { out = exp(s - max red s) +.* V }")
    moac("verify", spec, "--machine", machine, "-s", "n=3000", "-s", "d=40", *QUICK)


def test_awkward_schedules_match_the_reference(moac: Moac) -> None:
    moac("verify", ONE_PASS.with_name("corners.moa"), "-I", SPECS, "--cases", 20, "--work", 600_000, *QUICK)


SCALED_NORM = "m = max red abs(x); out = m * sqrt(+red (x / m) * (x / m))"
LOG_WEIGHTS = "z = x - max red x; out = +red exp(z - log(+red exp(z)))"


@pytest.mark.parametrize(
    ("body", "x", "expected"),
    [
        (SCALED_NORM, [3e-25, 4e-25], 5e-25),
        (SCALED_NORM, [3e20, 4e20], 5e20),
        (LOG_WEIGHTS, [-1e9] * 4, 1),
        ("out = +red exp(((min red x) - x) / 0.01)", [3000, 3000.015625], 1 + np.exp(-1.5625)),
        ("out = +red exp(x - max red x + iota n)", [1e9, 1e9], 1 + np.e),
        ("out = +red exp((x - (min red x)) * (<0> psi x))", [-2, 100], 1),
        ("out = +red x * rev x * 1e10", [1e30, 1e-30], 2e10),
    ],
)
def test_what_the_spec_keeps_in_range_stays_in_range(moac: Moac, body: str, x: list[float], expected: float) -> None:
    spec = moac.write(f"kernel total(x: f32<n>) -> (out: f32) {{ {body} }}")
    np.testing.assert_allclose(moac.run(spec, {"x": np.array(x, np.float32)}, *QUICK)["out"], expected, rtol=1e-6)


WEIGHTS = """
kernel weights(s: f32<n>, v: f32<n>, k: bool<n>)
    -> (total: f32, squares: f32, cubes: f32, shares: f32, roots: f32, mixed: f32, sharp: f32, some: f32) {
  m = max red s
  w = exp(s - m)
  total = +red w
  squares = +red w * v * w
  cubes = +red pow(w, 3)
  shares = +red (w / total) * (w / total)
  roots = +red pow(w / total, 0.5)
  mixed = +red w * exp(2 * (s - m))
  sharp = (w * w / +red w * w) +.* v
  some = +red w * where(k, w, 0)
}"""


def test_powers_and_products_of_weights_take_one_pass(moac: Moac) -> None:
    loops = moac("dump", moac.write(WEIGHTS), "--stage", "onf").stdout
    assert "share one pass" in loops and "another pass" not in loops


@pytest.mark.parametrize("target", ["cpu", "openacc"])
def test_powers_and_products_of_weights_match_the_reference(moac: Moac, target: str) -> None:
    moac("verify", moac.write(WEIGHTS), "--target", target, "--cases", 12, "--work", 600_000, *QUICK)
