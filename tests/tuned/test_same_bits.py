"""A value has the same bits wherever it is read, also where it is computed again and never stored."""

import ctypes

import numpy as np
import pytest

from harness import SPECS, Moac, execute

QUICK = ("--cc", "cc -O0")
COLUMN_SUMS = """
use "attention.moa"
def top(s) = where(s == max red s, 1 / +red exp(s - max red s), 0)

kernel shares(Q: f32<m, d>, K: f32<n, d>) -> (out: f32<n>) { out = +red (softmax omega<1>) (Q +.* tran K) }
kernel tops(Q: f32<m, d>, K: f32<n, d>) -> (out: f32<n>) { out = +red (top omega<1>) (Q +.* tran K) }
"""


@pytest.mark.parametrize("target", ["cpu", "openacc"])
def test_a_row_pass_and_a_column_pass_agree(moac: Moac, target: str) -> None:
    spec = moac.write(COLUMN_SUMS)
    options = ("--target", target, *QUICK)
    large = {"Q": np.tile(np.float32([40001, 60001]), (12, 1)), "K": np.float32([[90001, 40001]])}
    assert moac.run(spec, large, "-k", "shares", *options)["out"] == 12
    plain = {"Q": np.float32([[0.9, 0.1]]), "K": np.float32([[0.7, 0.3]] + [[0, 0]] * 11)}
    np.testing.assert_allclose(moac.run(spec, plain, "-k", "tops", *options)["out"][0], 0.14958, rtol=1e-4)


def winners(scores: str) -> str:
    """A kernel that counts, column by column, the rows whose largest score is in that column."""
    return f"""
def top(s) = where(s == max red s, (+red exp(s - max red s)) / (+red exp(s - max red s)), 0)
kernel winners(Q: f32<m, d>, K: f32<n, d>) -> (out: f32<n>) {{ out = +red (top omega<1>) ({scores}) }}
"""


TRIANGLE = "each <i, l> in <m, n>: (min(i + 1, d) take <i> psi Q) +.* min(i + 1, d) take <l> psi K"


@pytest.mark.parametrize(
    ("scores", "machine", "m", "n", "d"),
    [
        ("Q +.* tran K", "avx2", 5, 300, 37),
        ("Q +.* tran K", "sse2", 70, 3, 700),
        ("tanh((Q +.* tran K) / 9e6)", "host", 37, 11, 9),
        ("Q +.- tran K", "host", 13, 7, 70),
        ("each <i, l> in <m, n>: +red <i> psi Q * 1 rot <l> psi K", "host", 13, 5, 40),
        (TRIANGLE, "host", 50, 7, 45),
    ],
)
def test_each_row_has_one_winner(moac: Moac, scores: str, machine: str, m: int, n: int, d: int) -> None:
    random = np.random.default_rng(1)
    inputs = {"Q": random.normal(size=(m, d)) * 1e3, "K": random.normal(size=(n, d)) * 1e3}
    assert moac.run(moac.write(winners(scores)), inputs, "--machine", machine, *QUICK)["out"].sum() == m


def notes_of(moac: Moac, *arguments: object) -> str:
    return "\n".join(moac.json("dump", *arguments, "--stage", "onf")["kernels"][0]["notes"])


def test_scores_are_stored_only_if_no_order_suits_every_pass(moac: Moac) -> None:
    assert "in each of 2 passes" in notes_of(moac, moac.write(winners("Q +.* tran K")))
    assert "in each of 3 passes" in notes_of(moac, SPECS / "backward.moa", "-k", "backward")
    schedule = moac("dump", moac.write(winners(TRIANGLE)), "--stage", "schedule").stdout
    assert "stored: f32<m, n>" in schedule


@pytest.mark.parametrize("dtype", ["f32", "f64"])
@pytest.mark.parametrize("machine", ["sse2", "host"])
def test_a_function_is_the_same_on_vectors_and_scalars_of_any_type(moac: Moac, dtype: str, machine: str) -> None:
    spec = moac.write(f"""
kernel twice(x: {dtype}<n, 3>) -> (a: f64<n, 3>, b: {dtype}<n, 3>, c: f32<n, 3>, d: f32<n, 3>) {{
  e = exp(x) + tanh(x) + erf(x) + log(abs(x))
  a = f64(e) * 2
  b = 2 * 1 (rot omega<0,1>) e
  c = f32(e) * 2
  d = f32(e * 2)
}}""")
    x = np.random.default_rng(2).normal(size=(200, 3))
    got = moac.run(spec, {"x": x}, "--machine", machine, *QUICK, outputs=("a", "b", "c", "d"))
    np.testing.assert_array_equal(got["a"], np.roll(got["b"], 1, axis=1))
    np.testing.assert_array_equal(got["a"].astype(np.float32), got["c"])
    np.testing.assert_array_equal(got["c"], got["d"])


@pytest.mark.parametrize("target", ["cpu", "openacc"])
def test_a_value_that_cannot_be_stored_is_the_same_at_each_use(moac: Moac, target: str) -> None:
    spec = moac.write("""
kernel unbounded(x: f32<n>, k: i32) -> (out: f32, top: f32) requires k > 0 {
  v = each <i> in <k>: +red abs(x) / f32(i + 1)
  out = <0> psi v
  top = max red v
}""")
    inputs = {"x": np.random.default_rng(3).normal(size=999), "k": 3}
    got = moac.run(spec, inputs, "--target", target, *QUICK, outputs=("out", "top"))
    assert got["out"] == got["top"]


CHECKED = """
kernel checked(x: f32<n>, p: f32, A: f32<m>) -> (scanned: i32, a: f32, raised: i32, b: f32, c: f32, less: i32, d: i32) {
  scanned = i32(<n - 1> psi +scan x)
  a = <scanned> psi A
  raised = i32(exp(p))
  b = <raised + 7> psi A
  c = <i32(+red x)> psi A
  less = i32(+red x * 2) - 200
  d = 7 div less
}"""


@pytest.mark.parametrize("target", ["cpu", "openacc"])
def test_an_index_is_the_one_that_was_checked(moac: Moac, target: str) -> None:
    inputs = {"x": np.full(1000, 0.1), "p": np.float32(4.5325994), "A": np.arange(100)}
    expected = {"scanned": 99, "a": 99, "raised": 92, "b": 99, "c": 99, "less": -1, "d": -7}
    assert moac.run(moac.write(CHECKED), inputs, "--target", target, *QUICK, outputs=tuple(expected)) == expected


@pytest.mark.parametrize("target", ["cpu", "openacc"])
def test_the_c_compiler_may_not_fuse_a_product_at_one_of_its_reads(moac: Moac, target: str) -> None:
    spec = moac.write(
        "kernel k(a: f32<n>, c: f32) -> (out: f32<n>) { p = a * c; e = exp(p - max red p); out = e / +red e }"
    )
    moac("compile", spec, "--target", target, "-o", "k.c")
    execute(
        "gcc",
        "-O2",
        "-march=native",
        "-ffp-contract=fast",
        "-shared",
        "-fPIC",
        "k.c",
        "-lm",
        "-o",
        "k.so",
        cwd=moac.folder,
    )
    a, out = (ctypes.c_float * 3)(40001, 3, 1), (ctypes.c_float * 3)()
    assert ctypes.CDLL(str(moac.folder / "k.so")).k(a, ctypes.c_float(900003), out, ctypes.c_int64(3), None) == 0
    assert list(out) == [1, 0, 0]
