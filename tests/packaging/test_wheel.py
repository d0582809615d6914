"""The wheel, made around the moac that is already built."""

import sys
from pathlib import Path

import numpy as np
import pytest

from harness import EXECUTABLE, ROOT, copy_sources, execute

PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check")


@pytest.fixture(scope="module")
def environment(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A new environment with the wheel, which is built from a git URL."""
    folder = tmp_path_factory.mktemp("wheel")
    url = f"git+{copy_sources(folder / 'sources').as_uri()}"
    offline = ("--no-deps", "--no-index")
    reuse = f"--config-settings=cmake.define.MOAC_EXECUTABLE={EXECUTABLE}"
    execute(*PIP, "wheel", *offline, "--no-build-isolation", "--no-cache-dir", reuse, "--wheel-dir", folder, url)
    [wheel] = folder.glob("moac-*-abi3-*.whl")
    execute(sys.executable, "-m", "venv", "--without-pip", folder / "env")
    execute(*PIP, "--python", folder / "env" / "bin" / "python", "install", *offline, wheel, env={"PYTHONPATH": ""})
    [packages] = (folder / "env").glob("lib/*/site-packages")
    (packages / "numpy.pth").write_text(str(Path(np.__file__).parent.parent))
    return folder / "env"


def test_command(environment: Path) -> None:
    done = execute(environment / "bin" / "moac", "--version", env={"PYTHONPATH": ""})
    assert done.stdout == execute(EXECUTABLE, "--version").stdout


def test_package_is_typed_and_has_the_standard_specs(environment: Path) -> None:
    [package] = environment.glob("lib/*/site-packages/moac")
    assert (package / "py.typed").exists()
    assert (package / "share" / "moac" / "specs" / "attention.moa").exists()


@pytest.mark.parametrize(
    ("script", "printed"),
    [
        ("decode.py", "[3.321 5.321]"),
        ("kv_cache.py", "[0. 0.] [0.5 5. ] [ 1. 10.] [ 1.5 15. ]"),
        ("gqa.py", "[10. 10. 10. 20. 20. 20.]"),
    ],
)
def test_python_examples(environment: Path, script: str, printed: str) -> None:
    done = execute(environment / "bin" / "python", ROOT / "examples" / "python" / script, env={"PYTHONPATH": ""})
    assert done.stdout.split() == printed.split()
