"""The command and the package within a container's limits, on made-up cgroup trees; and with too little memory."""

import json
import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import moac as package
from harness import TARGETS, execute

SPEC = """
kernel total(x: f32<n>) -> (out: f32) { out = +red x }
kernel square(x: f32<n>) -> (out: f32) { M = max scan exp(x outer.* x); out = +red rav (M * rev M) }
kernel table(x: f32<n>) -> (out: f32<n, n>) { out = x outer.* x }
kernel live(x: f32<t of T>) -> (out: f32) { M = max scan exp(x outer.* x); out = +red rav (M * rev M) }
"""
V2 = "30 20 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n"


def version_1(root="/", point="/sys/fs/cgroup"):
    return "".join(
        f"31 20 0:27 {root} {point}/{name} rw - cgroup cgroup rw,{name}\n"
        for name in ("cpuset", "cpu,cpuacct", "memory")
    )


def files_1(group, quota, limit, top=""):
    return {
        f"{top}cpu,cpuacct/{group}/cpu.cfs_quota_us": quota,
        f"{top}cpu,cpuacct/{group}/cpu.cfs_period_us": 100000,
        f"{top}memory/{group}/memory.limit_in_bytes": limit,
    }


def groups_1(group):
    return f"5:cpuset:/\n4:memory:{group}\n3:cpu,cpuacct:{group}\n0::/\n"


# The groups, the mounts and the files of a process that has 2.5 processors and 50 MB to spare.
TREES = {
    "version 2": ("0::/\n", V2, {"cpu.max": "250000 100000", "memory.max": 50_000_000}),
    "version 2, nested": (
        "0::/pod/a:b/job\n",
        V2,
        {
            "pod/cpu.max": "125000 50000",
            "pod/a:b/cpu.max": "600000 100000",
            "pod/a:b/job/cpu.max": "max 100000",
            "pod/other/cpu.max": "100000 100000",
            "pod/a:b/memory.max": 80_000_000,
            "pod/a:b/memory.stat": "anon 20000000\nfile 45000000\nshmem 10000000",
            "pod/a:b/job/memory.max": "max",
        },
    ),
    "version 1, nested": (
        groups_1("/pod/job"),
        version_1() + V2.replace("cgroup rw s", "cgroup/unified rw s"),
        {
            **files_1("pod", 250000, 60_000_000),
            "memory/pod/memory.stat": "rss 0\ntotal_rss 10000000",
            **files_1("pod/job", -1, 9223372036854771712),
        },
    ),
    "version 1, a part mounted": (
        groups_1("/docker/my box/job"),
        version_1(r"/docker/my\040box", r"/sys/fs/cgroup/the\040top"),
        {
            **files_1("job", 250000, 9223372036854771712, "the top/"),
            "the top/memory/job/memory.stat": "hierarchical_memory_limit 50000000",
        },
    ),
}
NO_LIMITS = ("0::/job\n", V2, {"job/cpu.max": "max 100000", "job/memory.max": "max"})


@pytest.fixture(scope="module")
def preload(tmp_path_factory):
    library = tmp_path_factory.mktemp("preload") / "fake_root.so"
    execute("cc", "-shared", "-fPIC", Path(__file__).with_name("fake_root.c"), "-ldl", "-o", library)
    return library


@pytest.fixture
def inside(moac, preload, monkeypatch):
    """Gives the environment of a process in that tree."""
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    moac.write(SPEC)

    def environment(groups, mounts, files):
        moac.write(groups, "proc/self/cgroup")
        moac.write(mounts, "proc/self/mountinfo")
        for name, content in files.items():
            moac.write(f"{content}\n", f"sys/fs/cgroup/{name}")
        return {
            "LD_PRELOAD": str(preload),
            "FAKE_ROOT": str(moac.folder),
            "OPENBLAS_NUM_THREADS": "1",
            "ASAN_OPTIONS": os.environ["ASAN_OPTIONS"] + ":verify_asan_link_order=0",
        }

    return environment


def threads_started(moac, *arguments, env):
    log = moac.write("", "threads")
    moac(*arguments, env=env)
    return len(log.read_text())


def python(moac, script, env, status=0):
    prologue = "import ctypes, os, moac, numpy as np\nkernels = moac.load('spec.moa')\n"
    return execute(sys.executable, "-c", prologue + script, cwd=moac.folder, env=env, status=status)


COUNT_THREADS = """kernels.total(np.ones(1 << 22, np.float32))
print(len(os.listdir('/proc/self/task')), ctypes.CDLL('libgomp.so.1').omp_get_max_threads())
"""
SHORTAGE = (
    r"'square' needs 64 MB of workspace and 4 bytes for its results, with 50 MB available\W+(note: )?'M' takes 64"
)


@pytest.mark.parametrize("tree", TREES)
def test_the_package_obeys(moac, inside, tree):
    script = "print(kernels.square(np.zeros(3000, np.float32)))\nkernels.square(np.zeros(4000, np.float32))"
    done = python(moac, COUNT_THREADS + script, inside(*TREES[tree]), status=1)
    # Other users of OpenMP keep their eight threads.
    assert done.stdout.split() == ["3", "8", "9e+06"]
    assert re.search("MemoryError: kernel " + SHORTAGE, done.stderr)


