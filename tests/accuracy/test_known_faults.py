"""Kinds of fault that other attention kernels have shipped.

Unless a test says otherwise the heads have size 1 and the query is 0, so the answer is the mean of the visible values.
"""

import mmap
import sys
from typing import Any

import numpy as np
import pytest
from pytest import approx

import moac
from accuracy.cases import Array, kernels
from harness import SPECS, TARGETS, execute

pytestmark = pytest.mark.parametrize("target", TARGETS)


def column(*values: float) -> Array:
    return np.array(values, np.float32)[:, None]


def one_head(kernel: moac.Kernel, values: Any, *more: Any, q: float = 0) -> float:
    V = column(*values)[None]
    return float(kernel([[q]], np.ones_like(V), V, *more)[0, 0])


def check_masks(scores: moac.Module) -> None:
    for kernel, shown, hidden in ((scores.gqa_masked, True, False), (scores.gqa_biased, 0.0, -np.inf)):
        assert one_head(kernel, [1, 3], [hidden, hidden]) == 0
        for key in (1024, 0, 512):
            assert one_head(kernel, range(1025), [shown if j == key else hidden for j in range(1025)]) == key
        assert np.isnan(one_head(kernel, [1, 3], [shown, hidden], q=np.nan))


def test_masks_that_hide_every_key_or_whole_blocks(target: str) -> None:
    check_masks(kernels("attention_scores", target))


def test_a_nan_is_not_hidden(target: str) -> None:
    assert np.isnan(one_head(kernels("attention", target).gqa, [1, 3], q=np.nan))


def test_fast_math_is_refused_or_changes_nothing(target: str) -> None:
    try:
        # Linking with -ffast-math itself would change the floating-point mode of this whole process.
        check_masks(moac.load(SPECS / "attention_scores.moa", target=target, cflags=["-ffinite-math-only"]))
    except moac.CompileError as error:
        assert "-ffast-math" in str(error)


def test_rows_past_the_live_length_are_not_read(target: str) -> None:
    K, V = column(0, 0, np.nan, np.inf), column(1, 0, np.nan, np.inf)
    assert kernels("attention", target).step([0], [0], [3], K, V, t=1) == 2


def test_a_full_cache_changes_nothing(target: str) -> None:
    K, V = column(1, 2), column(3, 4)
    with pytest.raises(moac.KernelError, match="no room"):
        kernels("attention", target).step([0], [9], [9], K, V, t=2)
    assert (K.ravel().tolist(), V.ravel().tolist()) == ([1, 2], [3, 4])


def test_an_empty_sequence_in_a_batch(target: str) -> None:
    V, out = np.tile(column(1, 3), (2, 1, 1, 1)), np.full((2, 1, 1), np.nan, np.float32)
    kernels("attention_serving", target).gqa_ragged(np.zeros_like(out), np.zeros_like(V), V, [0, 2], out=out)
    assert out.ravel().tolist() == [0, 2]


@pytest.mark.parametrize("page", [-1, 2])
def test_a_bad_page_is_an_error_only_where_it_is_needed(target: str, page: int) -> None:
    paged, pool = kernels("attention_serving", target).gqa_paged, column(1, 3, 5, 7).reshape(1, 2, 2, 1)
    assert paged([[[0]]], pool, pool, [[1, page]], [2]) == 6
    with pytest.raises(moac.KernelError, match="out of range"):
        paged([[[0]]], pool, pool, [[1, page]], [3])


def test_the_last_causal_query_sees_every_key(target: str) -> None:
    V = column(1, 2, 3, 4, 5)
    assert kernels("prefill", target).prefill_causal(column(0, 0), V, V).ravel() == approx([2.5, 3])


def test_heads_are_grouped_not_tiled(target: str) -> None:
    V = column(10, 20)[:, None]
    assert kernels("attention", target).gqa(column(*[0] * 6), V, V).ravel().tolist() == [10, 10, 10, 20, 20, 20]


def test_the_scale_comes_from_the_keys_not_the_values(target: str) -> None:
    out = kernels("attention", target).decode([1] * 4, [[0] * 4, [0.5] * 4], [[1, 0], [0, 1]])
    assert out == approx([0.26894142, 0.73105858])


def test_keys_and_values_of_different_lengths(target: str) -> None:
    with pytest.raises(ValueError, match=r"'V' has 6.*'K'"):
        kernels("attention", target).decode([0], column(*range(5)), column(*range(6)))


def test_a_window_holds_exactly_its_width(target: str) -> None:
    assert one_head(kernels("attention_serving", target).gqa_window, [1, 2, 4, 8], 2) == 6


def test_an_f16_cache_is_summed_in_f32(target: str) -> None:
    V = np.full((1, 128, 1), 1024, np.float16)
    assert kernels("attention_caches", target).gqa_f16([[0]], V, V) == 1024


def test_denormal_weights_leave_the_floating_point_mode_alone(target: str) -> None:
    K = column(0, *[-95] * 4095)
    assert kernels("attention", target).decode([1], K, np.ones_like(K)) == 1
    assert (np.array([1e-38], np.float32) / 4).view(np.uint32)[0] != 0


def test_offsets_past_32_bits(target: str) -> None:
    n, d = 2**20, 2**10
    # Pages that are never touched take no memory.
    memory = mmap.mmap(-1, 3 * n * d * 4, flags=mmap.MAP_PRIVATE | getattr(mmap, "MAP_NORESERVE", 0x4000))
    cache = np.frombuffer(memory, np.float32).reshape(3, 1, n, d)
    cache[2, 0, :5] = 7
    out = kernels("attention_serving", target).gqa_ragged([[[0] * d]] * 3, cache, cache, [5, 5, 5])
    assert out[:, 0, -1] == approx([0, 0, 7])


@pytest.mark.parametrize("setting", [{"OMP_STACKSIZE": "256K"}, {"OMP_THREAD_LIMIT": "1"}], ids=str)
def test_a_long_sequence_with_small_stacks_or_few_threads(target: str, setting: dict[str, str]) -> None:
    program = (
        "import sys, threading, moac, numpy as np\n"
        "decode = moac.load('attention.moa', target=sys.argv[1], cflags=sys.argv[2:]).decode\n"
        "V = np.ones((2**22, 1), np.float32)\n"
        "threading.stack_size(256 * 1024)\n"
        "threading.Thread(target=lambda: print(decode([0], V, V)[0])).start()\n"
    )
    flags = [] if target == "cpu" else ["-O0"]
    assert (
        execute(sys.executable, "-c", program, target, *flags, env={"OMP_NUM_THREADS": "2", **setting}).stdout
        == "1.0\n"
    )
