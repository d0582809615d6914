"""From a spec to loaded code: moac, then the C compiler or the cache."""

import ctypes
import functools
import json
import os
import shlex
import subprocess
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from . import _cache
from ._errors import CompileError
from ._signature import Declaration, Signature, declarations_of, signature_of

EXECUTABLE = Path(__file__).parent / "bin" / "moac"
STANDARD_SPECS = Path(__file__).parent / "share" / "moac" / "specs"

_OPENACC = ("-ffp-contract=off", "-fopenacc", "-foffload=disable")
TARGET_FLAGS = {
    "cpu": ("-fopenmp",),
    "c": ("-ffp-contract=off",),
    "openacc": _OPENACC,
    "fortran": _OPENACC,
}

# Gives every kernel one C type. native.c declares the same union.
_ADAPTER = """#include "kernels.h"
typedef union {{ void *pointer; int64_t integer; double real; }} moa_python_slot;
int moa_python_call(const moa_python_slot *moa_slots) {{ return {kernel}({arguments}); }}
size_t moa_python_workspace(const int64_t *moa_sizes) {{ return {workspace}({sizes}); }}
"""


@dataclass(frozen=True)
class Recipe:
    spec: Path
    target: str
    options: tuple[str, ...]
    cc: str | None
    cflags: tuple[str, ...]


def _run(command: Sequence[str], folder: Path | None = None) -> subprocess.CompletedProcess[str]:
    try:
        done = subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace"
        )
    except OSError as error:
        raise CompileError(f"cannot run {command[0]}: {error.strerror}") from error
    if done.returncode != 0:
        raise CompileError(done.stderr.strip() or f"{command[0]} exited with status {done.returncode}")
    return done


def declarations(spec: Path, includes: Sequence[str]) -> list[Declaration]:
    """Checks the spec, and passes on its warnings."""
    done = _run([str(EXECUTABLE), "check", str(spec), "--json", *includes])
    if done.stderr:
        warnings.warn(done.stderr.strip(), stacklevel=4)
    return declarations_of(json.loads(done.stdout))


def _adapter(signature: Signature) -> str:
    members = [parameter.slot for parameter in signature.parameters] + ["integer"] * len(signature.sizes) + ["pointer"]
    return _ADAPTER.format(
        kernel=signature.c_name,
        workspace=signature.workspace_c_name,
        arguments=", ".join(f"moa_slots[{index}].{member}" for index, member in enumerate(members)),
        sizes=", ".join(f"moa_sizes[{index}]" for index in range(len(signature.sizes))),
    )


def _command(recipe: Recipe) -> tuple[str, ...]:
    variable, default = ("FC", "gfortran") if recipe.target == "fortran" else ("CC", "cc")
    program, *arguments = shlex.split(recipe.cc or os.environ.get(variable) or default)
    # It runs in another folder.
    compiler = [str(Path(program).absolute()) if os.sep in program else program, *arguments]
    native = [] if any(flag.startswith(("-march=", "-mcpu=")) for flag in recipe.cflags) else ["-march=native"]
    return (*compiler, "-O2", "-fPIC", *native, *TARGET_FLAGS[recipe.target], *recipe.cflags)


@functools.cache
def _identity(command: tuple[str, ...]) -> bytes:
    """The compiler's version and predefined macros, which say what -march=native means here."""
    macros = _run([*command, "-x", "c", "-E", "-dM", os.devnull]).stdout
    return (_run([*command, "--version"]).stdout + macros).encode()


def build(recipe: Recipe, declared: Declaration, *options: str) -> tuple[Signature, ctypes.CDLL]:
    """moac runs every time, so the key is the generated code itself and cannot miss a change to a used file."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = folder / ("kernels.f90" if recipe.target == "fortran" else "kernels.c")
        choice = ("--target", recipe.target, "-k", declared.name)
        _run([str(EXECUTABLE), "compile", str(recipe.spec), "-o", str(source), *choice, *options, *recipe.options])
        signature = signature_of(declared, json.loads((folder / "kernels.json").read_bytes()))
        adapter = folder / "adapter.c"
        adapter.write_text(_adapter(signature), encoding="utf-8")

        compiler = _command(recipe)
        # Without -Bsymbolic, a kernel that is named like a function of libc (`step`) would lose to it.
        command = [*compiler, "-shared", "-Wl,-Bsymbolic", source.name, adapter.name, "-lm", "-o", "kernels.so"]
        texts = [path.read_bytes() for path in (source, folder / "kernels.h", adapter)]
        key = _cache.key_of([_identity(compiler), *map(os.fsencode, command), *texts])
        library = _cache.find(key)
        if library is None:
            _run(command, folder)
            library = _cache.store(key, folder / "kernels.so")
        return signature, ctypes.CDLL(str(library))
