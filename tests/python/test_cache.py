"""The disk cache of compiled kernels."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import moac
from harness import execute

IN_A_NEW_PROCESS = (sys.executable, "-c", "import moac; print(moac.load('spec.moa', target='c').scale([1])[0])")


@pytest.fixture
def cache(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MOAC_CACHE_DIR", str(tmp_path / "cache"))
    Path("factor.moa").write_text("def factor(x) = 2 * x")
    Path("spec.moa").write_text('use "factor.moa"\nkernel scale(x: i32<n>) -> (y: i32<n>) { y = factor(x) }')
    return tmp_path / "cache"


def entries(cache: Path) -> dict[str, int]:
    return {entry.name: entry.stat().st_ino for entry in cache.iterdir()}


def test_a_second_process_reuses_the_entry(cache: Path) -> None:
    assert moac.load("spec.moa", target="c").scale([1]) == 2
    before = entries(cache)
    assert execute(*IN_A_NEW_PROCESS).stdout == "2\n"
    assert entries(cache) == before


def test_whatever_changes_the_code_changes_the_key(cache: Path) -> None:
    assert moac.load("spec.moa").scale([1]) == 2
    assert moac.load("spec.moa", defines={"n": 1}).scale([1]) == 2
    assert moac.load("spec.moa", cflags=["-O1"]).scale([1]) == 2
    assert moac.load("spec.moa", target="c").scale([1]) == 2
    Path("factor.moa").write_text("def factor(x) = 3 * x")
    assert moac.load("spec.moa").scale([1]) == 3
    assert len(entries(cache)) == 5


def test_processes_that_compile_at_once_leave_one_whole_entry(cache: Path) -> None:
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: execute(*IN_A_NEW_PROCESS).stdout, range(4))) == ["2\n"] * 4
    assert len(entries(cache)) == 1


def test_a_cut_off_entry_is_rebuilt(cache: Path) -> None:
    execute(*IN_A_NEW_PROCESS)
    [entry] = cache.iterdir()
    entry.write_bytes(entry.read_bytes()[:5000])
    assert execute(*IN_A_NEW_PROCESS).stdout == "2\n"


def test_a_folder_that_others_can_write_is_not_used(cache: Path) -> None:
    cache.mkdir()
    cache.chmod(0o777)
    with pytest.warns(UserWarning, match="other users can write"):
        assert moac.load("spec.moa", target="c").scale([1]) == 2
    assert entries(cache) == {}
