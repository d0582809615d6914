"""The attention that real models use, and other spellings of the plain kind, against plain GQA on as many keys."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import data
from data import Array
from suite import Figure, Row, Settings, Suite, attempt, ours, time_of
from suite_decode import LONG_GQA, Problem
from timing import fastest

# Four caches are enough to be read from memory.
SHAPE = dataclasses.replace(LONG_GQA, caches=4)
PAGE_ROWS = 16


@dataclass(frozen=True)
class Variant:
    kernel: str
    expected: list[Array]
    # They add to Q, K and V or take their place; None leaves one out.
    arguments: dict[str, Any] = field(default_factory=dict)
    defines: dict[str, int] = field(default_factory=dict)
    tolerance: float = 1e-4


def _rescored(kernel: str, scores: Array, V: Array, **arguments: Any) -> Variant:
    return Variant(f"attention_scores:{kernel}", [data.weighted_sum(data.softmax(scores), V)], arguments)


def _respelled(kernel: str, Q: Array, K: Array, V: Array) -> Variant:
    return Variant(f"respellings:{kernel}", [data.decode(Q, K, V)])


def _boolean_mask(Q: Array, K: Array, V: Array) -> Variant:
    visible = data.normal(3, K.shape[1]) > -1
    return _rescored("gqa_masked", np.where(visible, data.decode_scores(Q, K), -np.inf), V, mask=visible)


def _additive_mask(Q: Array, K: Array, V: Array) -> Variant:
    bias = data.normal(3, K.shape[1])
    bias[bias < -1] = -np.inf
    return _rescored("gqa_biased", data.decode_scores(Q, K) + bias, V, bias=bias)


def _window(Q: Array, K: Array, V: Array) -> Variant:
    twice = {name: np.concatenate([-array, array], 1) for name, array in (("K", K), ("V", V))}
    return Variant("attention_serving:gqa_window", [data.decode(Q, K, V)], {**twice, "w": K.shape[1]})


def _soft_cap(Q: Array, K: Array, V: Array) -> Variant:
    return _rescored("gqa_soft_cap", 5 * np.tanh(data.decode_scores(Q, K) / 5), V, cap=5)


def _alibi(Q: Array, K: Array, V: Array) -> Variant:
    slopes = np.exp2(-8 * np.arange(1, len(Q) + 1, dtype=np.float32) / len(Q))
    distances = np.arange(K.shape[1], dtype=np.float32)[::-1]
    return _rescored("gqa_alibi", data.decode_scores(Q, K) - np.outer(slopes, distances), V, slopes=slopes)


def _sinks(Q: Array, K: Array, V: Array) -> Variant:
    sinks = data.normal(3, len(Q)) + 6
    weights = data.softmax(np.column_stack([data.decode_scores(Q, K), sinks]))[:, :-1]
    return Variant("attention_scores:gqa_sinks", [data.weighted_sum(weights, V)], {"sinks": sinks})


def _scale(Q: Array, K: Array, V: Array) -> Variant:
    return _rescored("gqa_scaled", data.decode_scores(Q, K) / 2, V, scale=0.5 / np.sqrt(Q.shape[1]))


def _logsumexp(Q: Array, K: Array, V: Array) -> Variant:
    return Variant(
        "attention_serving:gqa_lse", [data.decode(Q, K, V), np.log(np.exp(data.decode_scores(Q, K)).sum(-1))]
    )


def _append(Q: Array, K: Array, V: Array) -> Variant:
    return Variant(
        "attention_caches:gqa_step",
        [data.decode(Q, K, V)],
        {"k": K[:, -1].copy(), "v": V[:, -1].copy(), "t": K.shape[1] - 1},
    )


def _rope(Q: Array, K: Array, V: Array) -> Variant:
    _, n, d = K.shape
    angles = ((n - 1) * 10000 ** (-2 * np.arange(d // 2) / d)).astype(np.float32)

    def rotated(x: Array, angles: Array) -> Array:
        a, b = np.split(x, 2, -1)
        return np.concatenate([a * np.cos(angles) - b * np.sin(angles), b * np.cos(angles) + a * np.sin(angles)], -1)

    # The kernel turns the new key back to what the cache holds. An angle of thousands has few digits left in f32.
    arguments = _append(Q, K, V).arguments | {"k": rotated(K[:, -1], -angles), "base": 10000, "K": K}
    return Variant("attention_caches:gqa_rope_step", [data.decode(rotated(Q, angles), K, V)], arguments, tolerance=2e-3)


def _latent(Q: Array, K: Array, V: Array) -> Variant:
    arguments = {"K": None, "V": None, "C": K, "scale": Q.shape[1] ** -0.5}
    return Variant("attention_caches:gqa_latent", [data.decode(Q, K, K[..., :96])], arguments, {"dv": 96})


def _ragged(Q: Array, K: Array, V: Array) -> Variant:
    n = K.shape[1]
    lengths = np.array([n // 4 + 1, n - n // 4 - 1], np.int32)
    expected = np.stack([data.decode(Q, K[:, :length], V[:, :length]) for length in lengths])
    batch = {name: np.stack([array, array]) for name, array in (("Q", Q), ("K", K), ("V", V))}
    return Variant("attention_serving:gqa_ragged", [expected], {**batch, "lengths": lengths})


def _paged(Q: Array, K: Array, V: Array) -> Variant:
    hkv, n, d = K.shape
    table = np.random.default_rng(0).permutation(-(-n // PAGE_ROWS)).astype(np.int32)

    def scattered(cache: Array) -> Array:
        padded = np.pad(cache, ((0, 0), (0, -n % PAGE_ROWS), (0, 0)))
        return padded.reshape(hkv, -1, PAGE_ROWS, d)[:, table.argsort()]

    arguments = {
        "Q": Q[None],
        "K": scattered(K),
        "V": scattered(V),
        "table": table[None],
        "lengths": np.array([n], np.int32),
    }
    return Variant("attention_serving:gqa_paged", [data.decode(Q, K, V)], arguments, {"R": PAGE_ROWS})


def _narrow(type_name: str, Q: Array, K: Array, V: Array) -> Variant:
    K, V = K.astype(data.TYPES[type_name]), V.astype(data.TYPES[type_name])
    return Variant(f"attention_caches:gqa_{type_name}", [data.decode(Q, K, V)], {"K": K, "V": V})


def _int8(Q: Array, K: Array, V: Array) -> Variant:
    sk, sv = np.abs(K).max(-1) / 127, np.abs(V).max(-1) / 127
    K, V = (np.rint(cache / scales[..., None]).astype(np.int8) for cache, scales in ((K, sk), (V, sv)))
    expected = data.decode(Q, K * sk[..., None], V * sv[..., None])
    return Variant("attention_caches:gqa_int8", [expected], {"K": K, "V": V, "k_scales": sk, "v_scales": sv})


def _denormal(Q: Array, K: Array, V: Array) -> Variant:
    """Every score but the first is -95, whose exponential is denormal in f32."""
    keys = np.full_like(K, -95 / np.sqrt(K.shape[2]))
    keys[:, 0] = 0
    return Variant("attention:gqa", [V[:, 0].repeat(len(Q) // len(K), 0)], {"Q": np.ones_like(Q), "K": keys})


VARIANTS: dict[str, Callable[[Array, Array, Array], Variant]] = {
    "boolean mask": _boolean_mask,
    "additive mask": _additive_mask,
    "window, half of the cache": _window,
    "soft cap": _soft_cap,
    "ALiBi": _alibi,
    "sinks": _sinks,
    "custom scale": _scale,
    "log-sum-exp result": _logsumexp,
    "append": _append,
    "append with RoPE": _rope,
    "latent": _latent,
    "ragged": _ragged,
    "paged": _paged,
    "f16": functools.partial(_narrow, "f16"),
    "bf16": functools.partial(_narrow, "bf16"),
    "int8": _int8,
    "denormal weights": _denormal,
    "spelled: divide last": functools.partial(_respelled, "divide_last"),
    "spelled: exp(s - logsumexp(s))": functools.partial(_respelled, "minus_logsumexp"),
    "spelled: tran K": functools.partial(_respelled, "transposed"),
    "spelled: each and psi": functools.partial(_respelled, "each_and_psi"),
    "spelled: reshape": functools.partial(_respelled, "reshaped"),
}


def _variant_row(settings: Settings, name: str, plain: Callable[[], Problem]) -> Row:
    problem = plain()
    variant = VARIANTS[name](problem.Q, *problem.caches[0])
    defines = {"dk": SHAPE.d, "dv": SHAPE.d} | variant.defines
    kernel = settings.kernel(variant.kernel, settings.target, **defines)
    calls = []
    for K, V in problem.caches:
        own = {key: data.copy(value) if np.ndim(value) else value for key, value in variant.arguments.items()}
        arguments = {"Q": problem.Q, "K": K, "V": V} | own
        calls.append(kernel.prepare(**{key: value for key, value in arguments.items() if value is not None}))
    contender = ours("moac", calls, expected=variant.expected * SHAPE.caches, tolerance=variant.tolerance)
    seconds = problem.race(contender, problem.moac("plain"))
    figures = [
        time_of(seconds),
        Figure("of plain GQA's time", fastest(seconds, "moac") / fastest(seconds, "plain"), at_most=1.25),
        Figure("workspace", calls[0].workspace_bytes, "{:,.0f} B"),
    ]
    return Row(name, figures, seconds)


def variants(settings: Settings) -> Iterator[Row]:
    plain = functools.cache(lambda: Problem(settings, SHAPE))
    for name in VARIANTS:
        yield from attempt(settings, name, _variant_row, plain)


SUITES: dict[str, Suite] = {"variants": variants}
