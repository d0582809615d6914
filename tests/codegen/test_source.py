"""The generated files as compilers meet them."""

import json
import re

import numpy as np
import pytest

from c_builds import CASES, COMPILERS, CPU_TARGETS, OLDEST_COMPILERS, STRICT, tool
from harness import Moac, execute

SUM = "kernel total(x: f32<n>) -> (out: f32) { out = +red x }"

# Each line has drawn a warning, or needs a helper of its own.
AWKWARD = """
kernel nothing(unused: f32<n>, h: f16, flag: bool) -> (out: f32) { out = 1 }
kernel no_sizes(h: bf16, small: i8, flag: bool) -> (out: f16, echo: bool) { out = h * small; echo = not flag }
kernel settled(b: i8<n>, m: bool<n>) -> (out: bool<n>) {
  out = ((b < 1000) == (not m)) or (m and i32(m) < 2) or b == b
}
kernel integers(a: i32<n>, b: i64<n>, x: f64<n>) -> (p: i32<n>, q: i64<n>, r: i8<n>) {
  p = max(-a, abs(a)) * a - i32(x) + (max red a)
  q = (b div a) + (b mod 7) + i64(x) + (min red b)
  r = a
}
kernel reals(x: f32<n>, y: f64<n>) -> (p: bf16<n>, q: f64<n>) {
  p = pow(erf(x), sin(x)) + floor(cos(x)) - -tanh(x) + (+scan x)
  q = where(y < 0, -inf, log(y) / sqrt(abs(y))) + min(y, 0)
}
kernel small(A: f32<3, n>) -> (out: f32<3>) { s = (+red omega<1>) A; out = s * rev s }
"""

RESERVED = """
int restrict expf y1 I workspace class new NULL NAN errno linux M_PI INT32_MAX int64_t size_t bool true free malloc
moa_take MOA_OK omp_get_max_threads _Bool __x status owned bytes next team sum θ theta 長さ exp_kernel_workspace
"""


def compile_spec(moac: Moac, spec: str, target: str, *options: str, stem: str = "k") -> None:
    moac("compile", moac.write(spec), "--target", target, "-o", f"{stem}.c", *options)


@pytest.mark.parametrize("target", CPU_TARGETS)
@pytest.mark.parametrize("compiler", COMPILERS)
def test_no_warnings(moac: Moac, compiler: str, target: str) -> None:
    compile_spec(moac, (CASES / "calls.moa").read_text(encoding="utf-8") + AWKWARD, target)
    command = (tool(compiler), *STRICT, "-Wshadow", "-Wmissing-prototypes", "k.c")
    execute(*command, "-std=c99", "-fsyntax-only", "-fopenmp", cwd=moac.folder)
    execute(*command, "-std=c11", "-fsyntax-only", cwd=moac.folder)
    # Only GCC finds more to warn about when it optimises.
    execute(*command, "-std=gnu17", *(("-O2", "-c") if compiler == "gcc" else ("-fsyntax-only",)), cwd=moac.folder)


@pytest.mark.parametrize("compiler", ["gcc", *OLDEST_COMPILERS])
def test_vectors_wider_than_the_machine_draw_no_note(moac: Moac, compiler: str) -> None:
    spec = "kernel k(x: f32<n>) -> (y: f32<n, n>, z: f64<n>) { y = (iota n) outer.- iota n; z = exp(f64(rev x)) }"
    compile_spec(moac, spec, "cpu", "--machine", "avx512")
    assert execute(tool(compiler), *STRICT, "-c", "k.c", cwd=moac.folder).stderr == ""


@pytest.mark.parametrize("target", CPU_TARGETS)
def test_reserved_names_work(moac: Moac, target: str) -> None:
    names = RESERVED.split()
    parameters = ", ".join(f"{name}: f32<double>" for name in names)
    spec = moac.write(
        f"kernel exp({parameters}) -> (main: f32<double>) {{ s = {' + '.join(names)}; main = s / +red s }}"
    )
    inputs = {name: np.full(4, position + 1, np.float32) for position, name in enumerate(names)}
    assert moac.run(spec, inputs, "--target", target, outputs=("main",))["main"].tolist() == [0.25] * 4


def test_no_name_of_the_standard_headers_breaks_the_files(moac: Moac) -> None:
    headers = "assert complex ctype errno float limits math stdbool stddef stdint stdio stdlib string time"
    includes = "#define _GNU_SOURCE\n" + "".join(f"#include <{header}.h>\n" for header in headers.split())
    own = moac.write("#include <math.h>\n#include <stdint.h>\n#include <stdlib.h>\n#include <string.h>\n", "own.c")
    text = execute("gcc", "-E", "-P", "-dD", own).stdout
    words = {word for word in re.findall(r"\b[A-Za-z]\w*", text) if word not in ("div", "in", "or", "and", "not", "of")}
    names = sorted(words - {"return", "x", "out"})
    compile_spec(moac, "\n".join(f"kernel {name}({name}: f32) -> (out: f32) {{ out = {name} }}" for name in names), "c")
    execute("gcc", *STRICT, "-fsyntax-only", "k.c", cwd=moac.folder)
    user = moac.write(includes + '#include "k.h"\n', "user.c")
    execute("gcc", *STRICT, "-fsyntax-only", user)


