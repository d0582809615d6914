"""Every attention kernel in specs/, on every target, against answers recorded from PyTorch."""

import dataclasses
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from accuracy import cases
from accuracy.cases import Array, Case, kernels, results_of
from harness import BUILD, ROOT, SPECS, TARGETS, execute

each_target = pytest.mark.parametrize("target", TARGETS)


def assert_within(results: list[Array], expected: list[Array], tolerance: float) -> None:
    """The tolerance is absolute up to a magnitude of 1, and relative to the largest element past that."""
    for result, wanted in zip(results, expected, strict=True):
        assert result.shape == wanted.shape
        assert_allclose(result, wanted, rtol=0, atol=tolerance * max(1, np.abs(wanted).max()), equal_nan=False)


@pytest.fixture(scope="module")
def f64_specs(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("f64")
    for spec in SPECS.glob("*.moa"):
        (folder / spec.name).write_text(spec.read_text(encoding="utf-8").replace(": f32", ": f64"), encoding="utf-8")
    return folder


def test_no_attention_kernel_lacks_a_case() -> None:
    specs = [spec.stem for spec in SPECS.glob("attention*.moa")] + ["prefill", "backward"]
    declared = {(spec, kernel) for spec in specs for kernel in kernels(spec, "c")}
    assert declared == {(case.spec, case.kernel) for case in cases.ALL}


@each_target
@pytest.mark.parametrize("case", cases.ALL, ids=lambda case: case.name)
def test_f32(case: Case, target: str) -> None:
    results = results_of(kernels(case.spec, target)[case.kernel], case)
    assert_within(results, case.expected("f64"), 2e-6)
    assert_within(results, case.expected("f32"), 2e-6)


@each_target
@pytest.mark.parametrize("case", cases.MANY_QUERIES, ids=lambda case: case.name)
def test_f64(case: Case, target: str, f64_specs: Path) -> None:
    wide = dataclasses.replace(case, arguments={key: x.astype(np.float64) for key, x in case.arguments.items()})
    results = results_of(kernels(f64_specs / f"{case.spec}.moa", target)[case.kernel], wide)
    assert_within(results, case.expected("f64"), 1e-14)


@each_target
@pytest.mark.parametrize("n", [4, 64, 4096])
def test_median_and_worst_error_over_many_draws(target: str, n: int) -> None:
    decode = kernels("attention", target).decode
    errors = []
    for draw in range(300 if n < 4096 else 20):
        inputs = cases.normal(f"draw {draw}", q=(64,), K=(n, 64), V=(n, 64))
        q, K, V = (array.astype(np.float64) for array in inputs.values())
        weights = np.exp(K @ q / 8)
        errors.append(np.abs(decode(**inputs) - weights @ V / weights.sum()).max())
    assert np.median(errors) <= 2e-7
    assert max(errors) <= 2e-6


def test_the_printed_tables_have_the_papers_figures() -> None:
    path = {"PYTHONPATH": f"{ROOT / 'tests'}:{BUILD / 'python'}"}
    printed = " ".join(execute(sys.executable, "-m", "accuracy.tables", env=path).stdout.split())
    assert "<3.3210, 5.3210>" in printed
    assert "n=1024 0.52 n=4096 2.10" in printed
    assert "T=16 0.01 0.08 T=64 0.03 1.10 T=256 0.13 16.97 T=1024 0.52 269.22" in printed
    assert "hkv=32 16.78 16.79 hkv=8 4.19 4.21 hkv=4 2.10 2.11 hkv=1 0.52 0.54" in printed
