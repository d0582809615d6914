"""What only a device with memory of its own shows: empty and overlapping arrays, resident data, wrong clauses."""

from pathlib import Path

import pytest

from gpu_tools import GPU_CASES, SOURCES, needs_device, needs_gfortran
from harness import Moac, execute

pytestmark = [needs_device, needs_gfortran]

OPENACC = ("-fopenacc", "-foffload=disable")


def build(folder: Path, target: str, right: str = "", wrong: str = "") -> Path:
    """The caller, with `wrong` in the place of `right` in the kernels."""
    source, compiler, *checks = SOURCES[target]
    Moac(folder)("compile", GPU_CASES / "device_calls.moa", "--target", target, "-o", source)
    text = (folder / source).read_text()
    assert right in text
    (folder / source).write_text(text.replace(right, wrong))
    execute(compiler, *checks, "-Werror", *OPENACC, "-c", source, cwd=folder)
    execute("gfortran", *OPENACC, "-I.", GPU_CASES / "device_calls.c", "k.o", "-o", "calls", cwd=folder)
    return folder / "calls"


@pytest.fixture(scope="module", params=SOURCES)
def program(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> Path:
    return build(tmp_path_factory.mktemp(request.param), request.param)


@pytest.mark.parametrize("case", ["overlaps", "overlaps_on_the_device", "empty", "resident"])
def test_case(program: Path, case: str) -> None:
    execute(program, case)


@pytest.mark.parametrize(
    ("target", "right", "wrong"),
    [
        ("openacc", "copyin(b[0:n])", "create(b[0:n])"),
        ("openacc", "copyout(ab[0:n])", "copyout(ab[0:1])"),
        ("fortran", "copyout(ab, cd)", "copyin(ab, cd)"),
    ],
)
def test_the_device_shows_a_wrong_clause_that_the_host_hides(
    tmp_path: Path, target: str, right: str, wrong: str
) -> None:
    program = build(tmp_path, target, right, wrong)
    assert execute(program, "overlaps", status=None).returncode != 0
    execute(program, "overlaps", env={"ACC_DEVICE_TYPE": "host"})
