"""Kinds of fault that other kernels and compilers have shipped, each with the right answer on every target."""

import ctypes
import mmap
from pathlib import Path
from typing import Any

import numpy as np
import pytest

from harness import TARGETS, Moac, execute

every_target = pytest.mark.parametrize("target", ["ref", *TARGETS])
compiled_targets = pytest.mark.parametrize("target", ["c", "cpu"])


def evaluate(moac: Moac, target: str, expression: str, *inputs: str) -> Any:
    return moac.json("eval", expression, *(f"-i{item}" for item in inputs), "--target", target)


def build(moac: Moac, target: str, spec: str, *more: object, output: str) -> Path:
    moac("compile", moac.write(spec), "-o", "kernels.c", "--target", target)
    execute("cc", "-O2", "-march=native", "-fopenmp", "kernels.c", *more, "-lm", "-o", output, cwd=moac.folder)
    return moac.folder / output


def load(moac: Moac, target: str, spec: str) -> ctypes.CDLL:
    return ctypes.CDLL(str(build(moac, target, spec, "-shared", "-fPIC", output="kernels.so")))


def call(function: Any, addresses: list[int], *sizes: int) -> float:
    """Calls a kernel whose one result is an f32 scalar."""
    out = ctypes.c_float(np.nan)
    assert function(*map(ctypes.c_void_p, addresses), ctypes.byref(out), *map(ctypes.c_int64, sizes), None) == 0
    return out.value


@every_target
def test_negative_div_and_mod(moac: Moac, target: str) -> None:
    expression = "<a div b, a mod b, -7 div 3, -7 mod 3> # each <i> in <3>: <(i - 1) mod 3> psi x"
    assert evaluate(moac, target, expression, "a=-7", "b=3", "x=<10,20,30>")["data"] == [-3, 2, -3, 2, 30, 10, 20]


@every_target
def test_f16_is_summed_in_f32(moac: Moac, target: str) -> None:
    spec = moac.write("kernel mean(V: f16<n>) -> (out: f16) { out = (+red V) / n }")
    out = moac.run(spec, {"V": np.full(128, 1024, np.float16)}, "--target", target)["out"]
    assert (out.dtype.name, out.item()) == ("float16", 1024)


@every_target
def test_rounding_to_bf16(moac: Moac, target: str) -> None:
    spec = moac.write("kernel narrow(x: f32<n>) -> (out: bf16<n>) { out = x }")
    bits = np.tile(np.array([0x3F808000, 0x3F818000, 0x3F80C000, 0x7F800001], np.uint32), 9)
    out = moac.run(spec, {"x": bits.view(np.float32)}, "--target", target)["out"].view(np.uint16).reshape(9, 4)
    assert (out[:, :3] == [0x3F80, 0x3F82, 0x3F81]).all()
    assert (out[:, 3] & 0x7FFF > 0x7F80).all()


@every_target
def test_rubbish_past_the_live_length(moac: Moac, target: str) -> None:
    spec = moac.write("kernel mean(V: f32<t of T>) -> (out: f32) { out = (+red V) / t }")
    assert moac.run(spec, {"V": [1, 3, np.nan, np.inf]}, "-s", "t=2", "--target", target)["out"] == 2


@every_target
def test_reserved_names_and_names_that_differ_in_case(moac: Moac, target: str) -> None:
    names = ["int", "restrict", "expf", "y1", "I", "workspace", "K", "k", "Q", "q", "größe"]
    parameters = ", ".join(f"{name}: f32<while>" for name in names)
    spec = moac.write(f"kernel free({parameters}) -> (out: f32<while>) {{ out = exp(0 * k) + {' + '.join(names)} }}")
    inputs = {name: [2.0**power] for power, name in enumerate(names)}
    assert moac.run(spec, inputs, "--target", target)["out"].tolist() == [2 ** len(names)]


@every_target
def test_empty_axes(moac: Moac, target: str) -> None:
    spec = moac.write("kernel f(A: f32<m, n>) -> (T: f32<n, m>, s: f32<n>) { T = tran A; s = +red A }")
    results = moac.run(spec, {"A": np.zeros((0, 32))}, "--target", target, outputs=("T", "s"))
    assert results["T"].shape == (32, 0)
    assert results["s"].tolist() == [0] * 32


@compiled_targets
def test_vector_tails_against_a_guard_page(moac: Moac, target: str) -> None:
    dot = load(moac, target, "kernel dot(x: f32<n>, y: f32<n>) -> (out: f32) { out = x +.* y }").dot
    pages = np.frombuffer(mmap.mmap(-1, 4 * mmap.PAGESIZE), np.float32).reshape(4, -1)
    for guard in (1, 3):
        assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(pages[guard].ctypes.data), mmap.PAGESIZE, 0) == 0
    for n in range(1, 68):
        ones, counts = pages[0, -n:], pages[2, -n:]
        ones[:], counts[:] = 1, np.arange(1, n + 1)
        assert call(dot, [ones.ctypes.data, counts.ctypes.data], n) == n * (n + 1) / 2


@compiled_targets
def test_unaligned_pointers(moac: Moac, target: str) -> None:
    total = load(moac, target, "kernel total(x: f32<n>) -> (out: f32) { out = +red x }").total
    x = np.frombuffer(mmap.mmap(-1, mmap.PAGESIZE), np.float32, count=33, offset=68)
    x[:] = np.arange(1, 34)
    assert call(total, [x.ctypes.data], 33) == 561


