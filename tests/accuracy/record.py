"""Writes pytorch.npz, PyTorch's answer to each case. From the top of the repository, with torch installed:

PYTHONPATH=tests:build/python python -m accuracy.record
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch.nn.functional import scaled_dot_product_attention as sdpa

from accuracy.cases import ALL, ANSWERS, Case

Tensor = Any


def decode(Q: Tensor, K: Tensor, V: Tensor, **options: Any) -> Tensor:
    """One query a head: Q is <..., hq, dk>."""
    Q4, K4, V4 = (x.reshape(-1, *x.shape[-3:]) if x.numel() else x[None] for x in (Q[..., None, :], K, V))
    return sdpa(Q4, K4, V4, enable_gqa=True, **options).reshape(*Q.shape[:-1], V.shape[-1])


def scores(Q: Tensor, K: Tensor) -> Tensor:
    return torch.einsum("gj,glj->gl", Q, K.repeat_interleave(len(Q) // len(K), 0)) / Q.shape[-1] ** 0.5


def weighted(weights: Tensor, V: Tensor) -> Tensor:
    return torch.einsum("gl,gld->gd", weights, V.repeat_interleave(len(weights) // len(V), 0))


def ragged(Q: Tensor, K: Tensor, V: Tensor, lengths: Tensor) -> Tensor:
    return decode(Q, K, V, attn_mask=(torch.arange(K.shape[2]) < lengths[:, None])[:, None, None])


def paged(Q: Tensor, K: Tensor, V: Tensor, table: Tensor, lengths: Tensor) -> Tensor:
    K, V = (pool[:, table.long()].transpose(0, 1).flatten(2, 3) for pool in (K, V))
    return ragged(Q, K, V, lengths)


def append(Q: Tensor, K: Tensor, V: Tensor, k: Tensor, v: Tensor, t: int) -> Tensor:
    return decode(Q, torch.cat([K[:, :t], k[:, None]], 1), torch.cat([V[:, :t], v[:, None]], 1))


def rope(x: Tensor, position: int, base: float) -> Tensor:
    half = x.shape[-1] // 2
    angles = position * base ** (-torch.arange(half, dtype=x.dtype) / half)
    turned = torch.complex(x[..., :half], x[..., half:]) * torch.polar(torch.ones_like(angles), angles)
    return torch.cat([turned.real, turned.imag], -1)


def full(Q: Tensor, K: Tensor, V: Tensor) -> Tensor:
    return sdpa(Q, K, V, enable_gqa=Q.dim() > 2)


def causal(Q: Tensor, K: Tensor, V: Tensor) -> Tensor:
    # is_causal would line the queries up with the first keys, not the last.
    m, n = Q.shape[-2], K.shape[-2]
    return sdpa(Q, K, V, attn_mask=torch.ones(m, n, dtype=torch.bool).tril(n - m), enable_gqa=Q.dim() > 2)


def with_gradients(forward: Callable[..., Tensor], GO: Tensor, **inputs: Tensor) -> tuple[Tensor, ...]:
    leaves = [inputs[name].requires_grad_() for name in "QKV"]
    out = forward(*leaves)
    return out, *torch.autograd.grad(out, leaves, GO)


ORACLES: dict[str, Callable[..., Any]] = {
    "decode": lambda q, K, V: decode(q[None], K[None], V[None])[0],
    "step": lambda q, k, v: sdpa(q[None, None], k[None, None], v[None, None], is_causal=True)[0, 0],
    **dict.fromkeys(["gqa", "mha", "gqa_batched", "gqa_f16", "gqa_bf16"], decode),
    "gqa_masked": lambda mask, **QKV: decode(**QKV, attn_mask=mask[None]),
    "gqa_biased": lambda bias, **QKV: decode(**QKV, attn_mask=bias[None]),
    "gqa_scaled": decode,
    "gqa_soft_cap": lambda Q, K, V, cap: weighted((cap * torch.tanh(scores(Q, K) / cap)).softmax(-1), V),
    "gqa_alibi": lambda Q, K, V, slopes: decode(
        Q, K, V, attn_mask=-slopes[None, :, None, None] * torch.arange(K.shape[1]).flip(0)
    ),
    "gqa_sinks": lambda Q, K, V, sinks: weighted(torch.cat([scores(Q, K), sinks[:, None]], 1).softmax(-1)[:, :-1], V),
    "gqa_window": lambda Q, K, V, w: decode(Q, K[:, -w:], V[:, -w:]),
    "gqa_lse": lambda Q, K, V: (decode(Q, K, V), scores(Q, K).logsumexp(-1)),
    "gqa_ragged": ragged,
    "gqa_paged": paged,
    "gqa_step": append,
    "gqa_rope_step": lambda Q, K, V, k, v, t, base: append(rope(Q, t, base), K, V, rope(k, t, base), v, t),
    "gqa_latent": lambda Q, C, scale, dv: decode(Q, C, C[..., :dv], scale=scale),
    "gqa_int8": lambda Q, K, V, k_scales, v_scales: decode(Q, K * k_scales[..., None], V * v_scales[..., None]),
    **dict.fromkeys(["prefill", "prefill_gqa"], full),
    **dict.fromkeys(["prefill_causal", "prefill_gqa_causal"], causal),
    "backward": lambda **inputs: with_gradients(full, **inputs)[1:],
    "backward_causal": lambda **inputs: with_gradients(causal, **inputs)[1:],
    "forward_backward": lambda **inputs: with_gradients(full, **inputs),
    "forward_backward_causal": lambda **inputs: with_gradients(causal, **inputs),
}


def answers(case: Case, dtype: Any) -> list[Any]:
    def converted(value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value
        return torch.tensor(value) if value.dtype.kind in "bi" else torch.tensor(value.astype(np.float64), dtype=dtype)

    results = ORACLES[case.kernel](**{name: converted(value) for name, value in case.arguments.items()})
    return [result.detach().numpy() for result in (results if isinstance(results, tuple) else [results])]


if __name__ == "__main__":
    arrays = {
        f"{case.name}:{precision}:{index}": answer
        for case in ALL
        for precision, dtype in (("f32", torch.float32), ("f64", torch.float64))
        for index, answer in enumerate(answers(case, dtype))
    }
    np.savez_compressed(ANSWERS, torch_version=str(torch.__version__), **arrays)
