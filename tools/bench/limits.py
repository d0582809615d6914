"""The machine's limits as contenders, so that they are measured in the same rounds as the kernels."""

import ctypes
import functools
import os
import shlex
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from data import Array
from timing import Contender, fastest


@functools.cache
def _library() -> ctypes.CDLL:
    compiler = shlex.split(os.environ.get("CC") or "cc")
    flags = ["-O2", "-march=native", "-ffp-contract=fast", "-fopenmp", "-shared", "-fPIC"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "limits.so")
        subprocess.run([*compiler, *flags, str(Path(__file__).with_suffix(".c")), "-o", str(path)], check=True)
        library = ctypes.CDLL(str(path))
    library.readBuffers.restype = ctypes.c_uint64
    library.multiplyAdd.restype = ctypes.c_float
    return library


def reads(buffers: Sequence[Array]) -> list[Contender]:
    """Each way to read the buffers, which the caller keeps alive."""
    addresses = (ctypes.c_void_p * len(buffers))(*(buffer.ctypes.data for buffer in buffers))
    sizes = (ctypes.c_int64 * len(buffers))(*(buffer.nbytes for buffer in buffers))
    read = _library().readBuffers
    return [
        Contender("read", f"strategy {strategy}", functools.partial(read, strategy, addresses, sizes, len(buffers)))
        for strategy in range(ctypes.c_int.in_dll(_library(), "readStrategies").value)
    ]


def copy(source: Array, destination: Array) -> Contender:
    pointers = [ctypes.c_void_p(array.ctypes.data) for array in (source, destination)]
    run = functools.partial(_library().copyDoubled, *pointers, ctypes.c_int64(source.nbytes))
    return Contender("copy", "plain loop", run)


def multiply_adds(flops: int) -> Contender:
    run = functools.partial(_library().multiplyAdd, ctypes.c_int64(flops), ctypes.c_float(0.5), ctypes.c_float(1))
    return Contender("multiply-add", "back to back", run)


def limit(seconds: dict[str, float]) -> float:
    """No kernel can be faster than the slower of reading its bytes and doing its arithmetic."""
    return max(fastest(seconds, "read"), fastest(seconds, "multiply-add"))