@compiled_targets
def test_offsets_past_32_bits(moac: Moac, target: str) -> None:
    spec = "kernel last(V: f32<B, t of T>) -> (out: f32) { out = (+red <B - 1> psi V) / t }"
    with (moac.folder / "sparse").open("w+b") as file:
        file.truncate(4 * 3 * 2**30)
        cache = np.frombuffer(mmap.mmap(file.fileno(), 0), np.float32)
    (moac.folder / "sparse").unlink()
    cache[2**31 : 2**31 + 40] = 7
    assert call(load(moac, target, spec).last, [cache.ctypes.data], 3, 40, 2**30) == 7


OFFSETS = """
kernel f(i: i32<2>, s: i32<2>, k: i32) -> (out: i64<11>) {
  shape = <600000, 8000>
  offsets = <gamma(i, shape), gamma(i, s), gamma(<536871, 0>, s), gamma(i, s) + k, pi s, tau (s reshape 0)>
  indices = ungamma(gamma(i, s), s) # ungamma(4294968000, <k * 6>)
  out = offsets # indices # <(k < tau (s reshape 0)), (k >= pi shape)>
}
"""


@every_target
def test_offsets_from_32_bit_data(moac: Moac, target: str) -> None:
    out = moac.run(moac.write(OFFSETS), {"i": [536871, 0], "s": [600000, 8000], "k": 2**30}, "--target", target)["out"]
    offset, count = 536871 * 8000, 600000 * 8000
    assert out.tolist() == [offset, offset, offset, offset + 2**30, count, count, 536871, 0, offset, 1, 0]


@every_target
def test_an_index_from_32_bit_data_has_32_bits(moac: Moac, target: str) -> None:
    spec = """kernel f(s: i32<2>, k: i32) -> (out: i64<4>) {
      out = (ungamma(k, s) # ungamma(4294968001, s)) + 2147483647
    }"""
    out = moac.run(moac.write(spec), {"s": [600000, 8000], "k": 1}, "--target", target)["out"]
    assert out.tolist() == [2**31 - 1, -(2**31), 536870 - 2**31, -(2**31)]


@every_target
def test_an_offset_past_32_bits_does_not_wrap_into_range(moac: Moac, target: str) -> None:
    spec = moac.write("kernel f(i: i32<2>, x: f32<n>) -> (out: f32) { out = gamma(i, <600000, 8000>) psi x }")
    np.save(moac.folder / "x.npy", np.zeros(1000))
    done = moac("run", spec, "-i", "i=<536871, 0>", "-i", "x.npy", "--target", target, status=1)
    assert "index out of range" in done.stderr


@compiled_targets
def test_a_workspace_whose_size_is_computed_in_floats(moac: Moac, target: str) -> None:
    spec = "kernel f(z: f32<p>, x: f32<i64({})>) -> (out: f32) {{ s = +scan x; out = s +.* rev s }}"
    inputs = {"z": [0, 0], "x": [1, 1, 1, 1]}
    assert moac.run(moac.write(spec.format("pow(2, p)")), inputs, "--target", target)["out"] == 20
    done = moac("compile", moac.write(spec.format("8 / p")), "-o", "k.c", "--target", target, status=1)
    assert "must not shrink" in done.stderr


def test_the_advice_on_ceil_compiles_in_an_extent(moac: Moac) -> None:
    spec = (
        "kernel f(u: f32<a>, v: f32<b>, x: f32<{}>) -> (out: f32) requires b > 0 {{ s = +scan x; out = s +.* rev s }}"
    )
    advice = moac("check", moac.write(spec.format("i64(ceil(a / b))")), status=1).stderr.split("`")[-2]
    assert moac.run(moac.write(spec.format(advice)), {"u": [0] * 7, "v": [0] * 2, "x": [1] * 4})["out"] == 20


MEAN = "kernel mean(s: f32<n>, V: f32<n>) -> (out: f32) { e = exp(s - max red s); out = (e / +red e) +.* V }"
CALLER = """
#include "kernels.h"
#include <stdio.h>
enum { N = 1 << 22 };
static float s[N], V[N];
static float run(void) { float out = -1; return mean(s, V, &out, N, NULL) == 0 ? out : -2; }
int main(void) {
  float nested[2];
  for (int i = 0; i < N; ++i) V[i] = 1;
#pragma omp parallel for num_threads(2)
  for (int i = 0; i < 2; ++i) nested[i] = run();
  printf("%g %g %g", run(), nested[0], nested[1]);
}
"""


@compiled_targets
def test_small_stacks_and_fewer_threads_than_asked_for(moac: Moac, target: str) -> None:
    program = build(moac, target, MEAN, moac.write(CALLER, "main.c"), output="main")
    for setting in ({"OMP_STACKSIZE": "256K"}, {"OMP_THREAD_LIMIT": "1"}):
        assert execute(program, env={"OMP_NUM_THREADS": "4", **setting}).stdout == "1 1 1"


@compiled_targets
def test_fast_math_gives_the_same_answer_or_says_why_not(moac: Moac, target: str) -> None:
    spec = moac.write("kernel f(x: f32<n>) -> (out: f32) { out = max red x }")
    done = moac("run", spec, "-i", "x=<1, nan, 2>", "--target", target, "--cc", "cc -ffast-math", status=None)
    assert done.stdout == "out = nan\n" or ("#error" in done.stderr and "fast-math" in done.stderr)
