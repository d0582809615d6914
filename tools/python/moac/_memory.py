"""Whether a call fits in memory. Linux would grant more than it has, and kill the process on using it."""

import ctypes
import functools
import json
import math
from collections.abc import Sequence

from . import _limits, _recipe, _threads
from ._errors import CompileError
from ._extent import Extent
from ._signature import ELEMENT_BYTES, Signature

# Asking the system takes far longer than a small call. Less than this is never counted.
LEAST_COUNTED = 1 << 20
_ALWAYS_THERE = 1 << 24
_MOST_CREDIT = 1 << 28
_SIZE_MAX = ctypes.c_size_t(-1).value
_MOST_NAMED = 3


def _amount(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB", "PB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return "over 1 EB"


class _Process:
    """What one kernel's caller keeps is gone for all kernels."""

    # What may still be kept before the system is asked again.
    credit = _ALWAYS_THERE
    # What was left when it was last asked, less what has been kept since.
    left = math.inf


_process = _Process()


class Budget:
    """Of one kernel. A workspace is freed, so its grant lasts. Results may be kept, so each counts anew."""

    def __init__(self, recipe: _recipe.Recipe, signature: Signature, library: ctypes.CDLL) -> None:
        self._recipe = recipe
        self._signature = signature
        self._library = library
        library.moa_python_workspace.restype = ctypes.c_size_t
        self._granted = _ALWAYS_THERE

    def room_beside(self, kept_bytes: int) -> int:
        """Counts memory that outlives a call, and gives the most workspace that needs no `grant`, or -1."""
        if kept_bytes >= LEAST_COUNTED:
            _process.credit -= kept_bytes
            _process.left -= kept_bytes
            if kept_bytes > _ALWAYS_THERE or _process.credit < 0:
                return -1
        if self._granted > _process.left:
            self._granted = _ALWAYS_THERE
        return self._granted - kept_bytes

    def workspace_bytes(self, sizes: Sequence[int]) -> int:
        return int(self._library.moa_python_workspace((ctypes.c_int64 * len(sizes))(*sizes)))

    def grant(self, sizes: Sequence[int], result_bytes: int, keeps_workspace: bool = False) -> bool:
        """Whether the workspace and the new results fit."""
        workspace = self.workspace_bytes(sizes)
        needed = workspace + result_bytes
        if workspace == _SIZE_MAX:
            return False
        spare = _limits.spare_memory()
        if needed <= spare:
            _process.left = spare - (needed if keeps_workspace else result_bytes)
            _process.credit = int(min((spare - needed) / 2, _MOST_CREDIT))
            wanted = workspace + min(result_bytes, _ALWAYS_THERE)
            self._granted = int(max(self._granted, wanted, min(2 * wanted, spare / 2)))
            return True
        _process.left, _process.credit = spare, 0
        # The workspace has room for the most threads that the kernel can use. The others' is never touched.
        buffers = self._buffers(sizes)
        return bool(buffers) and sum(size for size, _ in buffers) + result_bytes <= spare

    def refusal(self, sizes: Sequence[int], result_bytes: int) -> MemoryError:
        """Says how much the call needs, and for which values."""
        workspace = self.workspace_bytes(sizes)
        largest = self._buffers(sizes)[:_MOST_NAMED] if workspace > result_bytes else []
        return MemoryError(
            f"kernel '{self._signature.name}' needs {_amount(workspace)} of workspace and {_amount(result_bytes)} "
            f"for its results, with {_amount(_limits.spare_memory())} available"
            + "".join(f"; {text}" for size, text in largest if size >= largest[0][0] / 10)
        )

    @functools.cached_property
    def _loops(self) -> tuple[list[tuple[str, Extent, int, bool]], Extent]:
        """Each buffer's name, elements, bytes in an element and whether each thread has one; and the team's size."""
        try:
            report = json.loads(_recipe.run_on_kernel(self._recipe, self._signature, "dump", "--stage=onf", "--json"))
            [loops] = report["kernels"]
            team = loops["team_size"]
            buffers = [
                (
                    each["name"],
                    Extent(each["elements"]),
                    ELEMENT_BYTES[each["type"]],
                    bool(team) and each["home"] == "task",
                )
                for each in loops["buffers"]
            ]
            return buffers, Extent(team or "1")
        except (CompileError, OSError, SyntaxError, NotImplementedError):
            # With no memory to run moac, or a formula too long to print, the total must do.
            return [], Extent("1")

    def _buffers(self, sizes: Sequence[int]) -> list[tuple[float, str]]:
        """The largest first: its bytes, with the copies of all the threads, and a description."""
        buffers, team = self._loops
        values = dict(zip(self._signature.sizes, sizes, strict=True))
        threads = max(1, min(team.evaluate(values), self._library.moa_python_threads(), _threads.most or math.inf))
        found = []
        for name, elements, element_bytes, is_per_thread in buffers:
            size = max(elements.evaluate(values), 0) * element_bytes
            text = f"'{name}' takes {_amount(size)}"
            found.append((size * threads, f"{text} for each thread") if is_per_thread else (size, text))
        return sorted(found, reverse=True)
