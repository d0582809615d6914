"""`moac traffic`: the paper's figures, and what the minimum and the schedule's figure count."""

from typing import Any

import pytest

from harness import SPECS, TARGETS, Moac


def traffic(moac: Moac, file: str, kernel: str, *options: object, **sizes: int) -> Any:
    defines = [f"-D{name}={value}" for name, value in sizes.items()]
    return moac.json("traffic", SPECS / file, "-k", kernel, "--machine", "avx2", *defines, *options)


def of_source(moac: Moac, source: str, *options: object, **sizes: int) -> Any:
    return moac.json("traffic", moac.write(source), *[f"-D{name}={value}" for name, value in sizes.items()], *options)


def megabytes(count: int) -> float:
    return round(count / 1e6, 2)


@pytest.mark.parametrize(("n", "expected"), [(1024, 0.52), (4096, 2.10)])
def test_decode(moac: Moac, n: int, expected: float) -> None:
    report = traffic(moac, "attention.moa", "decode", n=n, dk=64, dv=64)
    assert report["minimum_formula"] == "4*(dk*n + dv*n + dk + dv)"
    assert report["minimum_bytes"] == 4 * (64 + n * 64 + n * 64 + 64)
    assert megabytes(report["minimum_bytes"]) == expected
    assert report["arrays"]["K"]["each_element_once"]
    assert report["arrays"]["V"]["each_element_once"]
    assert report["minimum_bytes"] <= report["scheduled_bytes"] <= 1.01 * report["minimum_bytes"]


@pytest.mark.parametrize("t", [0, 1, 1000])
def test_an_append_writes_one_row_whatever_the_length(moac: Moac, t: int) -> None:
    arrays = traffic(moac, "attention.moa", "step", t=t, T=1024, dk=64, dv=48)["arrays"]
    assert (arrays["K"]["written_formula"], arrays["V"]["written_formula"]) == ("4*dk", "4*dv")
    assert (arrays["K"]["scheduled_written_bytes"], arrays["V"]["scheduled_written_bytes"]) == (256, 192)
    assert arrays["K"]["read_bytes"] == 256 * t


def test_totals_over_a_generation(moac: Moac) -> None:
    arrays = traffic(moac, "attention.moa", "step", dk=64, dv=64)["arrays"]

    def total(steps: int, formulas: list[str]) -> float:
        return megabytes(sum(eval(formula, {}, {"t": t}) for formula in formulas for t in range(steps)))

    appends = [arrays[name]["written_formula"] for name in "KV"]
    decodes = [array["read_formula"] for array in arrays.values()] + [arrays["out"]["written_formula"]]
    assert [total(steps, appends) for steps in (16, 64, 256, 1024)] == [0.01, 0.03, 0.13, 0.52]
    assert [total(steps, decodes) for steps in (16, 64, 256, 1024)] == [0.08, 1.10, 16.97, 269.22]


@pytest.mark.parametrize(
    ("hkv", "cache", "total"), [(32, 16.78, 16.79), (8, 4.19, 4.21), (4, 2.10, 2.11), (1, 0.52, 0.54)]
)
def test_grouped_heads_share_their_keys(moac: Moac, hkv: int, cache: float, total: float) -> None:
    report = traffic(moac, "attention.moa", "gqa", hq=32, hkv=hkv, n=1024, dk=64, dv=64)
    assert report["arrays"]["K"]["read_formula"] == "4*dk*hkv*n"
    assert megabytes(sum(report["arrays"][name]["read_bytes"] for name in "KV")) == cache
    assert megabytes(report["minimum_bytes"]) == total
    assert report["arrays"]["K"]["each_element_once"]


def test_training_moves_eight_arrays_with_linear_scratch(moac: Moac) -> None:
    short, long = (traffic(moac, "backward.moa", "forward_backward", m=n, n=n, dk=64, dv=32) for n in (4096, 16384))
    assert short["minimum_bytes"] == 4 * (4 * 4096 * 64 + 4 * 4096 * 32)
    assert long["workspace_bytes"] <= 4 * short["workspace_bytes"]


def test_prefill_reads_keys_once_only_while_they_fit(moac: Moac) -> None:
    sizes = {"m": 2048, "n": 2048, "dk": 64, "dv": 64}
    roomy, tight = (traffic(moac, "prefill.moa", "prefill", "--cache", size, **sizes) for size in (1 << 24, 1 << 18))
    assert roomy["minimum_bytes"] == tight["minimum_bytes"]
    assert roomy["arrays"]["K"]["each_element_once"]
    assert not tight["arrays"]["K"]["each_element_once"]
    assert tight["scheduled_bytes"] > 2 * tight["minimum_bytes"]


