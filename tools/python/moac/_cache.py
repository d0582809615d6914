"""Compiled kernels on disk. An entry appears by an atomic rename, so any number of processes may share the folder."""

import hashlib
import os
import stat
import tempfile
import warnings
from collections.abc import Iterable
from pathlib import Path

_DIGEST_BYTES = hashlib.sha256().digest_size


def key_of(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()


def _folder() -> Path:
    chosen = os.environ.get("MOAC_CACHE_DIR")
    folder = Path(chosen or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "moac")).absolute()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = folder.stat()
    # What is in the folder gets run.
    if status.st_uid not in (0, os.getuid()) or status.st_mode & stat.S_IWOTH:
        raise PermissionError(f"other users can write to {folder}")
    return folder


def find(key: str) -> Path | None:
    try:
        path = _folder() / f"{key}.so"
        content = path.read_bytes()
    except (OSError, RuntimeError):
        return None
    # Loading a cut-off library kills the process, so each entry ends in its digest, which the loader ignores.
    whole = hashlib.sha256(content[:-_DIGEST_BYTES]).digest() == content[-_DIGEST_BYTES:]
    return path if whole else None


def store(key: str, library: Path) -> Path:
    """Where to load the library from: the cache if that can be written, or else where it is."""
    content = library.read_bytes()
    try:
        folder = _folder()
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            entry = Path(scratch, f"{key}.so")
            entry.write_bytes(content + hashlib.sha256(content).digest())
            return entry.replace(folder / entry.name)
    except (OSError, RuntimeError) as error:
        warnings.warn(f"moac is not caching kernels: {error}. MOAC_CACHE_DIR names another folder", stacklevel=1)
        return library