@pytest.mark.parametrize("tree", TREES)
def test_the_command_obeys(moac, inside, tree):
    limited = inside(*TREES[tree])
    np.save(moac.folder / "x.npy", np.zeros(4000, np.float32))
    refusal = moac("run", "spec.moa", "-k", "square", "--target", "c", "-i", "x.npy", env=limited, status=1)
    assert re.search(SHORTAGE, refusal.stderr)
    compile = ("compile", "spec.moa", "-o", "out.c")
    alone = threads_started(moac, *compile, "-k", "total", env=limited)
    # Two threads help with the four kernels. Each starts another, for its large stack.
    assert threads_started(moac, *compile, env=limited) - alone == 2 * 2


def test_the_users_threads_win(moac, inside):
    limited = inside(*TREES["version 2"])
    chosen = {**limited, "OMP_NUM_THREADS": "5"}
    assert python(moac, COUNT_THREADS, chosen).stdout.split() == ["5", "5"]
    np.save(moac.folder / "x.npy", np.zeros(1 << 22, np.float32))
    run = ("run", "spec.moa", "-k", "total", "-i", "x.npy")
    assert threads_started(moac, *run, env=chosen) - threads_started(moac, *run, env=limited) == 5 - 3
    bench = ("bench", "spec.moa", "-k", "total", "-s", "n=8", "--time", "0.001", "--json")
    assert json.loads(moac(*bench, env=limited).stdout)["threads"] == 3
    assert json.loads(moac(*bench, "--threads", "4", env=limited).stdout)["threads"] == 4


def test_no_limits(moac, inside):
    script = COUNT_THREADS + "print(kernels.square(np.zeros(4000, np.float32)))"
    assert python(moac, script, inside(*NO_LIMITS)).stdout.split() == ["8", "8", "1.6e+07"]


def test_results_count_too(moac, inside):
    limited = inside(*TREES["version 2"])
    np.save(moac.folder / "x.npy", np.zeros(4000, np.float32))
    message = "64 MB for its results, with 50 MB available"
    assert message in moac("run", "spec.moa", "-k", "table", "-i", "x.npy", env=limited, status=1).stderr
    assert message in python(moac, "kernels.table(np.load('x.npy'))", limited, status=1).stderr
    assert "50 MB available" in moac("bench", "spec.moa", "-k", "table", "-i", "x.npy", env=limited, status=1).stderr


KEEP = """
kept = []
def attempt(call, x):
    "Keeps the result, and charges it to the group as Linux would."
    try:
        kept.append(call(x))
    except MemoryError:
        return False
    with open("sys/fs/cgroup/memory.stat", "w") as file:
        print("anon", sum(getattr(each, "workspace_bytes", 0) or each.nbytes for each in kept), file=file)
    return True
x = np.zeros(4000, np.float32)
"""


@pytest.mark.parametrize(
    ("calls", "passed"),
    [
        ("attempt(kernels.table, x) for _ in range(4)", 1),
        ("attempt(kernels.table, x[:1500]) for _ in range(14)", 11),
        ("attempt(kernels.square.prepare, x) for _ in range(4)", 1),
        ("attempt(call, x) for call in (kernels.square, kernels.square.prepare, kernels.square)", 2),
        ("attempt(kernel, x) for kernel in (kernels.square, kernels.square, kernels.table, kernels.square)", 3),
    ],
)
def test_what_is_kept_leaves_less(moac, inside, calls, passed):
    limited = inside("0::/\n", V2, {"memory.max": 100_000_000})
    assert int(python(moac, f"{KEEP}print(sum({calls}))", limited).stdout) == passed


def test_a_result_counts_by_its_live_part(moac, inside):
    limited = inside(*TREES["version 2"])
    moac.write("kernel rows(x: f32<t of T>, y: f32<n>) -> (out: f32<t of T, n>) { out = x outer.* y }")
    script = "x = np.ones(4000, np.float32)\nfor t in (10, 4000): print(kernels.rows(x, x, t=t)[:, 0].sum())"
    done = python(moac, script, limited, status=1)
    assert done.stdout == "10.0\n"
    assert "64 MB for its results, with 50 MB available" in done.stderr


def test_small_calls_seldom_ask_the_system(moac, monkeypatch):
    asked = []
    monkeypatch.setattr(package._limits, "spare_memory", lambda: asked.append(1) or 1e10)
    table = package.load(moac.write(SPEC)).table
    for n, most in ((400, 0), (600, 1)):
        for _ in range(100):
            table(np.zeros(n, np.float32))
        assert len(asked) <= most


@pytest.mark.parametrize("target", TARGETS)
def test_a_workspace_that_no_machine_has(moac, target):
    x = np.zeros(1 << 22, np.float32)
    message = r"needs 70.4 TB of workspace.*\W+(note: )?'M' takes 70.4 TB"
    kernel = package.load(moac.write(SPEC), target=target).square
    for call in (kernel, kernel.prepare):
        with pytest.raises(MemoryError, match=message):
            call(x)
    command = ("bench" if target == "cpu" else "run", "spec.moa", "-k", "square", "--target", target, "-i", "x.npy")
    np.save(moac.folder / "x.npy", x)
    assert re.search(message, moac(*command, status=1).stderr)


def test_a_wrong_size_is_not_blamed_on_memory(moac):
    with pytest.raises(package.KernelError, match="t <= T"):
        package.load(moac.write(SPEC)).live([1], t=1 << 22)
