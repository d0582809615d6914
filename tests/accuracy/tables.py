"""Prints the paper's tables with moac's figures in them. tools/paper-tables runs it."""

import json

import numpy as np

from accuracy.cases import PAPER_TABLES, WORKED_EXAMPLE, Case, kernels, results_of
from harness import EXECUTABLE, SPECS, execute

TARGETS = ("c", "cpu")


def traffic(kernel: str, **sizes: int) -> tuple[int, dict[str, dict[str, int]]]:
    """The least bytes that the kernel must move, in all and for each array."""
    defines = [f"-D{size}={value}" for size, value in {"dk": 64, "dv": 64, **sizes}.items()]
    report = json.loads(
        execute(EXECUTABLE, "traffic", SPECS / "attention.moa", "-k", kernel, *defines, "--json").stdout
    )
    return report["minimum_bytes"], report["arrays"]


def print_table(title: str, columns: list[str], rows: list[list[str]]) -> None:
    print(f"\n{title}")
    for name, *cells in [["", *columns], *rows]:
        print(f"  {name:20}" + "".join(f"{cell:>13}" for cell in cells))


def errors(case: Case) -> list[str]:
    """Each target's largest difference from PyTorch in f32, then each one's and PyTorch's own from the f64 answer."""
    ours = [results_of(kernels(case.spec, target)[case.kernel], case)[0] for target in TARGETS]
    [narrow], [wide] = case.expected("f32"), case.expected("f64")
    differences = [result - narrow for result in ours] + [result - wide for result in (*ours, narrow)]
    return [f"{np.abs(difference).max():.2e}" for difference in differences]


def print_errors() -> None:
    [out] = results_of(kernels("attention", "cpu").decode, WORKED_EXAMPLE)
    print(f"Worked example: <{out[0]:.4f}, {out[1]:.4f}>")
    columns = [f"{target} - torch" for target in TARGETS] + [f"{name} - f64" for name in (*TARGETS, "torch")]
    for title, (bound, cases) in PAPER_TABLES.items():
        rows = [[case.name, *errors(case)] for case in cases]
        print_table(f"{title}: largest differences (the paper's draw is within {bound:.0e} of torch)", columns, rows)


def print_traffic() -> None:
    def row(name: str, *counts: int) -> list[str]:
        return [name, *(f"{count / 1e6:.2f}" for count in counts)]

    print_table("Decode traffic, d=64", ["MB"], [row(f"n={n}", traffic("decode", n=n)[0]) for n in (1024, 4096)])

    rows = []
    for T in (16, 64, 256, 1024):
        _, arrays = traffic("step", t=T - 1, T=T)
        appended = T * sum(arrays[name]["written_bytes"] for name in "KV")
        # A step's traffic is linear in its length, so the first and the last give the sum.
        rows.append(row(f"T={T}", appended, T * (traffic("decode", n=1)[0] + traffic("decode", n=T)[0]) // 2))
    print_table("KV cache traffic over T steps, d=64", ["append MB", "decode MB"], rows)

    rows = []
    for hkv in (32, 8, 4, 1):
        total, arrays = traffic("gqa", hq=32, hkv=hkv, n=1024)
        rows.append(row(f"hkv={hkv}", sum(arrays[name]["read_bytes"] for name in "KV"), total))
    print_table("GQA traffic, hq=32, n=1024, d=64", ["KV MB", "total MB"], rows)


if __name__ == "__main__":
    print_errors()
    print_traffic()
