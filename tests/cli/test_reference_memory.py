"""The reference runtime refuses an array that the container or the machine cannot hold."""

import os

import numpy as np

from harness import ROOT, Moac, execute

SPEC = "kernel f(x: f32<n>) -> (y: f32<n>) { S = +scan exp(x outer.* x); y = +red S * tran S }"


def refusal(moac: Moac, spec: str, n: int, env: dict[str, str] | None = None) -> str:
    np.save(moac.folder / "x.npy", np.zeros(n, np.float32))
    return moac("run", moac.write(spec), "-i", "x.npy", "--target", "ref", status=1, env=env).stderr


def test_in_a_container(moac: Moac) -> None:
    execute("cc", "-shared", "-fPIC", ROOT / "tests/python/fake_root.c", "-ldl", "-o", "root.so", cwd=moac.folder)
    moac.write("0::/\n", "proc/self/cgroup")
    moac.write("30 20 0:26 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw\n", "proc/self/mountinfo")
    moac.write("100000000\n", "sys/fs/cgroup/memory.max")
    env = {
        "LD_PRELOAD": str(moac.folder / "root.so"),
        "FAKE_ROOT": str(moac.folder),
        "ASAN_OPTIONS": os.environ["ASAN_OPTIONS"] + ":verify_asan_link_order=0",
    }
    amounts = "it needs 256 MB of memory, with 100 MB available"
    assert f"'S': {amounts}" in refusal(moac, SPEC, 8000, env)
    table = "kernel f(x: f32<n>) -> (y: f32<n, n>) { y = x outer.* x }"
    assert f"a result of kernel 'f': {amounts}" in refusal(moac, table, 8000, env)


def test_on_the_machine(moac: Moac) -> None:
    assert "'S': it needs 4 TB of memory" in refusal(moac, SPEC, 1_000_000)
