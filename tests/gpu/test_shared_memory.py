"""A file declares no more shared memory than CUDA allows."""

import re

import pytest

from gpu_tools import NVPTX, SOURCES, needs_nvptx
from harness import Moac, execute

STREAM = """kernel k{0}(q: f64<d>, K: f64<n, d>) -> (out: f64<d>) {{
  s = q +.* tran K
  out = exp(s - max red s) +.* K
}}
"""


def streams(count: int) -> str:
    return "".join(STREAM.format(number) for number in range(count))


@needs_nvptx
@pytest.mark.parametrize(("target", "kernels", "lanes"), [("openacc", 1, 512), ("fortran", 4, 256)])
def test_the_lanes_are_halved_until_the_file_fits(moac: Moac, target: str, kernels: int, lanes: int) -> None:
    source, compiler, *_ = SOURCES[target]
    machine = moac.write('{"format_version": 1, "lanes": 1024}', "wide.json")
    moac("compile", moac.write(streams(kernels)), "--target", target, "--machine", machine, "-o", source)
    assert set(re.findall(r"vector_length\((\d+)\)", (moac.folder / source).read_text())) == {str(lanes)}
    execute(compiler, *NVPTX, "-fPIC", "-shared", source, "-o", "k.so", cwd=moac.folder)
    declared = re.findall(rb"\.shared .*\[(\d+)\];", (moac.folder / "k.so").read_bytes())
    assert 12 * 1024 < sum(map(int, declared)) <= 48 * 1024


def test_a_file_that_one_warp_overfills_is_refused(moac: Moac) -> None:
    moac("compile", moac.write(streams(96)), "--target", "openacc", "-o", "fits.c")
    spec = moac.write(streams(97))
    assert "shared memory" in moac("compile", spec, "--target", "openacc", "-o", "k.c", status=1).stderr
    assert not (moac.folder / "k.c").exists()
    moac("compile", spec, "--target", "openacc", "-o", "k.c", "-k", "k96")
