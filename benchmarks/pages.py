"""Puts the benchmarks' tables into the manual, and says on what they were measured.

A page marks the place of a table with two comments, which readers do not see:

    <!-- benchmark: the first words of the table's title -->
    <!-- end of benchmark -->
"""

import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterable, Sequence
from importlib.metadata import packages_distributions, version
from pathlib import Path

from mdlog import __version__

DOCS = Path(__file__).parents[1] / "docs"
MACHINES = "Where each part was measured"
# Those that a part has imported are named with its machine.
LIBRARIES = ("numpy", "llvmlite", "heyoka", "billiards")
_BLOCK = re.compile(r"^<!-- benchmark: ([^\n]+) -->\n(.*?)^<!-- end of benchmark -->$", re.M | re.S)


def markdown_row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def markdown_head(header: Sequence[str]) -> str:
    return f"{markdown_row(header)}\n|{'---|' * len(header)}"


def find_block(title: str, docs: Path = DOCS) -> tuple[Path, re.Match[str]] | None:
    """The page and the block that have most of this title's first words."""
    found = [
        (page, block)
        for page in sorted(docs.glob("*.md"))
        for block in _BLOCK.finditer(page.read_text(encoding="utf-8"))
        if title.startswith(block[1])
    ]
    return max(found, key=lambda each: len(each[1][1]), default=None)


def write_block(title: str, text: str, docs: Path = DOCS) -> None:
    """Replace what a table's block holds. One with no block gets a new one, so that no result is lost."""
    if not (found := find_block(title, docs)):
        with open(docs / "benchmarks.md", "a", encoding="utf-8") as file:
            file.write(f"\n<!-- benchmark: {title} -->\n\n{text}\n\n<!-- end of benchmark -->\n")
        return
    page, block = found
    before, after = block.string[: block.start(2)], block.string[block.end(2) :]
    page.write_text(f"{before}\n{text}\n\n{after}", encoding="utf-8")


def write_machine(part: str, docs: Path = DOCS) -> None:
    """Renew this part's row in the table of machines, and keep those of the others."""
    found = find_block(MACHINES, docs)
    rows = {name: row for row, name in re.findall(r"^(\| `(\w+)` .*)", found[1][2] if found else "", re.M)}
    rows[part] = markdown_row([f"`{part}`", _hardware(), _software()])
    write_block(MACHINES, "\n".join([markdown_head(["part", "machine", "software"]), *rows.values()]), docs)


def _hardware() -> str:
    facts = Path("/proc/cpuinfo")
    named = re.search(r"^model name\s*: (.*)", facts.read_text(), re.M) if facts.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    return f"{os.cpu_count()} × {processor}, {platform.system()}"


def _software() -> str:
    installed = packages_distributions()
    used = [installed[name][0] for name in LIBRARIES if name in sys.modules and name in installed]
    libraries = [f"{name} {version(name)}" for name in used]
    return ", ".join([f"mdlog {__version__}", f"Python {platform.python_version()}", *libraries, _compiler()])


def _compiler() -> str:
    """That of the peers in C."""
    try:
        words = subprocess.run(["cc", "--version"], capture_output=True, text=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return "no C compiler"
    number = re.search(r"\d+\.\d+\.\d+", words)
    return f"{'Clang' if 'clang' in words else 'GCC'} {number[0] if number else ''}".strip()
