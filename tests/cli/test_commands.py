"""What each subcommand prints, writes and refuses."""

import json
import os
import pty
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from harness import EXECUTABLE, Moac, execute

DOT = "kernel dot(x: f32<n>, y: f32<n>) -> (out: f32) { out = x +.* y }\n"
TWO = DOT + "kernel halves(x: f32<2 * m>) -> (a: f32<m>, b: f32<m>) { a = m take x; b = m drop x }\n"
PUSH = "kernel push(x: f32, inout K: f32<t of T>) -> (out: f32) { K = K # x; out = +red K }\n"
GATHER = "kernel gather(x: f32<n>, at: i32) -> (out: f32) {\n  out = at psi x\n}\n"
COMMANDS = ["check", "compile", "dump", "run", "eval", "verify", "bench"]
REF = ("--target", "ref")


def listing(folder: Path) -> list[str]:
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


def test_version_and_help(moac: Moac) -> None:
    assert moac("--version").stdout.startswith("moac 0.")
    for command in COMMANDS:
        assert command in moac("--help").stdout
        assert f"Examples:\n  moac {command} " in moac(command, "--help").stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "Usage"),
        ("frobnicate", "no command 'frobnicate'"),
        ("check", "SPEC"),
        ("check spec.moa --bogus", "--bogus"),
        ("check spec.moa -D n", "NAME=VALUE"),
        ("check spec.moa -D n=-1", "NAME=VALUE"),
        ("check spec.moa -D n=4k", "NAME=VALUE"),
        ("check spec.moa -D n=99999999999999999999", "NAME=VALUE"),
        ("check spec.moa -D n=1 -D n=2", "two values"),
        ("compile spec.moa", "--output"),
        ("compile spec.moa -o x.h", ".c file"),
        ("compile spec.moa -o x.c --target ref", "ref"),
        ("dump spec.moa --stage llvm", "llvm"),
        ("dump spec.moa --json --latex", "pick one"),
        ("dump spec.moa --stage onf --steps", "--steps"),
        ("run spec.moa", "-k: dot, halves"),
        ("run spec.moa -k dot -i x=1 -i x=2", "twice"),
        ("run spec.moa -k halves -o out.npy", "NAME=FILE"),
        ("run spec.moa -k dot -o out=out.npz", ".npy"),
        ("verify spec.moa --cases 0", "positive"),
        ("bench spec.moa -k dot -D n=3 -s n=4", "different values"),
    ],
)
def test_wrong_usage(moac: Moac, arguments: str, cause: str) -> None:
    moac.write(TWO)
    done = moac(*arguments.split(), status=2)
    assert cause in done.stderr
    assert done.stdout == ""
    assert listing(moac.folder) == ["spec.moa"]


def test_check(moac: Moac) -> None:
    moac.write(TWO)
    assert moac("check", "spec.moa").stdout.startswith("kernel dot(x: f32<n>, y: f32<n>) -> (out: f32)\n")
    [kernel] = moac.json("check", "spec.moa", "-k", "dot")["kernels"]
    assert kernel["sizes"] == ["n"]
    assert [parameter["role"] for parameter in kernel["parameters"]] == ["input", "input", "result"]


def test_a_wrong_spec(moac: Moac) -> None:
    moac.write("kernel f(x: f32<n>) -> (out: f32<n>) {\n  out = y\n}\n")
    done = moac("check", "spec.moa", "--json", status=1)
    assert done.stderr.startswith("spec.moa:2:9: error: ")
    assert json.loads(done.stdout)["diagnostics"][0]["line"] == 2
    moac("compile", "spec.moa", "-o", "new/x.c", status=1)
    assert listing(moac.folder) == ["spec.moa"]


def test_compile_writes_all_of_its_files_or_none(moac: Moac) -> None:
    moac.write(DOT)
    report = moac.json("compile", "spec.moa", "-o", "out/x.c")
    assert [report[key] for key in ("source", "header", "manifest")] == ["out/x.c", "out/x.h", "out/x.json"]
    assert listing(moac.folder) == ["out", "out/x.c", "out/x.h", "out/x.json", "spec.moa"]

    old = moac.write("old", "y.c")
    (moac.folder / "y.json").mkdir()
    assert "y.json" in moac("compile", "spec.moa", "-o", "y.c", status=1).stderr
    assert "destroy" in moac("compile", "spec.moa", "-o", "z.c", "--depfile", "spec.moa", status=1).stderr
    assert old.read_text() == "old"
    assert listing(moac.folder) == ["out", "out/x.c", "out/x.h", "out/x.json", "spec.moa", "y.c", "y.json"]


