"""What target cpu derives, read from `moac dump --stage onf` and `moac traffic`."""

import re
from pathlib import Path
from typing import Any

import pytest

from harness import ROOT, SPECS, Moac

ONE_PASS = Path(__file__).with_name("one_pass.moa")
DECODING = [
    ONE_PASS,
    ROOT / "tools" / "bench" / "respellings.moa",
    *sorted(SPECS.glob("attention*.moa")),
]


def kernels_of(moac: Moac, spec: Path, *options: object) -> dict[str, Any]:
    report = moac.json("dump", spec, "--stage", "onf", "-I", SPECS, *options)
    return {kernel["name"]: kernel for kernel in report["kernels"]}


def stored_whole(kernel: Any) -> dict[str, str]:
    """The buffers in the workspace, but for the chunks' results, whose number has a limit."""
    return {
        buffer["name"]: buffer["elements"]
        for buffer in kernel["buffers"]
        if buffer["home"] == "shared" and "_partial" not in buffer["name"]
    }


def sizes_in(formula: str) -> list[str]:
    return "".join(letter if letter.isalnum() else " " for letter in formula).split()


@pytest.mark.parametrize("spec", DECODING, ids=lambda spec: spec.stem)
def test_dependent_reductions_take_one_pass_and_store_no_row(moac: Moac, spec: Path) -> None:
    for name, kernel in kernels_of(moac, spec).items():
        notes = "\n".join(kernel["notes"])
        # A second pass over j, within one row, finds it in cache.
        assert not re.search("another pass over (?!j )| passes", notes), f"{name}: {notes}"
        assert "is never stored" in notes, name
        for buffer in kernel["buffers"]:
            if "_partial" not in buffer["name"]:
                assert not {"n", "t", "T", "m"} & set(sizes_in(buffer["elements"])), f"{name}: {buffer}"


def test_a_missed_rule_names_the_term_that_does_not_factor(moac: Moac) -> None:
    spec = moac.write("kernel spread(x: f32<n>) -> (out: f32) { top = max red x; out = +red abs(x - top) }")
    [note] = [note for note in kernels_of(moac, spec)["spread"]["notes"] if "another pass" in note]
    assert "x[l] - top[]" in note and "does not factor" in note


def test_a_group_of_heads_becomes_an_axis_of_its_own(moac: Moac) -> None:
    notes = kernels_of(moac, SPECS / "attention.moa", "-k", "gqa")["gqa"]["notes"]
    assert any("hq is lifted to <hkv, hq div hkv>" in note for note in notes)


@pytest.mark.parametrize(("heads", "packs"), [(4, False), (7, False), (14, True), (17, False), (32, True)])
def test_a_large_group_is_packed(moac: Moac, heads: int, packs: bool) -> None:
    sizes = ("-D", f"hq={heads}", "-D", "hkv=1", "--machine", "avx2")
    kernel = kernels_of(moac, SPECS / "attention.moa", "-k", "gqa", *sizes)["gqa"]
    assert any(buffer["name"] == "Q_packed" for buffer in kernel["buffers"]) == packs


@pytest.mark.parametrize(("machine", "lanes"), [("sse2", 4), ("neon", 4), ("avx2", 8), ("avx512", 16)])
def test_the_machine_shape_sets_the_lanes(moac: Moac, machine: str, lanes: int) -> None:
    dump = moac("dump", SPECS / "attention.moa", "-k", "decode", "--stage", "onf", "--machine", machine).stdout
    assert f"// {lanes} lanes" in dump
    assert "l*dk + j" in dump and "l*dv + d" in dump


@pytest.mark.parametrize("spec", ["prefill.moa", "backward.moa"])
def test_no_array_of_queries_by_keys_is_stored(moac: Moac, spec: str) -> None:
    for name, kernel in kernels_of(moac, SPECS / spec).items():
        for array, elements in stored_whole(kernel).items():
            assert not {"m", "n"} <= set(sizes_in(elements)), f"{name}: {array}"
        skips = any("blocks are skipped" in note for note in kernel["notes"])
        assert skips == ("causal" in name), name


def test_elementwise_work_is_fused_around_a_contraction(moac: Moac) -> None:
    spec = moac.write(
        "kernel layer(A: f32<m, k>, B: f32<k, n>, b: f32<n>) -> (C: f32<m, n>) {\n"
        "  C = max(((A * A) +.* (B + 1)) (+ omega<1,1>) b, 0)\n}"
    )
    assert stored_whole(kernels_of(moac, spec)["layer"]) == {}


def test_the_passes_over_a_row_share_one_task(moac: Moac) -> None:
    assert stored_whole(kernels_of(moac, SPECS / "normalization.moa", "-k", "layer_norm")["layer_norm"]) == {}


def test_an_operand_that_may_be_empty_gets_no_block_as_large_as_the_work(moac: Moac) -> None:
    spec = moac.write("kernel k(x: f32<k>, A: f32<m, k>, B: f32<k, n>) -> (C: f32<m + 1, n>) { C = exp(x # A) +.* B }")
    sizes = [one["elements"] for one in kernels_of(moac, spec)["k"]["buffers"] if one["elements"].isdigit()]
    assert 0 < max(map(int, sizes)) < 100_000
