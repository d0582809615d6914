"""The calls whose answers record.py takes from PyTorch."""

import functools
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ml_dtypes
import numpy as np
from numpy.typing import NDArray

import moac
from harness import SPECS

Array = NDArray[Any]
ANSWERS = Path(__file__).with_name("pytorch.npz")


@dataclass(frozen=True)
class Case:
    name: str
    spec: str
    kernel: str
    arguments: dict[str, Any]

    def expected(self, precision: str) -> list[Array]:
        """PyTorch's results, computed in "f32" or "f64"."""
        with np.load(ANSWERS) as answers:
            return [answers[key] for key in sorted(answers) if key.startswith(f"{self.name}:{precision}:")]


def normal(name: str, **shapes: tuple[int, ...]) -> dict[str, Array]:
    # RandomState's stream is frozen; that of the newer Generator may change between versions of NumPy.
    random = np.random.RandomState(zlib.crc32(name.encode()))
    return {key: random.standard_normal(shape).astype(np.float32) for key, shape in shapes.items()}


def _case(name: str, path: str, shapes: dict[str, tuple[int, ...]], **fixed: Any) -> Case:
    spec, kernel = path.split(":")
    return Case(name, spec, kernel, normal(name, **shapes) | fixed)


def _decode(n: int) -> Case:
    return _case(f"decode n={n}", "attention:decode", {"q": (64,), "K": (n, 64), "V": (n, 64)})


def _steps(T: int, d: int) -> Case:
    """Row t of each argument is for step t."""
    return _case(f"cache T={T} d={d}", "attention:step", {"q": (T, d), "k": (T, d), "v": (T, d)})


def _gqa(hq: int, hkv: int) -> Case:
    return _case(f"gqa hq={hq} hkv={hkv}", "attention:gqa", {"Q": (hq, 32), "K": (hkv, 64, 32), "V": (hkv, 64, 32)})


_EXAMPLE = {"q": [1, 0], "K": [[1, 0], [0, 1]], "V": [[2, 4], [6, 8]]}
WORKED_EXAMPLE = Case(
    "worked example", "attention", "decode", {k: np.array(v, np.float32) for k, v in _EXAMPLE.items()}
)
# Each table of the paper, with the largest error that the paper gives for it.
PAPER_TABLES = {
    "Decode": (2e-7, [_decode(n) for n in (4, 64, 256, 1024, 4096)]),
    "KV cache": (6e-7, [_steps(4, 8), _steps(16, 64), _steps(64, 64)]),
    "GQA and MQA": (2e-7, [_gqa(8, hkv) for hkv in (8, 4, 2, 1)]),
}

# No size is a multiple of a vector or a block.
HQ, HKV, N, DK, DV = 6, 2, 203, 22, 19
_HEADS = {"Q": (HQ, DK), "K": (HKV, N, DK), "V": (HKV, N, DV)}
_BATCH = {key: (3, *shape) for key, shape in _HEADS.items()}
_NEW_ROW = _HEADS | {"k": (HKV, DK), "v": (HKV, DV)}
_LENGTHS = np.array([N, 0, 77], np.int32)
_VISIBLE = np.arange(N) % 3 == 1


def _stored(name: str, convert: Callable[[Array], Array], **more: Array) -> Case:
    case = _case(name, f"attention_caches:gqa_{name}", _HEADS, **more)
    case.arguments.update(K=convert(case.arguments["K"]), V=convert(case.arguments["V"]))
    return case


def _paged() -> Case:
    pages, rows = 23, 13
    table = np.random.RandomState(0).randint(pages, size=(3, 17)).astype(np.int32)
    table[np.arange(17) * rows >= _LENGTHS[:, None]] = -1
    shapes = _BATCH | {"K": (HKV, pages, rows, DK), "V": (HKV, pages, rows, DV)}
    return _case("paged", "attention_serving:gqa_paged", shapes, table=table, lengths=_LENGTHS)


