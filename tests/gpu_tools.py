"""What the tests of the GPU targets and of `moac audit` share."""

import json
import shutil
from pathlib import Path
from typing import Any

import pytest

from harness import BUILD, ROOT, SPECS, Moac, execute

GPU_CASES = ROOT / "tests" / "gpu"
CORNERS = GPU_CASES / "corners.moa"
ALL_SPECS = [spec for spec in sorted(SPECS.glob("*.moa")) if "\nkernel " in spec.read_text(encoding="utf-8")] + [
    CORNERS
]
# For each target: the source file, its compiler, and the flags that hold it to the standard.
SOURCES = {
    "openacc": ("k.c", "gcc", "-std=c11", "-Wall", "-Wextra"),
    "fortran": ("k.f90", "gfortran", "-std=f2008"),
}
NVPTX = ("-fopenacc", "-foffload=nvptx-none", "-foffload-options=nvptx-none=-misa=sm_80", "-foffload-options=-lm")


def has_nvptx() -> bool:
    if not shutil.which("gcc") or not shutil.which("gfortran"):
        return False
    return Path(execute("gcc", "-print-prog-name=accel/nvptx-none/mkoffload").stdout.strip()).is_absolute()


def has_device() -> bool:
    """Whether libgomp takes gpu/device_plugin.c. Its interface for plugins changes between versions."""
    return bool(shutil.which("gcc")) and execute("gcc", "-dumpversion").stdout.split(".")[0].strip() == "12"


needs_device = pytest.mark.skipif(not has_device(), reason="needs GCC 12")
needs_audit = pytest.mark.skipif(not (BUILD / "bin" / "moac-audit").exists(), reason="built without Clang 22")
needs_gfortran = pytest.mark.skipif(not shutil.which("gfortran"), reason="needs gfortran")
needs_nvptx = pytest.mark.skipif(not has_nvptx(), reason="needs gfortran and gcc-12-offload-nvptx")


def audit(moac: Moac, source: Path | str, status: int = 0) -> Any:
    return json.loads(moac("audit", source, "--json", status=status).stdout)


def findings_of(report: Any) -> set[tuple[str, str | None]]:
    return {(found["kind"], found["variable"]) for function in report["functions"] for found in function["findings"]}