def test_plain_matmul_reads_its_right_side_again_for_each_row(moac: Moac) -> None:
    report = traffic(moac, "linear_algebra.moa", "matmul", "--target", "c", "--cache", 32768, m=100, k=512, n=512)
    assert report["arrays"]["B"]["scheduled_read_bytes"] == 100 * report["arrays"]["B"]["read_bytes"]
    assert report["arrays"]["A"]["each_element_once"]


@pytest.mark.parametrize("target", TARGETS)
def test_every_target_has_the_same_minimum(moac: Moac, target: str) -> None:
    report = traffic(moac, "attention.moa", "decode", "--target", target, n=3000, dk=40, dv=24)
    assert report["scheduled_bytes"] >= report["minimum_bytes"] == 4 * (40 + 3000 * 64 + 24)
    assert report["arrays"]["K"]["scheduled_read_bytes"] == 4 * 3000 * 40


@pytest.mark.parametrize(
    ("result", "value", "elements"),
    [
        ("f32", "<0> psi +red tran (A + A)", 20),
        ("f32<n>", "+red -3 take A", 60),
        ("f32<n, n>", "3 rot rev A", 400),
        ("f32<n * n>", "rav tran A", 400),
        ("f32<n>", "each <i> in <n>: <i, i> psi A", 20),
        ("f32<n>", "each <i> in <n>: +red (i + 1) take <i> psi A", 210),
        ("f32<n div 2>", "each <i> in <n div 2>: <0, 2 * i> psi A", 10),
        ("f32", "+red where(iota n >= n - 4, <0> psi A, 0)", 4),
        ("f32", "+red exp(where(iota n < 5, <0> psi A, -inf)) * <1> psi A", 10),
    ],
)
def test_only_needed_elements_count(moac: Moac, result: str, value: str, elements: int) -> None:
    array = of_source(moac, f"kernel f(A: f32<n, n>) -> (out: {result}) {{ out = {value} }}", n=20)["arrays"]["A"]
    assert array["read_bytes"] == 4 * elements
    formula = eval(array["read_formula"].replace(" div ", " // "), {}, {"n": 20})
    assert formula >= 4 * elements if array["formula_is_bound"] else formula == 4 * elements


def test_a_window_reads_its_window(moac: Moac) -> None:
    report = traffic(moac, "attention_serving.moa", "gqa_window", "-i", "w=100", hq=4, hkv=2, n=5000, dk=8, dv=8)
    assert report["arrays"]["V"]["read_bytes"] == report["arrays"]["V"]["scheduled_read_bytes"] == 4 * 2 * 100 * 8
    assert report["assumptions"] == []


def test_open_data_is_assumed_and_said(moac: Moac) -> None:
    report = traffic(moac, "attention_serving.moa", "gqa_ragged", B=3, hq=2, hkv=1, n=50, dk=8, dv=8)
    assert report["arrays"]["K"]["read_bytes"] == 4 * 3 * 50 * 8
    assert report["assumptions"] == ["each entry of lengths is at its bound"]


def test_empty_arrays_move_nothing(moac: Moac) -> None:
    report = traffic(moac, "linear_algebra.moa", "matmul", m=0, k=5, n=7)
    assert report["minimum_bytes"] == 0


def test_without_sizes_there_are_formulas_alone(moac: Moac) -> None:
    report = traffic(moac, "linear_algebra.moa", "matvec", m=10)
    assert (report["minimum_formula"], report["minimum_bytes"]) == ("4*(11*n + 10)", None)
    assert report["missing_sizes"] == ["n"]


def test_what_psi_reduction_removes(moac: Moac) -> None:
    source = "kernel f(A: f32<n, n>) -> (out: f32<n>) { out = +red tran (A + A) }"
    intermediates = of_source(moac, source, n=10)["intermediates"]
    assert intermediates["operator_by_operator"] == {"arrays": 2, "bytes": 800, "formula": "8*n*n"}
    assert intermediates["after_psi_reduction"]["arrays"] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-Dn=3", "-i", "at=<0, 1>"], "'at' must be given as integers of shape <3>"),
        (["-Dn=3", "-i", "other=1"], "other"),
        (["-Dn=100000000000000000"], "too large"),
    ],
)
def test_bad_input_is_refused(moac: Moac, options: list[str], message: str) -> None:
    spec = moac.write("kernel f(x: f32<n>, at: i32<n>) -> (out: f32<n>) { out = each <i> in <n>: (i psi at) psi x }")
    assert message in moac("traffic", spec, *options, status=1).stderr
