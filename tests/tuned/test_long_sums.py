"""The error of an f32 sum does not grow with its length. Equal terms are the worst case, as their errors add up."""

import numpy as np
import pytest

from harness import Moac

TERM = np.float32(0.7)
SUMS = {
    "scan": ("", "<n - 1> psi +scan x"),
    "whole": ("", "+red x"),
    "dot": ("", "x +.* (x / x)"),
    "columns": ("3", "+red A"),
    "rows": ("3", "(+red omega<1>) <3, n> reshape A"),
    "column_scan": ("3", "<n - 1> psi +scan A"),
    "rows_then_all": ("", "(+red (+red omega<1>) <3, n> reshape (A * (A / A))) / 3"),
    "columns_then_all": ("", "max red +red A * (A / A)"),
    "ragged": ("", "max red each <i> in <3>: +red (n - min(n, i)) take x"),
    "weighted": ("3", "(x / +red x) +.* A * n"),
    "softmax": ("3", "softmax(x) +.* A * n"),
}


@pytest.mark.parametrize("target", ["cpu", "openacc"])
def test_long_sums_do_not_drift(moac: Moac, target: str) -> None:
    n = 3_000_000
    kernels = "\n".join(
        f"kernel {name}_(x: f32<n>, A: f32<n, 3>) -> (out: f32{shape and f'<{shape}>'}) {{ out = {formula} }}"
        for name, (shape, formula) in SUMS.items()
    )
    spec = moac.write('use "attention.moa"\n' + kernels)
    inputs = {"x": np.full(n, TERM), "A": np.full((n, 3), TERM)}
    for name in SUMS:
        got = moac.run(spec, inputs, "-k", f"{name}_", "--target", target, "--cc", "cc -O1")["out"]
        np.testing.assert_allclose(got, n * float(TERM), rtol=1e-6, err_msg=name)


def test_target_c_keeps_the_order_written(moac: Moac) -> None:
    x = np.full(1_000_000, TERM)
    spec = moac.write("kernel running(x: f32<n>) -> (out: f32<n>) { out = +scan x }")
    np.testing.assert_array_equal(moac.run(spec, {"x": x}, "--target", "c")["out"], np.cumsum(x, dtype=np.float32))


@pytest.mark.parametrize("rows", [1, 16])
def test_the_f64_total_follows_a_maximum_that_keeps_rising(moac: Moac, rows: int) -> None:
    machine = moac.write('{"format_version": 1, "max_threads": 1}', "machine.json")
    spec = moac.write('use "prefill.moa"\nkernel k(Q: f32<m, 1>, K: f32<n, 1>, V: f32<n, 2>) -> (out: f32<m, 2>) {'
                      " out = attend_full(Q, K, V) }")  # fmt: skip
    K = np.linspace(0, 9, 50_001, dtype=np.float32)[:, None]
    V = np.hstack([K, np.cos(K) + 2])
    got = moac.run(spec, {"Q": np.ones((rows, 1)), "K": K, "V": V}, "--machine", machine, "--cc", "cc -O0")["out"]
    weights = np.exp(K.astype(np.float64).T)
    np.testing.assert_allclose(got, np.tile(weights @ V / weights.sum(), (rows, 1)), rtol=1e-6)
