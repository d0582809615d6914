"""No rewrite loses a term, a zero or a NaN that the spec keeps."""

import numpy as np
import pytest

from harness import Moac

QUICK = ("--cc", "cc -O0")
TARGETS = ["cpu", "openacc"]


def compare_with_reference(moac: Moac, formulas: dict[str, str], inputs: dict[str, object], target: str) -> None:
    """Each formula is a kernel's result, so that one build serves all."""
    parameters = ", ".join(f"{name}: {'bool' if name == 'k' else 'f32'}<n>" for name in inputs)
    lines = "\n".join(f"  {name} = {formula}" for name, formula in formulas.items())
    spec = moac.write(f"kernel all({parameters}) -> ({', '.join(f'{name}: f32' for name in formulas)}) {{\n{lines}\n}}")
    arrays = {name: np.array(value) for name, value in inputs.items()}
    got = moac.run(spec, arrays, "--target", target, *QUICK, outputs=tuple(formulas))
    expected = moac.run(spec, arrays, "--target", "ref", outputs=tuple(formulas))
    for name in formulas:
        np.testing.assert_allclose(got[name], expected[name], rtol=1e-5, atol=0, equal_nan=True, err_msg=name)


@pytest.mark.parametrize("target", TARGETS)
def test_a_shift_that_is_no_maximum_keeps_small_terms(moac: Moac, target: str) -> None:
    spec = moac.write("kernel k(s: f32<n>, w: f32<n>) -> (out: f32) { out = +red exp(s - (+red s) / n) * w }")
    got = moac.run(spec, {"s": [-20, 85, -65], "w": [1, 0, 0]}, "--target", target, *QUICK)["out"]
    np.testing.assert_allclose(got, 2.0611537e-9, rtol=1e-6)
    formulas = {
        "raised": "+red exp(s - max red s + 80) * w",
        "other": "+red exp(s - max red s * w - 20) * w",
        "least": "+red exp((s - min red s) * 0.5 - 80) * w",
        "fallen": "+red exp((+red s) / n - s) * rev w",
        "beside": "+red exp(s - max red where(w > 0, s, -inf) - 30) * where(w > 0, w, 0)",
    }
    compare_with_reference(moac, formulas, {"s": [-20, 85, -65], "w": [1, 0, 0]}, target)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("size", [1e-30, 1e30])
def test_a_factor_that_keeps_terms_in_range_is_not_lost(moac: Moac, target: str, size: float) -> None:
    formulas = {
        "mean": "(w / +red w) +.* w",
        "inverse": "+red w * (1 / (+red w)) * w",
        "scaled": "+red exp(s - max red s) * (w / (max red w)) * (w / (max red w))",
        "gated": "+red exp(s - max red s) * w / (+red exp(s - max red s) * w) * w",
        "foreign": "+red w / (max red w) * w + +red w",
    }
    compare_with_reference(moac, formulas, {"s": np.linspace(0, 1, 3000), "w": np.linspace(0, 3, 3000) * size}, target)


@pytest.mark.parametrize("target", TARGETS)
def test_a_small_scale_stays_inside_its_sum(moac: Moac, target: str) -> None:
    spec = moac.write(
        "kernel k(x: f32<n>, c: f32) -> (a: f32, b: f32) { a = +red x * x * 1e-10; b = +red x * rev x * c }"
    )
    got = moac.run(spec, {"x": [1e19] * 4, "c": 0}, "--target", target, *QUICK, outputs=("a", "b"))
    np.testing.assert_allclose([got["a"], got["b"]], [4e28, 0], rtol=1e-6)


@pytest.mark.parametrize("target", TARGETS)
def test_a_wholly_masked_row_is_as_written(moac: Moac, target: str) -> None:
    weights = "where(k, exp(s - max red where(k, s, -inf)), 0)"
    formulas = {
        "outside": f"({weights} / +red {weights}) +.* v",
        "inside": f"where(k, {weights} / +red {weights}, 0) +.* v",
        "gate": f"(where(+red v > 5, {weights}, 0) / +red {weights}) +.* v",
        "plain": "(where(k, s, 0) / +red where(k, s, 0)) +.* v",
    }
    compare_with_reference(moac, formulas, {"s": [1], "v": [1], "k": [False]}, target)


LATER_PASSES = """
use "attention.moa"
kernel later(Q: f32<m, d>, K: f32<n, d>) -> (columns: f32<n>, rows: f32<m>, linear: f32<n>) {
  visible = (iota m) outer.> iota n
  P = (softmax omega<1>) where(visible, Q +.* tran K, -inf)
  columns = +red P
  rows = (+red omega<1>) P * P
  W = where(visible, Q +.* tran K, 0)
  linear = +red W (/ omega<1,0>) (+red omega<1>) W
}"""


@pytest.mark.parametrize("target", TARGETS)
def test_a_wholly_masked_row_is_not_skipped_in_a_later_pass(moac: Moac, target: str) -> None:
    inputs = {"Q": np.ones((70, 2)), "K": np.ones((200, 2))}
    got = moac.run(moac.write(LATER_PASSES), inputs, "--target", target, *QUICK, outputs=("columns", "rows", "linear"))
    assert np.isnan(got["columns"]).all() and np.isnan(got["linear"]).all() and np.isnan(got["rows"][0])
    np.testing.assert_allclose(got["rows"][1:], 1 / np.arange(1, 70), rtol=1e-5)


PRODUCTS = """
kernel products(c: f32, x: f32<n>, A: f32<n, d>)
    -> (counted: f32, long: f32, columns: f32<d>, rows: f32<d>, flat: f32) {
  counted = *red (iota 100 * c)
  long = *red 0.5 # x
  columns = *red A
  rows = (*red omega<1>) (tran A) * c
  flat = *red rav tran A
}"""


@pytest.mark.parametrize("target", TARGETS)
def test_a_product_is_taken_first_to_last(moac: Moac, target: str) -> None:
    x = np.tile(np.float32([3e20, 1 / 3e20]), 40_000)
    inputs = {"c": 1, "x": x, "A": np.stack([x, x[::-1], x], axis=1)}
    outputs = ("counted", "long", "columns", "rows", "flat")
    got = moac.run(moac.write(PRODUCTS), inputs, "--target", target, *QUICK, outputs=outputs)
    expected = moac.run(moac.write(PRODUCTS), inputs, "--target", "ref", outputs=outputs)
    assert got["counted"] == 0
    for name in outputs:
        np.testing.assert_array_equal(got[name], expected[name], err_msg=name)


@pytest.mark.parametrize("target", TARGETS)
def test_a_power_of_weights_stays_in_range(moac: Moac, target: str) -> None:
    w = "exp(s - max red s)"
    rising = "exp((s - max red s) * -1)"
    formulas = {
        "data": f"+red ({w} * v) * ({w} * v)",
        "raised": f"+red pow({w} * v, 2.5)",
        "small": f"+red pow(where(k, {w} / +red where(k, {w}, 0), 0), 2)",
        "large": f"+red pow({rising} / +red {rising}, 3)",
        "low": "+red pow(exp(4 * (s - max red s)), 0.01)",
        "plain": f"+red pow({w}, 1.5) * {w}",
    }
    early = np.arange(3000) < 2000
    inputs = {"s": np.where(early, -60, 0) + np.linspace(0, 1, 3000), "v": np.where(early, 1e25, 1), "k": early}
    compare_with_reference(moac, formulas, inputs, target)
