"""A released spec keeps its meaning. The files beside this one are frozen: add to them, and change nothing."""

import json
from pathlib import Path

import numpy as np
import pytest

from harness import SPECS, Moac

HERE = Path(__file__).parent
RESULTS = json.loads((HERE / "results.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("target", ["ref", "cpu"])
@pytest.mark.parametrize("call", RESULTS, ids=lambda call: call.split()[2])
def test_results(moac: Moac, call: str, target: str) -> None:
    spec, *options = call.split()
    done = moac("run", HERE / spec, *options, "--target", target, "--cc", "cc -O0", "--json")
    assert done.stderr == ""
    results = json.loads(done.stdout)["results"]
    assert list(results) == list(RESULTS[call])
    for name, expected in RESULTS[call].items():
        assert results[name]["shape"] == expected["shape"], name
        if all(isinstance(value, int) for value in expected["data"]):
            assert results[name]["data"] == expected["data"], name
        else:
            found, wanted = (np.array(array["data"], float) for array in (results[name], expected))
            np.testing.assert_allclose(found, wanted, rtol=2e-6, err_msg=name)


def test_signatures_of_the_standard_library(moac: Moac) -> None:
    released = set((HERE / "library.txt").read_text(encoding="utf-8").splitlines())
    files = {line.partition(":")[0] for line in released}
    current = {f"{file}: {line}" for file in files for line in moac("check", SPECS / file).stdout.splitlines()}
    assert released - current == set()
