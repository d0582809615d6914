"""Data files as users save them."""

import io
import json
import os
import pickle
import struct
import subprocess
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

from harness import EXECUTABLE, Moac

MATRIX = np.arange(6, dtype=np.float32).reshape(2, 3)
COPY = "kernel copy(x: {0}<n>) -> (out: {1}<n>) {{ out = x }}"


def read(moac: Moac, source: str) -> NDArray[Any]:
    value = moac.json("eval", "x", "-i", source, "--target", "ref")
    return np.array(value["data"]).reshape(value["shape"])


def refusal(moac: Moac, source: str) -> str:
    return moac("eval", "x", "-i", source, "--target", "ref", status=1).stderr


def npy_bytes(array: NDArray[Any], version: tuple[int, int] | None = None) -> bytes:
    buffer = io.BytesIO()
    np.lib.format.write_array(buffer, array, version)
    return buffer.getvalue()


def npy_with_header(header: str, data: bytes) -> bytes:
    return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(header)) + header.encode() + data


def safetensors_header(tensors: dict[str, Any]) -> bytes:
    text = json.dumps(tensors).encode()
    text += b" " * (1 - len(text) % 2)  # leaves the data at an odd address
    return struct.pack("<Q", len(text)) + text


def put(moac: Moac, name: str, content: bytes) -> Path:
    (moac.folder / name).write_bytes(content)
    return moac.folder / name


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
def test_npy_versions(moac: Moac, version: tuple[int, int]) -> None:
    put(moac, "x.npy", npy_bytes(MATRIX, version))
    np.testing.assert_array_equal(read(moac, "x=x.npy"), MATRIX)


@pytest.mark.parametrize(
    "dtype", ["<f2", ">f2", ">f4", ">f8", "i1", ">i2", ">i4", ">i8", "u1", ">u2", "<u4", "<u8", "?"]
)
def test_npy_types_in_fortran_order(moac: Moac, dtype: str) -> None:
    array = np.arange(24).reshape(2, 3, 4).astype(dtype).T
    assert b"'fortran_order': True" in put(moac, "x.npy", npy_bytes(array)).read_bytes()
    np.testing.assert_array_equal(read(moac, "x=x.npy"), array)


@pytest.mark.parametrize("shape", [(), (0, 4), (1,)])
def test_npy_shapes(moac: Moac, shape: tuple[int, ...]) -> None:
    np.save(moac.folder / "x.npy", np.full(shape, 7.0))
    moac("eval", "x", "-i", "x=x.npy", "-o", "y.npy", "--target", "ref")
    assert (moac.folder / "y.npy").read_bytes().endswith(np.full(shape, 7.0).tobytes())
    assert np.load(moac.folder / "y.npy").shape == shape


def test_python_2_header_with_keys_in_another_order(moac: Moac) -> None:
    header = '{"shape": (2L,), "descr":"<i4" ,"fortran_order":False}\n'
    put(moac, "x.npy", npy_with_header(header, struct.pack("<2i", 5, -6)))
    assert read(moac, "x=x.npy").tolist() == [5, -6]


NUMBER_TYPES = [name for name, kind in np.sctypeDict.items() if np.dtype(kind).char in "?bBhHiIlLqQefd"]


def test_each_spelling_of_a_type_is_read_as_numpy_reads_it(moac: Moac) -> None:
    descriptors = [
        *NUMBER_TYPES,
        *(order + code for order in ("", "<", ">") for code in "?bBhHiIlLqQpPefd"),
        "=f",
        "|d",
    ]
    with zipfile.ZipFile(moac.folder / "a.npz", "w") as archive:
        for number, descr in enumerate(descriptors):
            header = f"{{u'descr': u'{descr}', u'fortran_order': False, u'shape': (3,)}}"
            values = [0, 1, {1: 200, 2: 40000}.get(np.dtype(descr).itemsize, 3 << 30)]
            archive.writestr(f"x{number}.npy", npy_with_header(header, np.array(values).astype(descr).tobytes()))
    rows = ", ".join(f"f64(x{number})" for number in range(len(descriptors)))
    found = moac.json("eval", f"<{rows}>", "-i", "a.npz", "--target", "ref")["data"]
    with np.load(moac.folder / "a.npz") as arrays:
        assert found == [value for name in arrays for value in arrays[name].tolist()]


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.parametrize("members", ["x.npy x.npy", "x.npy y.npy x.npy", "x x.npy", "x.npy x", "x x.npy x"])
def test_a_repeated_member_is_read_as_numpy_reads_it(moac: Moac, members: str) -> None:
    with zipfile.ZipFile(moac.folder / "a.npz", "w") as archive:
        for number, name in enumerate(members.split()):
            archive.writestr(name, npy_bytes(np.array(number)))
    with np.load(moac.folder / "a.npz") as arrays:
        assert [read(moac, source) for source in ("a.npz", "x=a.npz", "x=a.npz:x")] == [arrays["x"]] * 3


