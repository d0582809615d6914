"""PyTorch, in each way that might be its fastest. It reads the same buffers as our kernels."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch.nn.functional import scaled_dot_product_attention as sdpa

from data import TYPES, Array
from timing import Contender

LIBRARY = "PyTorch"


def tensor(array: Array) -> Any:
    """With a batch axis in front, which the fused attention kernel needs."""
    if array.dtype == TYPES["bf16"]:
        return torch.from_numpy(array.view(np.int16)).view(torch.bfloat16)[None]
    return torch.from_numpy(array)[None]


def arrays(tensors: Sequence[Any]) -> list[Array]:
    return [each.detach().float().numpy() for each in tensors]


def decode(Q: Array, caches: Sequence[tuple[Array, Array]]) -> list[Contender]:
    layers = [(tensor(K), tensor(V)) for K, V in caches]
    hkv, _, d = caches[0][0].shape
    dtype = layers[0][0].dtype
    heads = tensor(Q).to(dtype)[:, :, None]
    rows = heads.reshape(1, hkv, -1, d)
    scaled = rows[0] / math.sqrt(d)
    matrices = [(K[0].mT, V[0]) for K, V in layers]
    methods: dict[str, Callable[[], list[Any]]] = {
        "enable_gqa": lambda: [sdpa(heads, K, V, enable_gqa=True) for K, V in layers],
        "heads as rows": lambda: [sdpa(rows, K, V) for K, V in layers],
        "matmul, softmax": lambda: [torch.bmm(torch.bmm(scaled, Kt).softmax(-1), V) for Kt, V in matrices],
    }
    # In a 16-bit type it also rounds the query, the weights and the result.
    tolerance = 1e-4 if dtype == torch.float32 else 5e-2
    return [
        Contender(LIBRARY, name, torch.inference_mode()(run), arrays, tolerance=tolerance)
        for name, run in methods.items()
    ]


def prefill(Q: Array, K: Array, V: Array) -> list[Contender]:
    q, k, v = tensor(Q), tensor(K), tensor(V)
    return [Contender(LIBRARY, "is_causal", lambda: [sdpa(q, k, v, is_causal=True, enable_gqa=True)], arrays)]


def training(Q: Array, K: Array, V: Array, G: Array) -> list[Contender]:
    inputs = [tensor(array).requires_grad_() for array in (Q, K, V)]
    gradient = tensor(G)

    def run() -> list[Any]:
        out = sdpa(*inputs, is_causal=True)
        return [out, *torch.autograd.grad(out, inputs, gradient)]

    return [Contender(LIBRARY, "autograd", run, arrays)]
