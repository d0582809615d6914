"""A released C caller, reader of manifests or CMake project works with today's kernels."""

import json
import shutil
from pathlib import Path
from typing import Any

import pytest

from c_builds import STRICT, tool
from harness import BUILD, TARGETS, Moac, execute

HERE = Path(__file__).parent
PROJECT = """
cmake_minimum_required(VERSION 3.25)
project(user LANGUAGES C)
find_package(moac 0.1 REQUIRED)
moa_add_library(interface SPEC interface.moa)
moa_add_library(every SPEC script.moa TARGET c KERNEL total DEFINES n=2 INCLUDE_DIRECTORIES more
                OPTIONS --machine sse2 SHARED PORTABLE)
moa_add_library(device SPEC ${moac_SPECS_DIR}/stencils.moa TARGET openacc GPU sm_80)
add_executable(caller caller.c)
target_link_libraries(caller PRIVATE interface)
add_custom_target(version COMMAND moac::moac --version)
"""


def released_part(current: Any, released: Any) -> Any:
    """`current` without the members that have been added."""
    if isinstance(released, dict):
        return {key: released_part(current[key], member) for key, member in released.items()}
    if isinstance(released, list):
        return [released_part(*pair) for pair in zip(current, released, strict=True)]
    return current


@pytest.mark.parametrize("target", TARGETS)
def test_a_caller_built_against_the_released_header(moac: Moac, target: str) -> None:
    shutil.copy(HERE / "interface.h.txt", moac.folder / "interface.h")
    source, compiler = ("new/kernels.f90", tool("gfortran")) if target == "fortran" else ("new/kernels.c", "cc")
    moac("compile", HERE / "interface.moa", "--target", target, "-o", source)
    execute("cc", *STRICT, "-I.", "-c", HERE / "caller.c", cwd=moac.folder)
    execute(compiler, "-fopenmp", "caller.o", source, "-lm", "-o", "caller", cwd=moac.folder)
    assert execute(moac.folder / "caller").stdout == "done\n"


def test_released_files_are_replaced_and_the_manifest_only_gains_members(moac: Moac) -> None:
    shutil.copy(HERE / "interface.h.txt", moac.folder / "interface.h")
    shutil.copy(HERE / "interface.json", moac.folder)
    moac("compile", HERE / "interface.moa", "--target", "c", "-o", "interface.c")
    assert "for target c." in (moac.folder / "interface.h").read_text()
    released = json.loads((HERE / "interface.json").read_text(encoding="utf-8")) | {"target": "c"}
    current = json.loads((moac.folder / "interface.json").read_text(encoding="utf-8"))
    assert released_part(current, released) == released


def test_every_argument_of_moa_add_library(moac: Moac) -> None:
    source, build, prefix = (moac.folder / name for name in ("source", "build", "prefix"))
    execute("cmake", "--install", BUILD, "--prefix", prefix)
    shutil.copytree(HERE, source)
    (source / "more").mkdir()
    (source / "used.moa").rename(source / "more" / "used.moa")
    (source / "CMakeLists.txt").write_text(PROJECT)
    execute("cmake", "-S", source, "-B", build, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    execute("ninja", "-C", build, "-j1", "caller", "libevery.so", "version")
    assert execute(build / "caller").stdout == "done\n"

    manifest = json.loads((build / "moa" / "every" / "every.json").read_text())
    [kernel] = manifest["kernels"]
    assert (manifest["target"], kernel["name"], kernel["arguments"][2]["fixed"]) == ("c", "total", 2)
    commands = execute("ninja", "-C", build, "-t", "commands", "every").stdout
    assert "--machine sse2" in commands
    assert "-march=native" not in commands
    assert "sm_80" in execute("ninja", "-C", build, "-t", "commands", "device").stdout
