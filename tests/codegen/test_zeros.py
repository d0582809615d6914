"""Zeros keep the reference's sign on every target."""

import itertools

import numpy as np
import pytest

from c_builds import tool
from harness import Moac

FORMULAS = [
    *(f"{f}({operands})" for f in ("max", "min") for operands in ("a, b", "a, 0", "0, a", "a, -0.0", "-0.0, a")),
    *("abs(a)", "-a", "0 - a", "a + 0", "a - 0", "a * 0", "-(a - b)", "sqrt(a)", "floor(a)", "tanh(a * 0)"),
    *("where(a > b, a, b)", "where(a < 0, -a, a)", "where(a > 0, a, -0.0)"),
    *("0 - {T}(a > b)", "-{T}(a > b) + 0", "0 + -{T}(iota n)", "0.0 - iota n", "0 - abs(a)"),
    *("max scan min(a, 0)", "+scan (-0.0 * {T}(a > b))", "<n> reshape +red -0.0 * {T}(a > b)"),
]


@pytest.mark.parametrize(
    ("real", "target", "options"),
    [
        ("f32", "c", ()),
        ("f64", "openacc", ()),
        ("f32", "fortran", ()),
        ("f32", "cpu", ("--machine", "sse2")),
        ("f64", "cpu", ("--machine", "avx2")),
        ("f32", "cpu", ("--machine", "avx512")),
        ("f32", "cpu", ("--cc", "clang-22")),
    ],
)
def test_signs_of_zero(moac: Moac, real: str, target: str, options: tuple[str, ...]) -> None:
    tool("gfortran" if target == "fortran" else options[1] if "--cc" in options else "cc")
    results = {f"y{number}": formula.format(T=real) for number, formula in enumerate(FORMULAS)}
    declared = ", ".join(f"{name}: {real}<n>" for name in results)
    body = "\n".join(f"{name} = {formula}" for name, formula in results.items())
    spec = moac.write(f"kernel k(a: {real}<n>, b: {real}<n>) -> ({declared}) {{\n{body}\n}}")
    a, b = np.array(list(itertools.product([0.0, -0.0, 1, -1, np.inf, -np.inf, np.nan], repeat=2))).T
    inputs = {"a": a.astype(f"float{real[1:]}"), "b": b.astype(f"float{real[1:]}")}
    expected = moac.run(spec, inputs, "--target", "ref", outputs=tuple(results))
    found = moac.run(spec, inputs, "--target", target, *options, outputs=tuple(results))
    for name, formula in results.items():
        # As text, -0.0 differs from 0.0 and every NaN is the same.
        assert str(found[name].tolist()) == str(expected[name].tolist()), formula


def test_the_reciprocal_of_a_rectified_zero_is_positive(moac: Moac) -> None:
    spec = moac.write("kernel k(x: f32<n>) -> (out: f32<n>) { out = 1 / max(x, 0) }")
    assert moac.run(spec, {"x": np.full(19, -0.0, np.float32)})["out"].tolist() == [np.inf] * 19
