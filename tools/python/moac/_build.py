"""From a spec to loaded code: moac, then the C compiler or the cache."""

import ctypes
import functools
import json
import os
import re
import tempfile
from pathlib import Path

from . import _cache, _sources, _threads
from ._recipe import Recipe, compiler_words, run, run_on_kernel
from ._signature import Declaration, Signature, signature_of

_OPENACC = ("-ffp-contract=off", "-fopenacc", "-foffload=disable")
TARGET_FLAGS = {
    "cpu": ("-fopenmp",),
    "c": ("-ffp-contract=off",),
    "openacc": _OPENACC,
    # A vectorised loop would call glibc's less accurate vector functions.
    "fortran": (*_OPENACC, "-fno-tree-loop-vectorize"),
}

# What the adapter returns, with no call made, if the kernel would allocate more than its room.
NEEDS_ROOM = -1

# Gives every kernel one C type. native.c declares the same union.
_ADAPTER = """#include "kernels.h"
typedef union {{ void *pointer; int64_t integer; double real; }} moa_python_slot;
#ifdef _OPENMP
int omp_get_max_threads(void);
void omp_set_num_threads(int);
#else
#define omp_get_max_threads() 1
#define omp_set_num_threads(count) (void)(count)
#endif

int moa_python_threads(void) {{ return omp_get_max_threads(); }}
size_t moa_python_workspace(const moa_python_slot *moa_sizes) {{ return {workspace}({sizes}); }}

int moa_python_call(const moa_python_slot *moa_slots, int moa_most_threads, int64_t moa_room) {{
  const size_t moa_bytes = moa_slots[{last}].pointer ? 0 : moa_python_workspace(moa_slots + {first_size});
  if (moa_bytes != SIZE_MAX && (int64_t)moa_bytes > moa_room) {{
    return {needs_room};
  }}
  /* The setting is put back, since other libraries share it. */
  const int moa_threads = moa_most_threads > 0 ? omp_get_max_threads() : 0;
  if (moa_threads > moa_most_threads) {{
    omp_set_num_threads(moa_most_threads);
  }}
  const int moa_status = {kernel}({arguments});
  if (moa_threads > moa_most_threads) {{
    omp_set_num_threads(moa_threads);
  }}
  return moa_status;
}}
"""


def _adapter(signature: Signature) -> str:
    members = [parameter.slot for parameter in signature.parameters] + ["integer"] * len(signature.sizes) + ["pointer"]
    return _ADAPTER.format(
        kernel=signature.c_name,
        workspace=signature.workspace_c_name,
        arguments=", ".join(f"moa_slots[{index}].{member}" for index, member in enumerate(members)),
        sizes=", ".join(f"moa_sizes[{index}].integer" for index in range(len(signature.sizes))),
        first_size=len(signature.parameters),
        last=len(members) - 1,
        needs_room=NEEDS_ROOM,
    )


def _subject(flag: str) -> str:
    """The same for two flags of which the later overrides the earlier."""
    if flag.startswith("-O"):
        return "-O"
    return re.sub(r"^-fno-", "-f", flag.partition("=")[0]).replace("-mcpu", "-march")


def _command(recipe: Recipe) -> tuple[str, ...]:
    variable, default = ("FC", "gfortran") if recipe.target == "fortran" else ("CC", "cc")
    compiler = recipe.cc or compiler_words(os.environ.get(variable, "")) or (default,)
    # Our flags cannot go before the command's own, which may be a launcher's. So they give way to them.
    chosen = set(map(_subject, compiler[1:])) | ({"-march"} & set(map(_subject, recipe.cflags)))
    ours = [flag for flag in ("-O2", "-march=native", *TARGET_FLAGS[recipe.target]) if _subject(flag) not in chosen]
    return (*compiler, "-fPIC", *ours, *recipe.cflags)


@functools.cache
def _identity(command: tuple[str, ...]) -> bytes:
    """The compiler's version and predefined macros, which say what -march=native means here."""
    macros = run([*command, "-x", "c", "-E", "-dM", os.devnull]).stdout
    return (run([*command, "--version"]).stdout + macros).encode()


def _load(library: Path) -> ctypes.CDLL:
    """A library that was linked with fast maths turns denormals off as it loads, so the mode is put back."""
    libm = ctypes.CDLL(None)
    mode = ctypes.create_string_buffer(256)  # Larger than any fenv_t.
    libm.fegetenv(mode)
    try:
        return ctypes.CDLL(str(library))
    finally:
        libm.fesetenv(mode)


def build(recipe: Recipe, declared: Declaration) -> tuple[Signature, ctypes.CDLL]:
    """moac runs every time, so the key is the generated code itself and misses nothing that decides it."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = folder / ("kernels.f90" if recipe.target == "fortran" else "kernels.c")
        run_on_kernel(recipe, declared, "compile", "-o", str(source))
        if recipe.depfile:
            _sources.write_depfile(Path(recipe.depfile), source, recipe.files)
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
            run(command, folder)
            library = _cache.store(key, folder / "kernels.so")
        _threads.settle()
        return signature, _load(library)
