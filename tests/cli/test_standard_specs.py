"""`moac verify` on every kernel in specs/."""

from pathlib import Path

import pytest

from harness import SPECS, Moac

WITH_KERNELS = [spec for spec in sorted(SPECS.rglob("*.moa")) if "\nkernel " in spec.read_text(encoding="utf-8")]


@pytest.mark.parametrize("target", ["c", "cpu"])
@pytest.mark.parametrize("spec", WITH_KERNELS, ids=lambda spec: spec.stem)
def test_standard_specs(moac: Moac, spec: Path, target: str) -> None:
    # Optimised builds of these kernels are checked against PyTorch and NumPy elsewhere.
    report = moac.json("verify", spec, "--target", target, "--cases", 12, "--work", 2e6, "--cc", "cc -O0")
    assert report["exact"] == (target == "c")
    for kernel in report["kernels"]:
        assert kernel["ok"]
        assert kernel["cases"] - kernel["refusals"] >= 4, kernel
        assert kernel["elements"] > 0