def test_make_understands_the_depfile(moac: Moac) -> None:
    used = moac.write("def twice(x) = 2 * x\n", "a b#c$d:e/lib.moa")
    moac.write('use "lib.moa"\nkernel f(x: f32) -> (out: f32) { out = twice(x) }\n')
    moac("compile", "spec.moa", "-I", used.parent, "-o", "x.c", "--depfile", "x.d", "--target", "c")
    moac.write("include x.d\nx.c:\n\ttrue\n", "Makefile")
    execute("make", "-q", "x.c", cwd=moac.folder, status=0)
    later = (moac.folder / "x.c").stat().st_mtime + 1
    os.utime(used, (later, later))
    execute("make", "-q", "x.c", cwd=moac.folder, status=1)


@pytest.mark.parametrize("stage", ["ast", "dnf", "onf"])
def test_dump(moac: Moac, stage: str) -> None:
    moac.write(TWO)
    assert "halves" in moac("dump", "spec.moa", "--stage", stage).stdout
    assert "halves" in json.dumps(moac.json("dump", "spec.moa", "--stage", stage))
    if stage != "ast":
        assert moac("dump", "spec.moa", "--stage", stage, "--latex").stdout.count("\\begin{document}") == 1


def test_the_dnf_runs_as_a_spec(moac: Moac) -> None:
    dnf = moac.write(moac("dump", moac.write(TWO), "-D", "m=2").stdout, "dnf.moa")
    assert moac("run", dnf, "-k", "halves", "-i", "x=<1,2,3,4>", *REF).stdout == "a = <1, 2>\nb = <3, 4>\n"


def test_run_prints_what_it_does_not_save(moac: Moac) -> None:
    arguments = ("run", moac.write(TWO), "-k", "halves", "-i", "x=[1, 2, 0.1, -inf]", "-o", "a=a.npy")
    assert moac(*arguments).stdout == "b = <0.1, -inf>\n"
    assert np.load(moac.folder / "a.npy").tolist() == [1, 2]
    assert moac.json(*arguments, *REF) == {
        "kernel": "halves",
        "sizes": {"m": 2},
        "results": {"a": {"shape": [2], "file": "a.npy"}, "b": {"shape": [2], "data": [0.1, "-Infinity"]}},
    }


@pytest.mark.parametrize("target", ["ref", "c", "cpu"])
@pytest.mark.parametrize("option", ["-D", "--size"])
def test_a_cache_is_passed_and_saved_whole(moac: Moac, target: str, option: str) -> None:
    path = moac.folder / "K.npy"
    np.save(path, np.array([1, 3, np.nan, np.inf], np.float32))
    arguments = ("run", moac.write(PUSH), "-i", "x=5", "-i", "K=K.npy", "-o", "K=K.npy", "--target", target)
    assert moac(*arguments, option, "t=2").stdout == "out = 9\n"
    assert np.load(path).tolist() == [1, 3, 5, np.inf]
    assert "cache full" in moac(*arguments, option, "t=4", status=1).stderr
    assert np.load(path).tolist() == [1, 3, 5, np.inf]


@pytest.mark.parametrize(
    ("spec", "arguments", "cause"),
    [
        (DOT, "-i x=<1,2>", "no input is given for 'y'"),
        (DOT, "-i x=<1> -i y=<1> -i z=1", "no input called 'z'"),
        (DOT, "-i x=<1> -i y=<1> -o x=x.npy", "no result or inout array called 'x'"),
        (DOT, "-i x=<1> -i y=<1> -s m=1", "no size called 'm'"),
        (DOT, "-i x=<1,2> -i y=<1,2,3>", "axis 0 of 'y' has length 3, but its extent is n = 2, from axis 0 of 'x'"),
        (DOT, "-i x=<1,2> -i y=<1,2> -D n=3", "n = 3, from the command line"),
        (DOT, "-i x=[[1]] -i y=<1>", "'x' has the shape <1, 1>"),
        (DOT, "-i x=<1,a> -i y=<1>", "input 'x': the literal is malformed"),
        (DOT, "-i x=1,2 -i y=<1>", "'1,2' is neither a file nor a literal"),
        (DOT, "-i x=absent.npy -i y=<1>", "'absent.npy': No such file"),
        (DOT, "-i x=<1> -i y=<1> --cc no-such-compiler", "cannot run 'no-such-compiler'"),
        (DOT, "-i x=<1> -i y=<1> --cc false", "the compiler 'false' failed"),
        (PUSH, "-i x=1 -i K=<1,2>", "pass -D t=VALUE"),
        (GATHER, "-i x=<1,2> -i at=2", "spec.moa:2:12: error: index out of range"),
        (GATHER, "-i x=<1,2> -i at=-1 --target ref", "the index <-1> is outside the shape <2>"),
        ("kernel f(a: f32) -> (out: f32) requires a > 0 { out = a }", "-i a=-0.5", "a > 0, but a = -0.5"),
        ("kernel f(a: i32) -> (out: i32) { out = 1 div a }", "-i a=0", "division by zero"),
        ("def f(x) = x", "", "has no kernel"),
    ],
)
def test_run_explains_a_refusal(moac: Moac, spec: str, arguments: str, cause: str) -> None:
    moac.write(spec)
    assert cause in moac("run", "spec.moa", *arguments.split(), "-o", "out=out.npy", status=1).stderr
    assert listing(moac.folder) == ["spec.moa"]