_SCALES = np.linspace(0.01, 0.04, HKV * N, dtype=np.float32).reshape(HKV, N)
VARIANTS = [
    _gqa(9, 3),
    _gqa(14, 2),
    _case("mha", "attention:mha", _BATCH | {"Q": (3, HKV, DK)}),
    _case("batched", "attention_serving:gqa_batched", _BATCH),
    _case("masked", "attention_scores:gqa_masked", _HEADS, mask=_VISIBLE),
    _case("biased", "attention_scores:gqa_biased", _HEADS, bias=np.where(_VISIBLE, 50 * _SCALES[1], -np.inf)),
    _case("scaled", "attention_scores:gqa_scaled", _HEADS, scale=0.125),
    _case("soft cap", "attention_scores:gqa_soft_cap", _HEADS, cap=1.5),
    _case("alibi", "attention_scores:gqa_alibi", _HEADS, slopes=np.exp2(-np.arange(1, HQ + 1, dtype=np.float32))),
    _case("sinks", "attention_scores:gqa_sinks", _HEADS, sinks=np.arange(HQ, dtype=np.float32) * 2 - 3),
    _case("window", "attention_serving:gqa_window", _HEADS, w=37),
    _case("wide window", "attention_serving:gqa_window", _HEADS, w=1000),
    _case("lse", "attention_serving:gqa_lse", _HEADS),
    _case("ragged", "attention_serving:gqa_ragged", _BATCH, lengths=_LENGTHS),
    _paged(),
    _case("append", "attention_caches:gqa_step", _NEW_ROW, t=150),
    _case("rope", "attention_caches:gqa_rope_step", _NEW_ROW, t=9, base=10000.0),
    _case("latent", "attention_caches:gqa_latent", {"Q": (HQ, DK), "C": (HKV, N, DK)}, scale=0.25, dv=DV),
    _stored("f16", lambda cache: cache.astype(np.float16)),
    _stored("bf16", lambda cache: cache.astype(ml_dtypes.bfloat16)),
    _stored("int8", lambda cache: (cache * 25).astype(np.int8), k_scales=_SCALES, v_scales=_SCALES[::-1]),
]


def _many_queries(path: str, m: int, n: int, heads: tuple[int, ...] = (), kv_heads: tuple[int, ...] = ()) -> Case:
    shapes = {"Q": (*heads, m, 9), "K": (*(kv_heads or heads), n, 9), "V": (*(kv_heads or heads), n, 5)}
    if "backward" in path:
        shapes["GO"] = (*heads, m, 5)
    return _case(f"{path.split(':')[1]} m={m} n={n}", path, shapes)


MANY_QUERIES = [
    _many_queries("prefill:prefill", 37, 141),
    _many_queries("prefill:prefill_causal", 141, 141),
    _many_queries("prefill:prefill_causal", 37, 141),
    _many_queries("prefill:prefill_gqa", 13, 70, (2, 6), (2, 2)),
    _many_queries("prefill:prefill_gqa_causal", 13, 70, (2, 6), (2, 2)),
    _many_queries("backward:backward", 37, 70),
    _many_queries("backward:backward_causal", 13, 21, (2, 2)),
    _many_queries("backward:forward_backward", 70, 37),
    _many_queries("backward:forward_backward_causal", 141, 141, (1, 1)),
    _many_queries("backward:forward_backward_causal", 13, 21, (2, 2)),
]
PAPER = [WORKED_EXAMPLE, *(case for _, cases in PAPER_TABLES.values() for case in cases)]
ALL = [*PAPER, *VARIANTS, *MANY_QUERIES]


@functools.cache
def kernels(spec: str | Path, target: str) -> moac.Module:
    """A standard spec by its name, or any by its path. Optimising is slow, so only a few files get it."""
    path = spec if isinstance(spec, Path) else SPECS / f"{spec}.moa"
    return moac.load(
        path,
        target=target,
        cflags=[] if target == "cpu" and spec in ("attention", "attention_serving", "prefill") else ["-O0"],
    )


def results_of(kernel: moac.Kernel, case: Case) -> list[Array]:
    arguments = {key: np.copy(value, "C") if np.ndim(value) else value for key, value in case.arguments.items()}
    if case.kernel == "step":
        q, k, v = (arguments[key] for key in "qkv")
        K, V = np.full_like(k, np.nan), np.full_like(v, np.nan)
        return [np.stack([kernel(q[t], k[t], v[t], K, V, t=t) for t in range(len(q))])]
    results = kernel(**arguments)
    return list(results) if isinstance(results, tuple) else [results]
