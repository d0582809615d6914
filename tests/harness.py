"""Runs the built `moac` for the end-to-end tests. The `moac` fixture gives a `Moac` in an empty folder."""

import json
import os
import shutil
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

ROOT = Path(__file__).resolve().parent.parent
SPECS = ROOT / "specs"
BUILD = Path(os.environ.get("MOAC_BUILD_DIR", ROOT / "build")).resolve()
EXECUTABLE = BUILD / "bin" / "moac"
TARGETS = ("c", "cpu", "openacc", "fortran")


def execute(
    *command: object, cwd: Path | None = None, status: int | None = 0, env: Mapping[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    """Runs a program and fails the test unless it exits with `status`. `env` adds to the environment."""
    words = [str(word) for word in command]
    done = subprocess.run(
        words,
        cwd=cwd,
        env={**os.environ, **(env or {})},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=600,
    )
    assert status is None or done.returncode == status, (
        f"{words} exited with {done.returncode}, not {status}\n{done.stdout}{done.stderr}"
    )
    return done


def copy_sources(folder: Path) -> Path:
    """A git repository of the sources as they are now, committed or not."""
    for name in ("compiler", "docs", "examples", "prelude", "runtime", "specs", "tools"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("CMakeLists.txt", "README.md", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)
    git = ("git", "-C", folder, "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false")
    execute(*git, "init", "--initial-branch=main")
    execute(*git, "add", ".")
    execute(*git, "commit", "--message=Sources")
    return folder


@dataclass(frozen=True)
class Moac:
    folder: Path

    def __call__(
        self, *arguments: object, status: int | None = 0, env: Mapping[str, str] | None = None
    ) -> subprocess.CompletedProcess[str]:
        return execute(EXECUTABLE, *arguments, cwd=self.folder, status=status, env=env)

    def json(self, *arguments: object) -> Any:
        """The report of a command, parsed."""
        return json.loads(self(*arguments, "--json").stdout)

    def write(self, text: str, name: str = "spec.moa") -> Path:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    def run(
        self, spec: Path, inputs: Mapping[str, ArrayLike], *options: object, outputs: tuple[str, ...] = ("out",)
    ) -> dict[str, NDArray[Any]]:
        """`moac run` on arrays, which travel as .npy files."""
        files: list[str] = []
        for index, (name, value) in enumerate(inputs.items()):
            np.save(self.folder / f"input{index}.npy", value)
            files += ["-i", f"{name}=input{index}.npy"]
        for index, name in enumerate(outputs):
            files += ["-o", f"{name}=output{index}.npy"]
        self("run", spec, *files, *options)
        return {name: np.load(self.folder / f"output{index}.npy") for index, name in enumerate(outputs)}
