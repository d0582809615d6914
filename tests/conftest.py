import os
import sys
from pathlib import Path

import pytest

from harness import BUILD, EXECUTABLE, Moac

# The Python package as the build lays it out, with a cache of kernels that belongs to that build.
sys.path.insert(0, str(BUILD / "python"))
os.environ["PYTHONPATH"] = str(BUILD / "python")
os.environ["MOAC_CACHE_DIR"] = str(BUILD / "kernel-cache")
os.environ["PATH"] = os.pathsep.join([str(EXECUTABLE.parent), str(Path(sys.executable).parent), os.environ["PATH"]])
# Sanitizers exit with 1 by default, which a test would take for a diagnostic.
# A kernel reports a malloc that fails, which ASan would otherwise end the process for.
os.environ.setdefault("ASAN_OPTIONS", "exitcode=99:allocator_may_return_null=1")
os.environ.setdefault("UBSAN_OPTIONS", "exitcode=99:print_stacktrace=1")
# Tests run side by side, where a spinning thread takes the core that its partner needs.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
# The compiler checks what each of its passes made.
os.environ["MOAC_VERIFY_PASSES"] = "1"


@pytest.fixture
def moac(tmp_path: Path) -> Moac:
    assert EXECUTABLE.exists(), f"{EXECUTABLE} is not built; run tools/test, or set MOAC_BUILD_DIR"
    return Moac(tmp_path)
