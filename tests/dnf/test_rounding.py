"""Casts to the storage types, in compiled code."""

import numpy as np

from harness import Moac


def test_f64_is_rounded_to_f16_once(moac: Moac) -> None:
    spec = moac.write("kernel f(x: f64<n>) -> (out: f32<n>) { out = f16(x) * 2 }")
    tie = 1 + 2.0**-11
    x = np.array([tie, tie + 2.0**-40, -tie - 2.0**-40, tie - 2.0**-40, 1e-300, 1e300, np.nan])
    expected = [2, 2 + 2.0**-9, -2 - 2.0**-9, 2, 0, np.inf, np.nan]
    np.testing.assert_array_equal(moac.run(spec, {"x": x}, "--target", "c")["out"], expected)
