"""The generated functions as a C program meets them: memory, threads, workspace and errors."""

from pathlib import Path

import pytest

from c_builds import CASES, CPU_TARGETS, STRICT
from harness import Moac, execute


def build(folder: Path, target: str, *flags: str) -> Path:
    Moac(folder)("compile", CASES / "calls.moa", "--target", target, "-o", "calls.c")
    checked = ("-fsanitize=signed-integer-overflow,integer-divide-by-zero", "-fsanitize-undefined-trap-on-error")
    sources = (CASES / "calls.c", "calls.c", "-I.", "-Wl,--wrap=malloc", "-lm")
    execute("gcc", "-O2", "-march=native", *STRICT, *checked, *flags, *sources, "-o", "calls", cwd=folder)
    return folder / "calls"


@pytest.fixture(scope="module", params=CPU_TARGETS)
def program(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> Path:
    return build(tmp_path_factory.mktemp(request.param), request.param, "-fopenmp")


@pytest.mark.parametrize(
    "case", ["tails", "unaligned", "far_offsets", "denormals", "own_workspace", "workspace_grows", "errors"]
)
def test_case(program: Path, case: str) -> None:
    execute(program, case, env={"OMP_NUM_THREADS": "3"})


def test_scratch_is_not_on_the_stack(program: Path) -> None:
    script = 'ulimit -s 256 && exec "$0" long_sequence'
    execute("sh", "-c", script, program, env={"OMP_STACKSIZE": "256K", "OMP_NUM_THREADS": "2"})


def test_threads_are_made_once_whatever_the_teams(program: Path) -> None:
    expected = "7\n" if "omp parallel" in (program.parent / "calls.c").read_text() else "0\n"
    assert execute(program, "teams", env={"OMP_NUM_THREADS": "8"}).stdout == expected


def test_same_bits_for_every_team(program: Path) -> None:
    """Each run also calls from inside a parallel region of its own."""
    teams = [
        {"OMP_NUM_THREADS": "1"},
        {"OMP_NUM_THREADS": "2"},
        {"OMP_NUM_THREADS": "7"},
        {"OMP_NUM_THREADS": "100"},
        {"OMP_NUM_THREADS": "4", "OMP_THREAD_LIMIT": "1"},
        {"OMP_NUM_THREADS": "3", "OMP_MAX_ACTIVE_LEVELS": "2"},
    ]
    results = {execute(program, "bits", env=team).stdout for team in teams}
    assert len(results) == 1
    assert "nan" not in results.pop()
