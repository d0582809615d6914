"""A spec's files as they were when it was loaded, since its kernels are compiled later."""

import re
from collections.abc import Sequence
from pathlib import Path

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
