"""Times the kernels of two builds of moac in interleaved rounds, to show what a change costs.

usage: .venv/bin/python tools/bench/against.py OTHER_MOAC [TEXT]    # only the rows whose name has TEXT
"""

import ctypes
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import data
from data import Array
from timing import Contender, race

ROOT = Path(__file__).resolve().parents[2]
ROUNDS = 21


@dataclass(frozen=True)
class Case:
    spec: str
    kernel: str
    sizes: dict[str, int]
    fixed: tuple[str, ...] = ()

    @property
    def path(self) -> Path:
        return (Path(__file__).parent if self.spec == "programs" else ROOT / "specs") / f"{self.spec}.moa"

    @property
    def name(self) -> str:
        sizes = (f"{'-D ' * (size in self.fixed)}{size}={value}" for size, value in self.sizes.items())
        return f"{self.kernel} {' '.join(sizes)}"


def cases() -> list[Case]:
    decode = [(1, 1, 16, 64), (1, 1, 4096, 64), (12, 12, 512, 64), (32, 8, 1024, 64), (32, 4, 2048, 64)]
    decode += [(32, 32, 4096, 128), (32, 8, 8192, 128), (32, 1, 8192, 128), (4, 1, 1_000_000, 64)]
    attention = [("attention", "gqa", {"hq": hq, "hkv": hkv, "n": n}, d) for hq, hkv, n, d in decode]
    attention += [
        ("prefill", "prefill_gqa_causal", {"B": 1, "hq": 32, "hkv": 8, "m": 2048, "n": 2048}, 128),
        ("prefill", "prefill_gqa_causal", {"B": 1, "hq": 12, "hkv": 12, "m": 1024, "n": 1024}, 64),
        ("backward", "forward_backward_causal", {"B": 1, "h": 12, "m": 1024, "n": 1024}, 64),
    ]
    return [
        *(
            Case(spec, kernel, sizes | {"dk": d, "dv": d}, fixed)
            for spec, kernel, sizes, d in attention
            for fixed in (("dk", "dv"), ())
        ),
        Case("linear_algebra", "matmul", {"m": 1024, "k": 1024, "n": 1024}),
        Case("linear_algebra", "matvec", {"m": 4096, "n": 4096}),
        Case("linear_algebra", "matvec", {"m": 256, "n": 768}),
        Case("normalization", "layer_norm", {"n": 4096, "d": 4096}),
        Case("normalization", "log_sum_exp", {"n": 64, "d": 4096}),
        Case("stencils", "conv1d", {"n": 100_000, "k": 65}),
        Case("stencils", "jacobi2d", {"m": 4096, "n": 4096}),
        Case("stencils", "stencil3d", {"l": 256, "m": 256, "n": 256}),
        Case("linear_algebra", "matmul", {"m": 4, "k": 1024, "n": 1024}),
        Case("programs", "linear", {"b": 48, "d": 768, "f": 3072}),
        Case("programs", "mlp", {"b": 256, "d": 768, "f": 3072}),
        Case("programs", "mlp", {"b": 1, "d": 768, "f": 3072}),
        Case("programs", "vecmat", {"m": 2048, "n": 2048}),
        Case("programs", "column_sums", {"m": 4096, "n": 1024}),
        Case("programs", "transpose", {"m": 2048, "n": 2000}),
        Case("programs", "softmax_rows", {"n": 1024, "d": 1024}),
        Case("programs", "distances", {"m": 4096, "k": 256, "d": 64}),
        Case("programs", "margins", {"m": 4096, "n": 4096, "d": 64}),
        *(Case("programs", name, {"m": 2048, "n": 2048}) for name in ("jacobi4", "periodic4", "bordered4", "blur")),
    ]


def build(moac: Path, case: Case, source: Path) -> tuple[ctypes.CDLL, Any]:
    defines = [f"-D{size}={case.sizes[size]}" for size in case.fixed]
    spec, library = case.path, source.with_suffix(".so")
    subprocess.run([moac, "compile", spec, "-k", case.kernel, *defines, "-o", source], check=True)
    subprocess.run(
        ["cc", "-O2", "-march=native", "-fopenmp", "-shared", "-fPIC", source, "-lm", "-o", library], check=True
    )
    return ctypes.CDLL(str(library)), json.loads(source.with_suffix(".json").read_text(encoding="utf-8"))["kernels"][0]


def contender(name: str, library: ctypes.CDLL, kernel: Any, case: Case, arrays: dict[str, Array]) -> Contender:
    """Both builds get the same arrays, which are made on first use."""
    words: list[Any] = []
    for argument in kernel["arguments"][:-1]:
        if argument["role"] == "size":
            words.append(ctypes.c_int64(case.sizes[argument["name"]]))
        elif not argument["shape"]:
            words.append(ctypes.c_float(1e-5))
        else:
            shape = [eval(extent, {}, case.sizes) for extent in argument["shape"]]
            if argument["name"] not in arrays:
                arrays[argument["name"]] = data.normal(len(arrays), *shape)
            words.append(ctypes.c_void_p(arrays[argument["name"]].ctypes.data))
    size_of = library[kernel["workspace_c_name"]]
    size_of.restype = ctypes.c_size_t
    workspace = np.zeros(size_of(*(word for word in words if isinstance(word, ctypes.c_int64))) + 1, np.uint8)
    words.append(workspace.ctypes.data_as(ctypes.c_void_p))
    function = library[kernel["c_name"]]
    results = [arrays[argument["name"]] for argument in kernel["arguments"] if argument["role"] == "result"]
    return Contender("moac", name, lambda: function(*words), lambda status: results if status == 0 else [])


def compare(other: Path, case: Case, folder: Path) -> str:
    arrays: dict[str, Array] = {}
    theirs, ours = (
        contender(name, *build(moac, case, folder / f"{name}.c"), case, arrays)
        for name, moac in (("other", other), ("this", ROOT / "build" / "bin" / "moac"))
    )
    expected = [result.copy() for result in theirs.answers(theirs.run())] if theirs.answers else []
    before, after = race([theirs, ours], expected, ROUNDS).values()
    return f"{case.name:76} {before * 1e6:10.1f} us {after * 1e6:10.1f} us {after / before:5.2f}x"


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3:
        sys.exit(__doc__)
    print(f"{'':76} {'other':>13} {'this':>13}")
    for each in cases():
        if "".join(sys.argv[2:]) in each.name:
            with tempfile.TemporaryDirectory() as scratch:
                print(compare(Path(sys.argv[1]), each, Path(scratch)), flush=True)
