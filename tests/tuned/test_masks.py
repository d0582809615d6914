"""However a mask, a scale or a triangle is spelled, the same work is skipped and the answer is the spec's."""

import re
from pathlib import Path

import numpy as np
import pytest

from harness import SPECS, Moac

MASKS = Path(__file__).with_name("masks.moa")
QUICK = ("--cc", "cc -O0")
TARGETS = ["cpu", "openacc"]
KERNELS = re.findall(r"^kernel (\w+)", MASKS.read_text(), re.MULTILINE)


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_stream_stops_where_the_mask_does(moac: Moac, kernel: str) -> None:
    loops = moac("dump", MASKS, "-I", SPECS, "-k", kernel, "--stage", "onf").stdout
    assert "blocks are skipped" in loops
    assert re.search(r"\w_stop\w* = ", loops)
    assert kernel in ("prefix", "scaled", "distances") or re.search(r"\w_first\w* = ", loops)


@pytest.mark.parametrize("target", TARGETS)
def test_masks_match_the_reference(moac: Moac, target: str) -> None:
    moac("verify", MASKS, "-I", SPECS, "--target", target, "--cases", 12, "--work", 600_000, *QUICK)


ODD_PARAMETERS = """
kernel odd(s: f32<n>, c: f32, w: i32) -> (scaled: f32<n>, divided: f32<n>, blocks: f32<n>) {
  scaled = each <i> in <n>: +red exp(where(iota n <= i, s, -inf) * c)
  divided = each <i> in <n>: max red where(iota n <= i, s, -inf) / c
  blocks = each <i> in <n>: +red where(iota n div w <= i div w, s, 0)
}"""


@pytest.mark.parametrize(("c", "w"), [(-1, -7), (0, 2**31 - 1), (np.inf, 1)])
def test_nothing_is_skipped_for_a_scale_or_width_that_turns_the_mask_round(moac: Moac, c: float, w: int) -> None:
    inputs = {"s": np.linspace(0.5, 1, 300, dtype=np.float32), "c": np.float32(c), "w": np.int32(w)}
    outputs = ("scaled", "divided", "blocks")
    got = moac.run(moac.write(ODD_PARAMETERS), inputs, *QUICK, outputs=outputs)
    expected = moac.run(moac.write(ODD_PARAMETERS), inputs, "--target", "ref", outputs=outputs)
    for name in outputs:
        np.testing.assert_allclose(got[name], expected[name], rtol=1e-5, atol=0, equal_nan=True, err_msg=name)


TRIANGLES = """
use "attention.moa"
kernel causal(Q: f32<m, d>, K: f32<n, d>, V: f32<n, e>) -> (y: f32<m, e>) requires m <= n {
  y = each <i> in <m>: attend(<i> psi Q, (n - m + i + 1) take K, (n - m + i + 1) take V)
}
kernel later(A: f32<n, n>, V: f32<n, e>) -> (y: f32<n, e>) {
  y = each <i> in <n>: softmax((i + 1) drop <i> psi A) +.* (i + 1) drop V
}
kernel scans(X: f32<n, d>) -> (y: f32<n, d>, z: f32<n, d>) {
  y = each <i> in <n>: +red i drop X
  z = rev each <i> in <n>: max red i take X
}"""


@pytest.mark.parametrize("target", TARGETS)
def test_triangles_match_the_reference(moac: Moac, target: str) -> None:
    moac("verify", moac.write(TRIANGLES), "-I", SPECS, "--target", target, "--cases", 12, "--work", 600_000, *QUICK)


def test_a_row_never_sees_what_take_leaves_out(moac: Moac) -> None:
    keys = np.ones((40, 3), np.float32)
    keys[30:] = np.nan
    inputs = {"Q": np.ones((40, 3), np.float32), "K": keys, "V": keys}
    got = moac.run(moac.write(TRIANGLES), inputs, "-k", "causal", *QUICK, outputs=("y",))["y"]
    np.testing.assert_allclose(got, keys, rtol=1e-6, equal_nan=True)
