"""Writes a starting corpus for the fuzzer of the file readers into the folder that is named."""

import json
import struct
import sys
import zipfile
from pathlib import Path

import numpy as np


def write_seeds(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    matrix = np.arange(6, dtype=np.float32).reshape(2, 3)
    np.save(folder / "plain.npy", matrix)
    np.save(folder / "fortran.npy", matrix.astype(">i2").T)
    np.savez(folder / "stored.npz", a=matrix, b=np.array(True))
    np.savez_compressed(folder / "deflated.npz", a=matrix)
    vars(zipfile)["ZIP64_LIMIT"] = 8  # so that every size and offset takes its 64-bit form
    np.savez(folder / "zip64.npz", a=matrix, b=matrix)
    header = json.dumps({"__metadata__": {"a": "b"}, "x": {"dtype": "F32", "shape": [2, 3], "data_offsets": [0, 24]}})
    (folder / "x.safetensors").write_bytes(struct.pack("<Q", len(header)) + header.encode() + matrix.tobytes())
    (folder / "literal").write_text("<2, 2> reshape [[1, -2.5e3], <true nan>]")


if __name__ == "__main__":
    write_seeds(Path(sys.argv[1]))
