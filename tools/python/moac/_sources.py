"""A spec's files as they were when it was loaded, since its kernels are compiled later."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from ._errors import CompileError

# The path that a file had, and what it held.
File = tuple[str, bytes]

# The only strings of the language are the files that `use` names.
_COMMENT_OR_STRING = re.compile(r'//[^\r\n]*|["“]([^"”\r\n]*)["”]')
# More than moac takes, so it still refuses a file that is cut off here.
_MOST_BYTES = 1 << 26


def read_file(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_MOST_BYTES)


def _decoded(text: bytes) -> str:
    """UTF-16 shows in its byte order mark, or in the zero byte of its first character."""
    if text.startswith(b"\xff\xfe") or re.match(rb"[^\0]\0", text):
        return text.decode("utf-16-le", errors="replace")
    if text.startswith(b"\xfe\xff") or re.match(rb"\0[^\0]", text):
        return text.decode("utf-16-be", errors="replace")
    return text.decode(errors="surrogateescape")


def read_spec(spec: Path, folders: Sequence[Path]) -> tuple[File, ...]:
    """The spec, then all that it uses, found as moac finds them. Each `use` is changed to name what `write` writes."""
    paths, texts = [spec], [read_file(spec)]
    numbers = {spec.resolve(): 0}

    def copy_named(name: str, user: Path) -> str:
        for path in (folder / name for folder in (user.parent, *folders)):
            try:
                if not path.is_file() or (identity := path.resolve()) == user.resolve():
                    continue
                if identity not in numbers:
                    texts.append(read_file(path))
                    numbers[identity] = len(paths)
                    paths.append(path)
            except OSError:
                continue
            return f'"{numbers[identity]}.moa"'
        return '""'

    def renamed(text: bytes, user: Path) -> bytes:
        return _COMMENT_OR_STRING.sub(
            lambda match: match[0] if match[1] is None else copy_named(match[1], user),
            _decoded(text),
        ).encode(errors="surrogateescape")

    # The lists grow on the way.
    return tuple((str(path), renamed(text, path)) for path, text in zip(paths, texts, strict=True))


def write(files: Sequence[File], folder: Path) -> dict[str, str]:
    """From the path of each copy, in order, to that of its original."""
    originals = {}
    for number, (original, text) in enumerate(files):
        copy = folder / f"{number}.moa"
        copy.write_bytes(text)
        originals[str(copy)] = original
    return originals


def _escaped_for_make(path: Path) -> str:
    if re.search(r"[\r\n]", str(path)):
        raise CompileError("a depfile cannot name a path that has a line break in it")
    return re.sub(r"(\\*)([ \t#:])", r"\1\1\\\2", str(path)).replace("$", "$$")


def write_depfile(depfile: Path, output: Path, files: Sequence[File]) -> None:
    """In the form of `moac compile --depfile`, which would list the copies."""
    paths = [Path(name).parent.resolve() / Path(name).name for name, _ in files]
    names = [_escaped_for_make(path) for path in paths]
    lines = [" \\\n  ".join([f"{_escaped_for_make(output)}:", *names]), *(f"{name}:" for name in names)]
    try:
        if depfile.exists() and any(path.exists() and path.samefile(depfile) for path in paths):
            raise CompileError(f"the depfile '{depfile}' would overwrite an input")
        depfile.parent.mkdir(parents=True, exist_ok=True)
        depfile.write_bytes(os.fsencode("\n".join(lines) + "\n"))
    except OSError as error:
        raise CompileError(f"cannot write '{depfile}': {error.strerror}") from error