def test_paths_never_meet_a_shell(moac: Moac) -> None:
    folder = moac.folder / "a b;$(touch x)'\""
    spec = moac.write(DOT, f"{folder.name}/*.moa")
    (folder / "my cc").symlink_to(shutil.which("cc") or "cc")
    output = f"out={folder}/o=1.npy"
    moac("run", spec, "-i", "x=<2>", "-i", "y=<3>", "-o", output, "--cc", folder / "my cc", env={"TMPDIR": str(folder)})
    assert np.load(folder / "o=1.npy") == 6
    assert listing(folder) == ["*.moa", "my cc", "o=1.npy"]


@pytest.mark.parametrize(
    "script",
    ['for a; do case "$a" in -fopenmp|-march=native) exit 1;; esac; done\nexec cc "$@"\n', 'exec cc -I. "$@"\n'],
    ids=["no flag", "no header"],
)
def test_a_compiler_without_openmp(moac: Moac, script: str) -> None:
    moac.write("#error not installed\n", "omp.h")
    compiler = f"sh '{moac.write(script, 'old cc')}' -O1"
    done = moac("run", moac.write(DOT), "-i", "x=<2>", "-i", "y=<3>", env={"CC": compiler})
    assert done.stdout == "out = 6\n"
    assert "one thread" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (["+red <2,3> reshape iota 6"], "<3, 5, 7>"),
        (["<2,2> reshape iota 4"], "[[0, 1],\n [2, 3]]"),
        (["-7 div 3"], "-3"),
        (["-x + 1", "-i", "x=<1, 2.5>"], "<0, -1.5>"),
        (["-ix=2", "-i2", "-i", "i2=3"], "-3"),
        (["-inf"], "-inf"),
        (["k take iota n", "-i", "k=2", "-D", "n=5"], "<0, 1>"),
        (["(iota 3) > 1"], "<false, false, true>"),
        (["<0, 2> reshape 1"], "<0, 2> reshape <>"),
    ],
)
def test_eval(moac: Moac, arguments: list[str], printed: str) -> None:
    assert moac("eval", *arguments, *REF).stdout == printed + "\n"


def test_eval_compiles_by_default(moac: Moac) -> None:
    assert moac.json("eval", "A +.* tran A", "-i", "A=[[1,2],[3,4]]") == {"shape": [2, 2], "data": [5, 11, 11, 25]}


def test_bench_reports_consistent_figures(moac: Moac) -> None:
    report = moac.json("bench", moac.write(DOT), "-s", "n=1000", "--copies", 3, "--threads", 1, "--time", 0.01)
    assert (report["bytes"], report["flops"], report["sizes"]) == (8004, 2000, {"n": 1000})
    read, arithmetic = 8004e-9 / report["read_gb_per_second"], 2000e-9 / report["peak_gflop_per_second"]
    assert report["share_of_limit"] == pytest.approx(max(read, arithmetic) / report["seconds"])
    assert "-D n=VALUE" in moac("bench", "spec.moa", status=1).stderr
    assert "GB" in moac("bench", "spec.moa", "-s", f"n={2**45}", status=1).stderr


def test_progress_is_for_terminals_only(moac: Moac) -> None:
    arguments = ["verify", str(moac.write(DOT)), "--target", "c", "--cases", "3"]
    assert moac(*arguments).stderr == ""
    reader, terminal = pty.openpty()
    subprocess.run([EXECUTABLE, *arguments], stderr=terminal, check=True, env={**os.environ, "TERM": "xterm"})
    os.close(terminal)
    assert b"verifying dot: 1/3" in os.read(reader, 4096)
    os.close(reader)
