"""Runs the examples on each page of the manual. tests/README.md has the rules."""

import doctest
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from harness import ROOT, Moac, execute

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(?P<info>[^\n]*)\n(?P<text>.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (?P<command>(?:.*\\\n)*.*)\n(?P<output>(?:(?!\$ ).*\n)*)", re.MULTILINE)
LINK = re.compile(r"\]\((?!\w+:|#)(?P<path>[^)#\s]+)")


@dataclass(frozen=True)
class Block:
    place: str
    language: str
    file: str | None
    text: str


def blocks_of(page: Path) -> list[Block]:
    text = page.read_text(encoding="utf-8")
    blocks = []
    for fence in FENCE.finditer(text):
        language, *words = fence["info"].split() or [""]
        if "skip" not in words:
            file = next((word.removeprefix("file=") for word in words if word.startswith("file=")), None)
            line = text.count("\n", 0, fence.start()) + 1
            blocks.append(Block(f"{page.name}:{line}", language, file, fence["text"]))
    return blocks


def check_session(block: Block, folder: Path) -> None:
    for step in COMMAND.finditer(block.text):
        done = subprocess.run(
            ["bash", "-c", step["command"]],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=600,
        )
        report = f"{block.place}: {step['command']}\nexited with {done.returncode} and printed\n{done.stdout}"
        shown = step["output"].strip()
        assert done.returncode == 0 or (shown and done.returncode in (1, 2)), report
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert not shown or doctest.OutputChecker().check_output(shown, done.stdout, flags), report


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_do_what_the_page_says(page: Path, moac: Moac) -> None:
    for folder in ("specs", "examples"):
        (moac.folder / folder).symlink_to(ROOT / folder)
    python = []
    for block in blocks_of(page):
        if block.file:
            moac.write(block.text, block.file)
        elif block.language == "moa" and re.search(r"^kernel ", block.text, re.MULTILINE):
            moac("check", moac.write(block.text, block.place.replace(":", "-") + ".moa"))
        elif block.language == "console":
            check_session(block, moac.folder)
        elif block.language == "pycon":
            python.append(block.text)
    if python:
        session = moac.write("\n".join(python), "session.txt")
        options = ("-o", "ELLIPSIS", "-o", "NORMALIZE_WHITESPACE")
        execute(sys.executable, "-m", "doctest", *options, session, cwd=moac.folder)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page: Path) -> None:
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    assert [link["path"] for link in LINK.finditer(prose) if not (page.parent / link["path"]).exists()] == []
