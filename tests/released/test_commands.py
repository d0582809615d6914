"""A released script finds its flags, its exit statuses and its JSON fields, and its machine files still open."""

import json
import shutil
from pathlib import Path
from typing import Any

import pytest

from harness import EXECUTABLE, Moac

HERE = Path(__file__).parent
COMMANDS = json.loads((HERE / "commands.json").read_text(encoding="utf-8"))
SHARED = "-D,--define -I,--include --target --machine --strict --lanes --cc --json"
CALLING = f"{SHARED} -k,--kernel -s,--size -i,--input"
FLAGS = {
    "check": f"{SHARED} -k,--kernel",
    "compile": f"{SHARED} -k,--kernel -o,--output --depfile",
    "dump": f"{SHARED} -k,--kernel --stage --steps --unicode --latex",
    "run": f"{CALLING} -o,--output",
    "eval": f"{SHARED} -i,--input -o,--output",
    "verify": f"{CALLING} --against --function --cases --work --seed --save",
    "traffic": f"{CALLING} --cache",
    "bench": f"{CALLING} --copies --threads --time --flops",
    "audit": "-I,--include -D,--define --json",
}
KINDS = {bool: "bool", int: "number", float: "number", str: "text", type(None): "null"}
KEYS = "vector_bytes vector_registers cache_line_bytes level1_bytes level2_bytes max_threads gangs lanes".split()


def fields_of(value: Any, path: str = "") -> set[str]:
    """Such as `kernels[].name: text`."""
    if isinstance(value, dict):
        return {field for key, member in value.items() for field in fields_of(member, f"{path}.{key}".lstrip("."))}
    if isinstance(value, list):
        return {f"{path}: list"} | {field for item in value for field in fields_of(item, f"{path}[]")}
    return {f"{path}: {KINDS[type(value)]}"}


@pytest.mark.parametrize("command", FLAGS)
def test_flags(moac: Moac, command: str) -> None:
    offered = moac(command, "--help").stdout.replace(",", " ").split()
    assert set(FLAGS[command].replace(",", " ").split()) - set(offered) == set()


@pytest.mark.parametrize("command", COMMANDS)
def test_json_fields(moac: Moac, command: str) -> None:
    if ("audit" in command or "--against" in command) and not EXECUTABLE.with_name("moac-audit").exists():
        pytest.skip("moac-audit is not built")
    shutil.copytree(HERE, moac.folder, dirs_exist_ok=True)
    done = moac(*command.split(), "--json", status=COMMANDS[command]["status"])
    assert set(COMMANDS[command]["fields"]) - fields_of(json.loads(done.stdout)) == set()


def machine_file(moac: Moac, *numbers: int, **more: str) -> Path:
    return moac.write(json.dumps({"format_version": 1, **more, **dict(zip(KEYS, numbers, strict=True))}), "shape.json")


def source(moac: Moac, *options: object) -> str:
    moac("compile", HERE / "script.moa", "-k", "mix", "-o", "k.c", *options)
    return (moac.folder / "k.c").read_text()


def test_each_key_of_a_machine_file_overrides_its_base(moac: Moac) -> None:
    whole = machine_file(moac, 64, 32, 64, 32768, 1 << 20, 64, 1024, 32, name="avx512", base="neon", lane_axis="m")
    assert source(moac, "--machine", whole) == source(moac, "--machine", "avx512") != source(moac, "--machine", "neon")
    on_gpu = source(moac, "--target", "openacc", "--machine", whole)
    assert on_gpu == source(moac, "--target", "openacc", "--machine", "avx512", "--lanes", "m")
    assert on_gpu != source(moac, "--target", "openacc", "--machine", "avx512")
    for key, value, target in [("max_threads", 3, "cpu"), ("gangs", 7, "openacc"), ("lanes", 64, "openacc")]:
        changed = moac.write(json.dumps({"format_version": 1, "name": "avx2", key: value}), "changed.json")
        assert source(moac, "--target", target, "--machine", changed) != source(
            moac, "--target", target, "--machine", "avx2"
        )


@pytest.mark.parametrize("target", ["cpu", "openacc"])
@pytest.mark.parametrize(
    "numbers", [(16, 8, 16, 4096, 16384, 1, 1, 1), (64, 64, 256, 1 << 30, 1 << 34, 4096, 1 << 20, 1024)]
)
def test_machine_files_at_the_ends_of_their_ranges(moac: Moac, numbers: tuple[int, ...], target: str) -> None:
    options = ("--machine", machine_file(moac, *numbers), "--target", target, "--cc", "cc -O0")
    assert moac.run(HERE / "script.moa", {"x": range(100)}, "-k", "total", *options)["out"] == 4950
