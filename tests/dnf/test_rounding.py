"""Casts to the storage types, and the operations on floats that round in a way of their own."""

import numpy as np
import pytest

from harness import TARGETS, Moac

pytestmark = pytest.mark.parametrize("target", ["ref", *TARGETS])


def test_f64_is_rounded_to_f16_once(moac: Moac, target: str) -> None:
    spec = moac.write("kernel f(x: f64<n>) -> (out: f32<n>, stored: f16<n>) { out = f16(x) * 2; stored = x }")
    tie = 1 + 2.0**-11
    x = np.array([tie, tie + 2.0**-40, -tie - 2.0**-40, tie - 2.0**-40, 65519.999, 1e-300, 1e300, np.nan])
    expected = np.array([1, 1 + 2.0**-10, -1 - 2.0**-10, 1, 65504, 0, np.inf, np.nan])
    results = moac.run(spec, {"x": x}, "--target", target, outputs=("out", "stored"))
    np.testing.assert_array_equal(results["out"], 2 * expected)
    np.testing.assert_array_equal(results["stored"], expected)


def test_an_integer_is_rounded_to_bf16_once(moac: Moac, target: str) -> None:
    spec = moac.write("kernel f(x: i32<n>) -> (out: f32<n>) { out = bf16(x) }")
    tie = 2**30 + 2**22
    assert moac.run(spec, {"x": [tie, tie + 1]}, "--target", target)["out"].tolist() == [2**30, 2**30 + 2**23]


def test_div_and_mod_of_floats_are_those_of_numpy(moac: Moac, target: str) -> None:
    spec = moac.write("kernel f(a: f32<n>, b: f32<n>) -> (q: f32<n>, r: f32<n>) { q = a div b; r = a mod b }")
    a = np.array([1e7, 31.415926, 12345678, 1, -7.5, 7.5, -1e-30, -1, 1, 6], np.float32)
    b = np.array([3, 6.2831855, 6.2831855, 0.1, 2, -2, 1e30, np.inf, np.inf, 3], np.float32)
    results = moac.run(spec, {"a": a, "b": b}, "--target", target, outputs=("q", "r"))
    np.testing.assert_array_equal(results["q"], a // b)
    np.testing.assert_array_equal(results["r"], a % b)


def test_a_power_of_one_half_is_not_a_square_root(moac: Moac, target: str) -> None:
    spec = moac.write("kernel f(x: f32<16>) -> (out: f32<16>) { out = 1 / pow(x, 0.5) }")
    out = moac.run(spec, {"x": 4 * [-np.inf, -0.0, 4, -1]}, "--target", target)["out"]
    np.testing.assert_array_equal(out, 4 * [0, np.inf, 0.5, np.nan])
