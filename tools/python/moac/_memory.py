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

_ALWAYS_THERE = 1 << 24
_SIZE_MAX = ctypes.c_size_t(-1).value
_MOST_NAMED = 3


def _amount(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB", "PB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return "over 1 EB"


class Budget:
    """Of one kernel."""

    def __init__(self, recipe: _recipe.Recipe, signature: Signature, library: ctypes.CDLL) -> None:
        self._recipe = recipe
        self._signature = signature
        self._library = library
        library.moa_python_workspace.restype = ctypes.c_size_t
        # Asking the system takes far longer than a small call, so a call that needs no more than this does not.
        self.granted = _ALWAYS_THERE

    def workspace_bytes(self, sizes: Sequence[int]) -> int:
        return int(self._library.moa_python_workspace((ctypes.c_int64 * len(sizes))(*sizes)))

    def grant(self, sizes: Sequence[int], result_bytes: int) -> bool:
        """Whether the workspace and the new results fit."""
        workspace = self.workspace_bytes(sizes)
        needed = workspace + result_bytes
        if needed <= self.granted:
            return True
        if workspace == _SIZE_MAX:
            return False
        spare = _limits.spare_memory()
        if needed <= spare:
            self.granted = int(max(needed, min(2 * needed, spare / 2)))
            return True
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