def test_numpy_defaults_are_converted(moac: Moac) -> None:
    out = moac.run(moac.write(COPY.format("f32", "f32")), {"x": [0.1, 2.0]}, "--target", "ref")["out"]
    assert out.dtype == np.float32
    assert out.tolist() == [np.float32(0.1), 2]
    spec = moac.write(COPY.format("i32", "i32"))
    assert moac.run(spec, {"x": [-(2**31), 5]}, "--target", "ref")["out"].tolist() == [-(2**31), 5]
    np.save(moac.folder / "big.npy", [1, 2**31])
    message = moac("run", spec, "-i", "x=big.npy", status=1).stderr
    assert "'x'" in message
    assert "2147483648 at <1> does not fit in i32" in message


@pytest.mark.parametrize("descr", ["<V2", "|V2", "<u2", "<i2"])
def test_bf16_bits(moac: Moac, descr: str) -> None:
    header = f"{{'descr': '{descr}', 'fortran_order': False, 'shape': (2,)}}"
    put(moac, "x.npy", npy_with_header(header, struct.pack("<2H", 0x3FC0, 0xC000)))
    spec = moac.write(COPY.format("bf16", "f32"))
    assert moac("run", spec, "-i", "x=x.npy", "--target", "ref").stdout == "out = <1.5, -2>\n"


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz(moac: Moac, save: Any) -> None:
    large = np.random.default_rng(0).integers(0, 100, 300_000)
    save(moac.folder / "a.npz", x=MATRIX, other=-MATRIX, large=large, objects=np.array([{}]))
    np.testing.assert_array_equal(read(moac, "a.npz"), MATRIX)
    np.testing.assert_array_equal(read(moac, "x=a.npz"), MATRIX)
    np.testing.assert_array_equal(read(moac, "x=a.npz:other"), -MATRIX)
    np.testing.assert_array_equal(read(moac, "x=a.npz:other.npy"), -MATRIX)
    assert moac("eval", "+red large", "-i", "a.npz", "--target", "ref").stdout == f"{large.sum()}\n"
    assert "'other'" in refusal(moac, "x=a.npz:absent")
    assert "pickled" in refusal(moac, "x=a.npz:objects")


@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_zip64(moac: Moac, compression: int, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 8)  # so that every size and offset takes its 64-bit form
    with zipfile.ZipFile(moac.folder / "a.npz", "w", compression) as archive:
        archive.comment = b"a comment"
        archive.writestr("first.npy", npy_bytes(-MATRIX))
        archive.writestr("x.npy", npy_bytes(MATRIX))
    assert b"PK\x06\x06" in (moac.folder / "a.npz").read_bytes()
    np.testing.assert_array_equal(read(moac, "a.npz"), MATRIX)


def test_safetensors_over_4_gib(moac: Moac) -> None:
    gap = 5 << 30
    header = safetensors_header(
        {
            "__metadata__": {"format": "pt"},
            "weights": {"dtype": "F8_E4M3", "shape": [gap], "data_offsets": [0, gap]},
            "x": {"dtype": "F32", "shape": [2, 3], "data_offsets": [gap, gap + 24]},
            "h.0:bias": {"dtype": "BF16", "shape": [], "data_offsets": [gap + 24, gap + 26]},
        }
    )
    path = moac.folder / "m:1.safetensors"
    with path.open("wb") as file:
        file.write(header)
        file.seek(gap, io.SEEK_CUR)
        file.write(MATRIX.tobytes() + struct.pack("<H", 0x3FC0))
    np.testing.assert_array_equal(read(moac, path.name), MATRIX)
    assert read(moac, f"x={path.name}:h.0:bias") == 1.5
    assert "F8_E4M3 is not supported" in refusal(moac, f"x={path.name}:weights")
    path.unlink()


def test_safetensors_with_many_tensors(moac: Moac) -> None:
    count = 30_000
    tensors = {f'"[{i}': {"dtype": "I32", "shape": [], "data_offsets": [4 * i, 4 * i + 4]} for i in range(count)}
    put(moac, "many.safetensors", safetensors_header(tensors) + np.arange(count, dtype="<i4").tobytes())
    assert read(moac, 'x=many.safetensors:"[29999') == 29999


def sparse_npy(moac: Moac, name: str, count: int) -> Path:
    path = put(moac, name, npy_with_header(f"{{'descr': '<f4', 'fortran_order': False, 'shape': ({count},)}}", b""))
    os.truncate(path, path.stat().st_size + 4 * count)
    return path


