"""How many threads a kernel may ask OpenMP for, which knows nothing of CPU quotas or, in GCC's libgomp, of `fork`.

libgomp keeps a team for each thread that has opened a parallel region, whichever library did so. A forked child has the
record of the team without its threads, and would wait for them for ever. So the team is dismissed before each fork.
"""

import contextlib
import ctypes
import os
import threading
from pathlib import Path

from . import _limits

_PAUSE_SOFT = 1
_FORKED_WITHOUT_EXEC = 0x40

# 0 leaves it to OpenMP.
most = 0


def _gnu_runtimes() -> list[ctypes.CDLL]:
    """The loaded ones that a kernel could bind to: a copy that a package has made global, and the system's."""
    libraries = [ctypes.CDLL(None)]
    with contextlib.suppress(OSError):
        libraries.append(ctypes.CDLL("libgomp.so.1", os.RTLD_NOLOAD))
    # LLVM's and Intel's runtimes have GCC's entry points too, but start afresh in a child.
    return [each for each in libraries if hasattr(each, "GOMP_barrier") and not hasattr(each, "__kmpc_fork_call")]


def _was_forked() -> bool:
    try:
        flags = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6]
    except OSError:
        return False
    return bool(int(flags) & _FORKED_WITHOUT_EXEC)


# A fork that came before this import was not prepared for.
_may_have_lost_team = _was_forked() and bool(_gnu_runtimes())
_forking = threading.local()


def settle() -> None:
    """For when a kernel is loaded, which is when OpenMP reads the environment."""
    global most
    quota = None if os.environ.get("OMP_NUM_THREADS") else _limits.cpu_quota()
    most = 1 if _may_have_lost_team else quota or 0


def _before_fork() -> None:
    # Dismissing a lost team would wait for it too. Before GCC 9, there is no way to dismiss one.
    _forking.is_prepared = not _may_have_lost_team and all(
        hasattr(runtime, "omp_pause_resource_all") and runtime.omp_pause_resource_all(_PAUSE_SOFT) == 0
        for runtime in _gnu_runtimes()
    )


def _in_parent() -> None:
    _forking.is_prepared = False


def _in_child() -> None:
    global _may_have_lost_team, most
    # A server that forks in C may run this hook without the first.
    if not getattr(_forking, "is_prepared", False) and _gnu_runtimes():
        _may_have_lost_team, most = True, 1
    _forking.is_prepared = False


os.register_at_fork(before=_before_fork, after_in_parent=_in_parent, after_in_child=_in_child)
