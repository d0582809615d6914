"""Inputs for the races, and NumPy's answers to check against."""

import math
from typing import Any

import ml_dtypes
import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
TYPES: dict[str, DTypeLike] = {"f32": np.float32, "f16": np.float16, "bf16": ml_dtypes.bfloat16}
PAGE_BYTES = 4096


def empty(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> Array:
    """An array that starts on a page, so that no library is held back by its alignment."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + PAGE_BYTES, np.uint8)
    start = -memory.ctypes.data % PAGE_BYTES
    return memory[start : start + size].view(dtype).reshape(shape)


def copy(array: Array) -> Array:
    result = empty(array.shape, array.dtype)
    result[...] = array
    return result


def normal(seed: int, *shape: int, dtype: DTypeLike = np.float32) -> Array:
    """Unit normal values. Drawing each of several hundred million would take longer than the race."""
    result = empty(shape, dtype)
    flat = result.reshape(-1)
    # A prime length: rows and heads that are cut from the repeated pool still differ.
    pool = np.random.default_rng(seed).standard_normal(min(flat.size, 1_000_003), np.float32).astype(dtype)
    for start in range(0, flat.size, pool.size):
        flat[start : start + pool.size] = pool[: flat.size - start]
    return result


def softmax(scores: Array) -> Array:
    weights: Array = np.exp(scores - scores.max(-1, keepdims=True))
    weights /= weights.sum(-1, keepdims=True)
    return weights


def decode_scores(Q: Array, K: Array) -> Array:
    """<hq, n>, from Q <hq, d> and K <hkv, n, d>."""
    hkv, n, d = K.shape
    scores: Array = Q.reshape(hkv, -1, d) @ K.astype(np.float32, copy=False).swapaxes(1, 2) / math.sqrt(d)
    return scores.reshape(-1, n)


def weighted_sum(weights: Array, V: Array) -> Array:
    hkv, n, d = V.shape
    result: Array = weights.reshape(hkv, -1, n) @ V.astype(np.float32, copy=False)
    return result.reshape(-1, d)


def decode(Q: Array, K: Array, V: Array) -> Array:
    return weighted_sum(softmax(decode_scores(Q, K)), V)


def causal_weights(Q: Array, K: Array) -> Array:
    """For one head."""
    n, d = Q.shape
    return softmax(np.where(np.tri(n, dtype=bool), Q @ K.T / math.sqrt(d), -np.inf))


def prefill(Q: Array, K: Array, V: Array) -> Array:
    group = len(Q) // len(K)
    return np.stack([causal_weights(Q[g], K[g // group]) @ V[g // group] for g in range(len(Q))])


def training(Q: Array, K: Array, V: Array, G: Array) -> list[Array]:
    """The output and the gradients of Q, K and V."""
    heads = []
    for q, k, v, g in zip(Q, K, V, G, strict=True):
        weights = causal_weights(q, k)
        out = weights @ v
        slopes = weights * (g @ v.T - (g * out).sum(-1, keepdims=True)) / math.sqrt(q.shape[-1])
        heads.append((out, slopes @ k, slopes.T @ q, weights.T @ g))
    return [np.stack(arrays) for arrays in zip(*heads, strict=True)]