def test_an_input_larger_than_memory(moac: Moac) -> None:
    path = sparse_npy(moac, "huge.npy", 1 << 41)
    message = refusal(moac, "x=huge.npy")
    path.unlink()
    assert "huge.npy" in message
    assert "memory" in message


def test_a_large_input_is_held_once(moac: Moac) -> None:
    def peak_bytes(count: int) -> int:
        path = sparse_npy(moac, "large.npy", count)
        command = [str(EXECUTABLE), "eval", "<0> psi x", "-i", f"x={path}", "--target", "ref"]
        _, status, usage = os.wait4(os.posix_spawn(EXECUTABLE, command, os.environ), 0)
        path.unlink()
        assert status == 0
        return usage.ru_maxrss * 1024

    assert peak_bytes(50_000_000) - peak_bytes(1) < 1.5 * 200_000_000


def test_a_pipe() -> None:
    command = [str(EXECUTABLE), "eval", "+red rav x", "-i", "x=/dev/stdin", "--target", "ref"]
    assert subprocess.run(command, input=npy_bytes(MATRIX), capture_output=True).stdout == b"15\n"


def npz_bytes() -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, x=MATRIX)
    return buffer.getvalue()


def npy_of_shape(shape: str) -> bytes:
    return npy_with_header(f"{{'descr': '<f4', 'fortran_order': False, 'shape': {shape}}}", bytes(8))


def tensor(shape: list[int], offsets: list[int]) -> bytes:
    return safetensors_header({"x": {"dtype": "F32", "shape": shape, "data_offsets": offsets}}) + bytes(8)


BAD_FILES = {
    "objects": (npy_bytes(np.array([{}])), "pickled"),
    "pickle": (pickle.dumps([1]), "pickled"),
    "records": (npy_bytes(np.zeros(1, dtype=[("a", "f4")])), "records"),
    "complex": (npy_bytes(np.zeros(1, dtype=complex)), "'<c16' is not supported"),
    "text": (b"1.0, 2.0, 3.0\n", "not a .npy"),
    "empty": (b"", "empty"),
    "cut data": (npy_bytes(MATRIX)[:-1], "cut off"),
    "cut header": (npy_bytes(MATRIX)[:30], "cut off"),
    "claims a terabyte": (npy_of_shape("(250000000000,)"), "cut off"),
    "count overflows": (npy_of_shape("(4294967296, 4294967296)"), "no array can have"),
    "negative extent": (npy_of_shape("(-2,)"), "no array can have"),
    "cut archive": (npz_bytes()[:-30], "cut off"),
    "flipped bit": (npz_bytes().replace(MATRIX.tobytes(), (-MATRIX).tobytes()), "checksum"),
    "header claims too much": (struct.pack("<Q", 2**63) + b"{}", "cut off"),
    "not json": (struct.pack("<Q", 2) + b"{]", "JSON"),
    "tensor claims too much": (tensor([2**38], [0, 2**40]), "cut off"),
    "cut after the wanted tensor": (
        safetensors_header(
            {name: {"dtype": "F32", "shape": [], "data_offsets": [at, at + 4]} for name, at in [("x", 0), ("y", 4)]}
        )
        + bytes(6),
        "cut off",
    ),
    "deep header": (safetensors_header({"x": json.loads("[" * 20 + "]" * 20)}), "nested too deeply"),
    "offsets do not fit": (tensor([3], [0, 8]), "data_offsets"),
}


@pytest.mark.parametrize("kind", BAD_FILES)
def test_bad_files_name_the_file_and_the_cause(moac: Moac, kind: str) -> None:
    content, cause = BAD_FILES[kind]
    put(moac, "bad.bin", content)
    message = refusal(moac, "x=bad.bin")
    assert "bad.bin" in message
    assert cause in message


CLEAN = "// café\nkernel f(x: f32<n>) -> (out: f32) {\n  out = <1> psi x * 2 - 1\n}\n"
SPELLINGS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "tabs": CLEAN.replace(" ", "\t").encode(),
    "no last newline": CLEAN.rstrip().encode(),
    "no-break spaces": CLEAN.replace(" ", "\u00a0").encode(),
    "pasted": CLEAN.replace("<1>", "\u23291\u232a").replace("*", "×").replace(" - ", " − ").encode(),
    "pasted cjk brackets": CLEAN.replace("<1>", "\u30081\u3009").encode(),
    "latin-1": CLEAN.encode("latin-1"),
}


@pytest.mark.parametrize("kind", SPELLINGS)
def test_specs_as_editors_save_them(moac: Moac, kind: str) -> None:
    assert moac("run", put(moac, "spec.moa", SPELLINGS[kind]), "-i", "x=<1,4>", "--target", "ref").stdout == "out = 7\n"
