"""Whatever OpenACC code the tests of this folder run, it runs on a device with memory of its own."""

import os

import pytest

from gpu_tools import GPU_CASES, has_device
from harness import execute


@pytest.fixture(scope="session")
def device_environment(tmp_path_factory: pytest.TempPathFactory) -> dict[str, str]:
    if not has_device():
        return {}
    folder = tmp_path_factory.mktemp("device")
    plugin = folder / "libgomp-plugin-nvptx.so.1"
    execute("gcc", "-O1", "-Wall", "-Werror", "-fPIC", "-shared", GPU_CASES / "device_plugin.c", "-o", plugin)
    folders = filter(None, [str(folder), os.environ.get("LD_LIBRARY_PATH")])
    # With the type named, libgomp stops if the plugin does not load, and does not fall back to the host.
    return {"LD_LIBRARY_PATH": os.pathsep.join(folders), "ACC_DEVICE_TYPE": "nvidia"}


@pytest.fixture(autouse=True)
def on_device(device_environment: dict[str, str], monkeypatch: pytest.MonkeyPatch) -> None:
    for name, value in device_environment.items():
        monkeypatch.setenv(name, value)
