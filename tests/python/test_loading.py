"""What `load` fixes: the spec's text, the compiler's flags, and what a copy or a pickle holds."""

import copy
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import moac
from harness import execute

MINUS = "kernel minus(a: f32<n>, b: f32<n>) -> (out: f32<n>) { out = a - b }"
SCALE = "kernel scale(x: i32<n>) -> (y: i32<n>) { y = factor(x) }"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def write(name, text, encoding="utf-8"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(text.encode(encoding))
    return name


@pytest.mark.parametrize(
    "later",
    [
        "kernel minus(b: f32<n>, a: f32<n>) -> (out: f32<n>) { out = a - b }",
        "kernel minus(a: f32<n>, b: f32<n>) -> (out: f64<n>) { out = a - b }",
        "kernel minus(",
    ],
)
def test_a_kernel_is_as_it_was_loaded(later):
    kernels = moac.load(write("spec.moa", MINUS))
    write("spec.moa", later)
    assert kernels.minus([5, 7], [1, 2]).tolist() == [4, 5]


def test_so_are_the_files_that_it_uses(folder, monkeypatch):
    write("work/spec.moa", f'// use "absent.moa"\ruse “parts/factor.moa”\nuse "{folder}/work/one.moa"\n{SCALE}')
    write("work/parts/factor.moa", 'use "../one.moa"\nuse "factor.moa"\ndef factor(x) = base(x) + one(x)', "utf-16")
    write("work/one.moa", 'use "spec.moa"\ndef one(x) = 1')
    write("work/library/factor.moa", "def base(x) = 10 * x")
    write("work/shape.json", '{"format_version": 1, "max_threads": 2}')
    kernels = moac.load("work/spec.moa", include=["work/library"], options=["--machine", "work/shape.json"])
    shutil.rmtree("work")
    monkeypatch.chdir(folder.parent)
    assert kernels.scale([2]) == 21


def test_a_file_that_appears_later_hides_none():
    write("library/factor.moa", "def factor(x) = 2 * x")
    kernels = moac.load(write("spec.moa", f'use "factor.moa"\n{SCALE}'), options=["-Ilibrary"])
    write("factor.moa", "def factor(x) = 3 * x")
    assert kernels.scale([1]) == 2


def test_diagnostics_name_the_users_files():
    write("factor.moa", "def factor(x) = z")
    with pytest.raises(moac.CompileError, match=r"factor\.moa:1:17: error"):
        moac.load(write("spec.moa", f'use "factor.moa"\n{SCALE}'))
    write("spec.moa", "kernel f(x: f32<n>) -> (y: f32) requires n > 2 { y = +red x }")
    with pytest.raises(moac.CompileError, match=r"spec\.moa:1:\d+: error"):
        moac.load("spec.moa", defines={"n": 1})["f"]
    write("spec.moa", "kernel f(x: f32<n>, k: i32) -> (y: f32) { y = +red -k take x }")
    with pytest.warns(UserWarning, match=r"spec\.moa:1:\d+: warning") as caught:
        moac.load("spec.moa")
    assert caught[0].filename == __file__


def test_so_does_a_depfile():
    write("a $b#/factor.moa", "def factor(x) = 2 * x")
    spec = write("spec.moa", f'use "factor.moa"\n{SCALE}')
    options = ["-Ia $b#", "--machine", write("shape.json", '{"format_version": 1}'), "--depfile"]
    assert moac.load(spec, options=[*options, "gen/python.d"]).scale([1]) == 2
    execute("moac", "compile", spec, "-o", "out.c", *options, "command.d")
    ours, commands = (Path(name).read_text().partition(": ")[2] for name in ("gen/python.d", "command.d"))
    assert "factor.moa" in ours and ours == commands
    with pytest.raises(moac.CompileError, match="would overwrite an input"):
        moac.load(spec, options=[*options, spec])["scale"]
    assert SCALE in Path(spec).read_text()


def test_copies_and_pickles():
    kernels, a = moac.load(write("spec.moa", MINUS)), np.float32([5, 7])
    model = {"module": kernels, "kernel": kernels.minus, "a": a, "call": kernels.minus.prepare(a, a[::-1].copy())}
    Path("spec.moa").unlink()
    for twin in (copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
        assert twin["module"].minus([3], [1]) == twin["kernel"]([3], [1]) == 2
        twin["a"] += 1
        assert twin["call"]().tolist() == [-1, 3]
        assert model["call"]().tolist() == [-2, 2]
    Path("model.pickle").write_bytes(pickle.dumps(model))
    program = "import pickle; print(pickle.load(open('model.pickle', 'rb'))['call']())"
    assert execute(sys.executable, "-c", program).stdout == "[-2.  2.]\n"


def test_errors_pickle():
    error = pickle.loads(pickle.dumps(moac.KernelError("full", 3)))
    assert (str(error), error.status) == ("full", 3)


@pytest.mark.parametrize(
    ("own", "variable", "absent"),
    [("-march=native -O1", False, "-O2"), ("-mcpu=power9", False, "-march=native"), ("-march=x86-64", True, "native")],
)
def test_flags_in_the_compilers_command_are_not_overridden(folder, monkeypatch, own, variable, absent):
    # It records its flags, and builds with those that this processor takes.
    script = """import os, sys
with open(sys.argv[0] + ".log", "a") as log:
    print(*sys.argv[1:], file=log)
os.execvp("cc", ["cc", *(word for word in sys.argv[1:] if not word.startswith("-m"))])"""
    command = f"{sys.executable} {folder / write('cc.py', script)} {own}"
    monkeypatch.setenv("CC", command if variable else "false")
    assert moac.load(write("spec.moa", MINUS), target="c", cc=None if variable else command).minus([3], [1]) == 2
    flags = Path("cc.py.log").read_text().splitlines()[-1]
    assert flags.startswith(own)
    assert absent not in flags


@pytest.mark.parametrize("cflags", [[], ["-O3"]])
def test_strict_fortran_calls_no_vector_maths(cflags):
    spec = write("spec.moa", "kernel f(x: f32<n>) -> (y: f32<n>) { y = exp(x) }")
    x = np.linspace(-3, 3, 64, dtype=np.float32)
    fortran = moac.load(spec, target="fortran", defines={"n": 64}, options=["--strict"], cflags=cflags)
    assert_array_equal(fortran.f(x), moac.load(spec, target="c").f(x))


def test_loading_leaves_the_floating_point_mode_alone():
    startup = write(
        "mode.c", "#include <fenv.h>\n__attribute__((constructor)) static void f(void) { fesetround(FE_UPWARD); }"
    )
    kernel = moac.load(write("minus.moa", MINUS), cflags=[str(Path(startup).resolve())]).minus
    assert kernel([1], [1e-20]) == 1 and np.float32(1) + np.float32(1e-20) == 1
