"""The specs of the standard library that are not attention, against NumPy in f64."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

from harness import SPECS, Moac

Array = NDArray[Any]


def rope(x: Array, start: int, base: float) -> Array:
    rows, half = len(x), x.shape[1] // 2
    turned = (x[:, :half] + 1j * x[:, half:]) * np.exp(
        1j * np.outer(start + np.arange(rows), base ** (-np.arange(half) / half))
    )
    return np.hstack([turned.real, turned.imag])


def layer_norm(x: Array, gain: Array, bias: Array, eps: float) -> Any:
    return (x - x.mean(1, keepdims=True)) / np.sqrt(x.var(1, keepdims=True) + eps) * gain + bias


def stencil3d(a: Array, center: float, neighbor: float) -> Any:
    return center * a + neighbor * sum(np.roll(a, step, axis) for step in (1, -1) for axis in range(3))


# A tuple is the shape of a random input.
KERNELS: dict[str, tuple[str, dict[str, Any], str, Callable[..., Any]]] = {
    "matmul": ("linear_algebra", {"A": (5, 19), "B": (19, 33)}, "C", np.matmul),
    "matvec": ("linear_algebra", {"A": (5, 19), "x": (19,)}, "y", np.matmul),
    "kronecker": ("linear_algebra", {"A": (2, 3), "B": (4, 5)}, "C", np.kron),
    "min_plus": ("linear_algebra", {"A": (5, 7), "B": (7, 19)}, "C", lambda a, b: (a[:, :, None] + b).min(1)),
    "layer_norm": ("normalization", {"X": (3, 19), "gain": (19,), "bias": (19,), "eps": 0.25}, "Y", layer_norm),
    "rms_norm": (
        "normalization",
        {"X": (3, 19), "gain": (19,), "eps": 0.25},
        "Y",
        lambda x, gain, eps: x / np.sqrt((x * x).mean(1, keepdims=True) + eps) * gain,
    ),
    "rope": ("normalization", {"X": (3, 10), "start": 2, "base": 100.0}, "Y", rope),
    "gelu": ("normalization", {"x": (19,)}, "y", np.vectorize(lambda x: x * math.erfc(-x / math.sqrt(2)) / 2)),
    "log_sum_exp": ("normalization", {"X": (3, 19)}, "y", lambda x: np.logaddexp.reduce(x, 1)),
    "conv1d": ("stencils", {"x": (37,), "w": (4,)}, "y", lambda x, w: np.convolve(x, w, "valid")),
    "jacobi2d": (
        "stencils",
        {"A": (5, 21)},
        "B",
        lambda a: (a[:-2, 1:-1] + a[2:, 1:-1] + a[1:-1, :-2] + a[1:-1, 2:]) / 4,
    ),
    "stencil3d": ("stencils", {"A": (3, 4, 19), "center": -6.0, "neighbor": 0.5}, "B", stencil3d),
}


@pytest.mark.parametrize("target", ["ref", "cpu"])
@pytest.mark.parametrize("kernel", KERNELS)
def test_kernel_matches_numpy(moac: Moac, kernel: str, target: str) -> None:
    file, arguments, result, formula = KERNELS[kernel]
    random = np.random.default_rng(0)
    inputs = {
        name: random.standard_normal(value, np.float32).astype(np.float64) if isinstance(value, tuple) else value
        for name, value in arguments.items()
    }
    actual = moac.run(SPECS / f"{file}.moa", inputs, "-k", kernel, "--target", target, outputs=(result,))[result]
    np.testing.assert_allclose(actual, formula(*inputs.values()), rtol=2e-6, atol=2e-6)
