"""All that decides a kernel's code, and moac's commands on it."""

import argparse
import json
import os
import shlex
import subprocess
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from . import _sources
from ._errors import CompileError
from ._signature import Declaration, declarations_of

EXECUTABLE = Path(__file__).parent / "bin" / "moac"
STANDARD_SPECS = Path(__file__).parent / "share" / "moac" / "specs"

_NAMED_MACHINES = ("host", "sse2", "avx2", "avx512", "neon")


class Recipe(NamedTuple):
    """Pickles hold it as a plain tuple, so a new member goes last and has a default."""

    # The spec comes first.
    sources: tuple[_sources.File, ...]
    machine: _sources.File | None
    target: str
    defines: tuple[tuple[str, int], ...]
    options: tuple[str, ...]
    # Empty for the environment's.
    cc: tuple[str, ...]
    cflags: tuple[str, ...]
    depfile: str | None = None
    schedule: _sources.File | None = None

    @property
    def files(self) -> tuple[_sources.File, ...]:
        return (*self.sources, *(file for file in (self.machine, self.schedule) if file))

    @property
    def spec(self) -> Path:
        return Path(self.sources[0][0])


def run(command: Sequence[str], folder: Path | None = None) -> subprocess.CompletedProcess[str]:
    try:
        done = subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace"
        )
    except OSError as error:
        raise CompileError(f"cannot run {command[0]}: {error.strerror}") from error
    if done.returncode != 0:
        raise CompileError(done.stderr.strip() or f"{command[0]} exited with status {done.returncode}")
    return done


def _run_on_copies(recipe: Recipe, command: str, *options: str) -> subprocess.CompletedProcess[str]:
    with tempfile.TemporaryDirectory() as folder:
        originals = _sources.write(recipe.files, Path(folder))
        copies = list(originals)
        machine = ["--machine", copies[len(recipe.sources)]] if recipe.machine else []
        schedule = ["--schedule", copies[-1]] if recipe.schedule and command != "check" else []
        try:
            return run([str(EXECUTABLE), command, copies[0], *machine, *schedule, *options])
        except CompileError as error:
            message = str(error)
    for copy, original in originals.items():
        message = message.replace(copy, original)
    raise CompileError(message)


def _scheduled_kernels(recipe: Recipe) -> set[str]:
    lines = recipe.schedule[1].decode("utf-8-sig", "replace").splitlines() if recipe.schedule else []
    return {words[1] for words in map(str.split, lines) if len(words) > 1 and words[0] == "kernel"}


def run_on_kernel(recipe: Recipe, declared: Declaration, command: str, *options: str) -> str:
    """What the command prints."""
    fixed = [f"-D{size}={value}" for size, value in recipe.defines if size in declared.sizes]
    if declared.name not in _scheduled_kernels(recipe):
        recipe = recipe._replace(schedule=None)
    choice = ("--target", recipe.target, "-k", declared.name)
    return _run_on_copies(recipe, command, *options, *choice, *fixed, *recipe.options).stdout


def declarations(recipe: Recipe) -> list[Declaration]:
    return declarations_of(json.loads(_run_on_copies(recipe, "check", "--json").stdout))


def compiler_words(command: str) -> tuple[str, ...]:
    """A relative path is made absolute, since the compiler runs in another folder."""
    words = shlex.split(command)
    return (str(Path(words[0]).absolute()), *words[1:]) if words and os.sep in words[0] else tuple(words)


def _read(path: str) -> _sources.File:
    return str(Path(path).absolute()), _sources.read_file(Path(path))


def _files_named_by(
    options: Sequence[str],
) -> tuple[list[Path], _sources.File | None, str | None, str | None, tuple[str, ...]]:
    """The folders of -I, the machine file, the schedule file, the depfile, and the other options."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("-I", "--include", type=Path, action="append", default=[])
    parser.add_argument("--machine")
    parser.add_argument("--schedule")
    parser.add_argument("--depfile")
    try:
        named, others = parser.parse_known_args([os.fspath(option) for option in options])
    except argparse.ArgumentError:
        return [], None, None, None, tuple(options)  # moac says what is wrong.
    machine = None
    if named.machine not in (None, *_NAMED_MACHINES) and Path(named.machine).is_file():
        machine = _read(named.machine)
    elif named.machine is not None:
        others += ["--machine", named.machine]
    return named.include, machine, named.schedule, named.depfile, tuple(others)


def read_recipe(
    spec: Path,
    folders: Sequence[Path],
    target: str,
    defines: Mapping[str, int],
    options: Sequence[str],
    cc: str | None,
    cflags: Sequence[str],
) -> tuple[Recipe, list[Declaration]]:
    """Reads and checks the spec, and passes on its warnings."""
    more_folders, machine, schedule_path, depfile, options = _files_named_by(options)
    schedule = None if schedule_path is None else _read(schedule_path)
    folders = [*folders, *more_folders]
    # Diagnostics are about the files themselves, so that they quote what the user wrote.
    check_originals = [str(EXECUTABLE), "check", str(spec), *(f"-I{folder}" for folder in folders)]
    try:
        sources = _sources.read_spec(spec, [*folders, STANDARD_SPECS])
        recipe = Recipe(
            sources,
            machine,
            target,
            tuple(defines.items()),
            options,
            compiler_words(cc or ""),
            tuple(cflags),
            depfile,
            schedule,
        )
        checked = _run_on_copies(recipe, "check", "--json")
    except (OSError, CompileError) as error:
        failure = error
    else:
        if checked.stderr:
            warnings.warn(run(check_originals).stderr.strip(), stacklevel=3)
        declared = declarations_of(json.loads(checked.stdout))
        scheduled = _scheduled_kernels(recipe)
        if schedule and not (scheduled and scheduled <= {each.name for each in declared}):
            _run_on_copies(recipe, "dump", "--stage=schedule", "--target", target)  # It says what is wrong.
        return recipe, declared
    run(check_originals)
    raise failure