def test_two_files_link_together_from_cxx(moac: Moac) -> None:
    compile_spec(moac, "kernel class(new: f32<this>) -> (out: f32) { out = max red new }", "c", stem="a")
    compile_spec(moac, "kernel main(x: f32<n>, on: bool<n>) -> (out: f32) { out = max red x * on }", "cpu", stem="b")
    moac.write(
        """#include "a.h"
#include "b.h"
#include "a.h"
int main() {
  const float x[] = {1, 3, 2};
  const bool on[] = {true, false, true};
  float a = 0, b = 0;
  const bool ran = class_kernel(x, &a, 3, nullptr) == MOA_OK && main_kernel(x, on, &b, 3, nullptr) == MOA_OK;
  return ran && a == 3 && b == 2 ? 0 : 1;
}
""",
        "user.cpp",
    )
    execute("gcc", *STRICT, "-c", "a.c", "b.c", cwd=moac.folder)
    execute("g++", *STRICT, "-pedantic", "user.cpp", "a.o", "b.o", "-o", "user", cwd=moac.folder)
    execute(moac.folder / "user")


def test_headers_whose_kernels_spell_the_same_when_joined(moac: Moac) -> None:
    compile_spec(moac, SUM.replace("total", "layer") + "\n" + SUM.replace("total", "norm"), "c", stem="a")
    compile_spec(moac, SUM.replace("total", "layer_norm"), "c", stem="b")
    user = moac.write('#include "a.h"\n#include "b.h"\nbool same(void) { return norm == layer_norm; }\n', "user.c")
    execute("gcc", *STRICT, "-fsyntax-only", user)


def test_a_fixed_size_keeps_its_argument(moac: Moac) -> None:
    compile_spec(moac, SUM, "c", "-D", "n=2")
    moac.write(
        """#include "k.h"
int main(void) {
  const float x[] = {1, 3, 2};
  float out = 0;
  return total(x, &out, 3, NULL) == MOA_BAD_SIZE && total(x, &out, 2, NULL) == MOA_OK && out == 4 ? 0 : 1;
}
""",
        "user.c",
    )
    execute("gcc", *STRICT, "user.c", "k.c", "-o", "user", cwd=moac.folder)
    execute(moac.folder / "user")


def test_file_names_stay_text(moac: Moac) -> None:
    stem = 'a "b" *??)\\\n#error é'
    moac("compile", moac.write(SUM, f"{stem}.moa"), "--target", "c", "-o", f"{stem}.c")
    execute("gcc", *STRICT, "-std=c99", "-fsyntax-only", f"{stem}.c", f"{stem}.h", cwd=moac.folder)
    assert json.loads((moac.folder / f"{stem}.json").read_bytes())["header"] == f"{stem}.h"


def test_manifest(moac: Moac) -> None:
    spec = """kernel int(inout K: f16<t of T, d>, k: f32<d>, scale: f64) -> (float: i64) requires d mod 2 == 0 {
      K = K # k; float = t
    }"""
    compile_spec(moac, spec, "c", "-D", "T=8")
    manifest = json.loads((moac.folder / "k.json").read_bytes())
    [kernel] = manifest["kernels"]
    assert (manifest["format_version"], kernel["name"], kernel["c_name"]) == (1, "int", "int_kernel")
    assert [(each["c_name"], each["role"], each["c_type"], each["shape"]) for each in kernel["arguments"]] == [
        ("K", "inout", "uint16_t *", ["t", "d"]),
        ("k", "input", "const float *", ["d"]),
        ("scale", "input", "double", []),
        ("float_", "result", "int64_t *", []),
        ("t", "size", "int64_t", []),
        ("T", "size", "int64_t", []),
        ("d", "size", "int64_t", []),
        ("workspace", "workspace", "void *", []),
    ]
    assert kernel["arguments"][0]["final_shape"] == ["t + 1", "d"]
    assert kernel["arguments"][5]["fixed"] == 8
    assert {"MOA_REQUIRES_FAILED", "MOA_CACHE_FULL"} <= {each["status"] for each in kernel["conditions"]}


@pytest.mark.parametrize("target", ["c", "openacc"])
def test_two_files_in_one_translation_unit(moac: Moac, target: str) -> None:
    for name in ("one", "two"):
        spec = f"kernel {name}(x: f32<n>, z: f32<n>) -> (y: f32<n>) {{ y = exp(0 - x) + (z max 0) }}"
        moac("compile", moac.write(spec), "--target", target, "-o", f"{name}.c")
    moac.write('#include "one.c"\n#include "two.c"\n', "both.c")
    for compiler in COMPILERS:
        execute(tool(compiler), "-O1", *STRICT, "-c", "both.c", cwd=moac.folder)
