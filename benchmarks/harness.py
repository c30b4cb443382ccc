"""What the benchmarks share: taking turns, and reporting tables."""

import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from ctypes import CDLL
from pathlib import Path
from typing import Any

from benchmarks import pages

# The part whose tables go into the manual. While it is None, they are only printed.
recorded_part: str | None = None


def fastest(repeats: int, *contenders: Callable[[], Any]) -> list[Any]:
    """Each one's best result, cost first. They take turns, so that a slow spell falls on all alike."""
    rounds = [[contender() for contender in contenders] for _ in range(repeats)]
    return [min(results) for results in zip(*rounds, strict=True)]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], note: str = "") -> None:
    """Print each row as it comes. Only a whole table goes into the manual, with the `note` below it."""
    lines = [f"**{title}**\n", pages.markdown_head(header)]
    print("", *lines, sep="\n")
    for row in rows:
        lines.append(pages.markdown_row(row))
        print(lines[-1], flush=True)
    if note:
        lines.append(f"\n{note}")
        print(lines[-1])
    if not pages.find_block(title):
        print(f"The manual has no block for this table. Mark one as {pages.__file__} says.", file=sys.stderr)
    if recorded_part:
        pages.write_machine(recorded_part)
        pages.write_block(title, "\n".join(lines))


def compile_peer(source: str, library: Path, *defines: str) -> CDLL:
    """Build one of the C files here for this very processor."""
    flags = ["-O3", "-march=native", "-fno-math-errno", "-shared", "-fPIC", "-fno-plt", *defines]
    subprocess.run(["cc", *flags, Path(__file__).with_name(source), "-o", library, "-lm"], check=True)
    return CDLL(str(library))
