"""Every spec passes the audit and builds into real GPU code, in C and in Fortran."""

from pathlib import Path

import pytest

from gpu_tools import ALL_SPECS, CORNERS, NVPTX, SOURCES, audit, findings_of, needs_audit, needs_nvptx
from harness import SPECS, Moac, execute


@needs_audit
@pytest.mark.parametrize(
    ("spec", "options"),
    [pytest.param(spec, (), id=spec.stem) for spec in ALL_SPECS]
    + [pytest.param(spec, ("--strict",), id=f"{spec.stem}-strict") for spec in (SPECS / "attention.moa", CORNERS)],
)
def test_the_audit_proves_what_we_emit(moac: Moac, spec: Path, options: tuple[str, ...]) -> None:
    moac("compile", spec, "--target", "openacc", "-o", "k.c", *options)
    report = audit(moac, "k.c")
    assert report["functions"]
    assert findings_of(report) == set()
    assert "atomic" not in (moac.folder / "k.c").read_text()


@needs_nvptx
@pytest.mark.parametrize("target", SOURCES)
@pytest.mark.parametrize("spec", ALL_SPECS, ids=lambda spec: spec.stem)
def test_builds_for_nvptx(moac: Moac, spec: Path, target: str) -> None:
    source, compiler, *checks = SOURCES[target]
    moac("compile", spec, "--target", target, "-o", source)
    execute(compiler, *checks, "-Werror", *NVPTX, "-fPIC", "-shared", source, "-o", "k.so", cwd=moac.folder)
    assert b".entry " in (moac.folder / "k.so").read_bytes()
