"""The installed files, the .deb, `moa_add_library` and the examples, used from outside the checkout."""

import json
import shutil
from pathlib import Path

import pytest

from c_builds import tool
from harness import BUILD, EXECUTABLE, ROOT, copy_sources, execute

WORKED_EXAMPLE = "3.3210 5.3210\n"
MAIN = """
#include "scaled.h"
#include <stdio.h>
int main(void) {
  float x = 1, y;
  return scale(&x, &y, 1, NULL) || printf("%g", y) < 0;
}
"""


@pytest.fixture(scope="module")
def prefix(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("install")
    execute("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved since")


def build(source: Path, folder: Path, *options: str) -> str:
    """Builds a project and returns what its program prints."""
    execute("cmake", "-S", source, "-B", folder, *options)
    execute("cmake", "--build", folder)
    return execute(folder / "main").stdout


def project(folder: Path, get_moac: str, arguments: str = "") -> Path:
    """A project whose spec uses one file of its own and one of the standard specs."""
    (folder / "my specs").mkdir(parents=True)
    (folder / "my specs" / "factor.moa").write_text("def factor(x) = 2 * x\n")
    (folder / "the spec.moa").write_text(
        'use "factor.moa"\nuse "attention.moa"\nkernel scale(x: f32<n>) -> (y: f32<n>) { y = factor(softmax(x)) }\n'
    )
    (folder / "main.c").write_text(MAIN)
    (folder / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.25)
        project(user LANGUAGES C)
        {get_moac}
        moa_add_library(scaled SPEC "the spec.moa" INCLUDE_DIRECTORIES "my specs" {arguments})
        add_executable(main main.c)
        target_link_libraries(main PRIVATE scaled)
    """)
    return folder


@pytest.mark.parametrize("target", ["cpu", "c", "openacc"])
def test_c_example(prefix: Path, tmp_path: Path, target: str) -> None:
    options = (f"-DCMAKE_PREFIX_PATH={prefix}", f"-DKERNEL_TARGET={target}", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON")
    assert build(ROOT / "examples" / "c", tmp_path, *options) == WORKED_EXAMPLE
    for unit in json.loads((tmp_path / "compile_commands.json").read_bytes()):
        assert ("-fopenacc" in unit["command"]) == (target == "openacc")


def test_fortran_example(prefix: Path, tmp_path: Path) -> None:
    assert build(ROOT / "examples" / "fortran", tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}") == WORKED_EXAMPLE


@pytest.mark.parametrize(
    ("target", "languages", "compiler"),
    [("fortran", "C Fortran", "C=clang-22"), ("openacc", "C CXX", "CXX=clang++-22")],
)
def test_openacc_flags_reach_only_the_compiler_that_takes_them(
    prefix: Path, tmp_path: Path, target: str, languages: str, compiler: str
) -> None:
    source, folder = project(tmp_path / "source", "find_package(moac REQUIRED)", f"TARGET {target}"), tmp_path / "build"
    caller, program = compiler.split("=")
    lists = source / "CMakeLists.txt"
    lists.write_text(
        lists.read_text().replace("LANGUAGES C", f"LANGUAGES {languages}")
        + f"set_source_files_properties(main.c PROPERTIES LANGUAGE {caller})"
    )
    options = (f"-DCMAKE_PREFIX_PATH={prefix}", f"-DCMAKE_{caller}_COMPILER={tool(program)}")
    assert build(source, folder, "-G", "Ninja", *options) == "2"
    commands = execute("ninja", "-C", folder, "-t", "commands", "main").stdout.splitlines()
    assert [line for line in commands if "-fopenacc" in line and "clang" in line] == []
    [kernels] = [line for line in commands if "-fopenacc" in line and " -c " in line]
    assert ("-fno-tree-loop-vectorize" in kernels) == (target == "fortran")


def test_makefile_example(prefix: Path, tmp_path: Path) -> None:
    folder = shutil.copytree(ROOT / "examples", tmp_path / "examples") / "make"
    execute("make", f"MOAC={prefix / 'bin' / 'moac'}", cwd=folder)
    assert execute(folder / "main").stdout == WORKED_EXAMPLE


@pytest.mark.parametrize("generator", ["Ninja", "Unix Makefiles"])
def test_rebuilds_when_a_used_file_changes_and_only_then(prefix: Path, tmp_path: Path, generator: str) -> None:
    source, folder = project(tmp_path / "a project", "find_package(moac 0.1 REQUIRED)"), tmp_path / "a build"
    assert build(source, folder, "-G", generator, f"-DCMAKE_PREFIX_PATH={prefix}") == "2"
    assert "Generating the kernels" not in execute("cmake", "--build", folder).stdout
    (source / "my specs" / "factor.moa").write_text("def factor(x) = 3 * x\n")
    execute("cmake", "--build", folder)
    assert execute(folder / "main").stdout == "3"


def test_a_schedule_file_is_obeyed_and_watched(prefix: Path, tmp_path: Path) -> None:
    source, folder = project(tmp_path / "p", "find_package(moac REQUIRED)", 'SCHEDULE "my.schedule"'), tmp_path / "b"
    (source / "my.schedule").write_text("schedule version 1\nkernel scale cpu\n")
    assert build(source, folder, f"-DCMAKE_PREFIX_PATH={prefix}") == "2"
    (source / "my.schedule").write_text("schedule version 1\nkernel scale cpu\nstage y inline\n")
    done = execute("cmake", "--build", folder, status=None)
    assert done.returncode != 0 and "my.schedule:3:" in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("arguments", "option", "native"), [("", "ON", True), ("PORTABLE SHARED", "ON", False), ("", "OFF", False)]
)
def test_builds_for_this_cpu_unless_told_not_to(
    prefix: Path, tmp_path: Path, arguments: str, option: str, native: bool
) -> None:
    source, folder = project(tmp_path / "source", "find_package(moac REQUIRED)", arguments), tmp_path / "build"
    options = (f"-DCMAKE_PREFIX_PATH={prefix}", f"-DMOA_NATIVE={option}", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON")
    assert build(source, folder, *options) == "2"
    commands = (folder / "compile_commands.json").read_text()
    assert "-fopenmp" in commands
    assert ("-march=native" in commands) == native


@pytest.mark.parametrize(
    ("arguments", "message"), [("TARGET gpu", "not 'gpu'"), ("TARGET fortran", "Fortran"), ("SHARED ODD", "ODD")]
)
def test_wrong_arguments_are_named(prefix: Path, tmp_path: Path, arguments: str, message: str) -> None:
    source = project(tmp_path / "source", "find_package(moac REQUIRED)", arguments)
    done = execute("cmake", "-S", source, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}", status=1)
    assert message in " ".join(done.stderr.split())


def test_fetch_content(tmp_path: Path) -> None:
    repository = copy_sources(tmp_path / "moac sources")
    fetch = f"""
        include(FetchContent)
        FetchContent_Declare(moac GIT_REPOSITORY "{repository.as_uri()}" GIT_TAG main)
        FetchContent_MakeAvailable(moac)
    """
    source, folder = project(tmp_path / "a project", fetch), tmp_path / "a build"
    assert build(source, folder, "-G", "Ninja", f"-DMOAC_EXECUTABLE={EXECUTABLE}") == "2"
    # Building the compiler again would take minutes, so this checks only that the project would build and use it.
    execute("cmake", folder, "-DMOAC_EXECUTABLE=")
    commands = execute("ninja", "-C", folder, "-t", "commands", "main").stdout
    assert "moac-build/bin/moac" in next(line for line in commands.splitlines() if "--depfile" in line)
    assert "moac_driver" in commands


def test_debian_package(tmp_path: Path) -> None:
    execute("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path, cwd=tmp_path)
    [package] = tmp_path.glob("moac_*.deb")
    assert "libstdc++6" in execute("dpkg-deb", "--field", package, "Depends").stdout
    execute("dpkg-deb", "--extract", package, tmp_path / "root")
    usr = tmp_path / "root" / "usr"
    source = project(tmp_path / "source", "find_package(moac REQUIRED)")
    assert build(source, tmp_path / "build", f"-DCMAKE_PREFIX_PATH={usr}") == "2"
    assert f"{usr}/share/moac/specs/attention.moa" in (tmp_path / "build" / "moa" / "scaled" / "scaled.d").read_text()


def test_a_private_link_through_a_static_library(prefix: Path, tmp_path: Path) -> None:
    source = project(tmp_path / "a=b", "find_package(moac REQUIRED)", "TARGET fortran")
    (source / "empty.c").write_text("typedef int nothing;\n")
    lists = source / "CMakeLists.txt"
    text = lists.read_text().replace("3.25", "3.16").replace("LANGUAGES C", "LANGUAGES C Fortran")
    text = text.replace("add_executable(main ", "add_library(middle STATIC ").replace("(main ", "(middle ")
    lists.write_text(text + "add_executable(main empty.c)\ntarget_link_libraries(main PRIVATE middle)\n")
    assert build(source, tmp_path / "build", "-G", "Unix Makefiles", f"-DCMAKE_PREFIX_PATH={prefix}") == "2"
    assert "a=b" in (tmp_path / "build" / "moa" / "scaled" / "scaled.d").read_text()
