"""What the benchmarks share: taking turns, and printing tables."""

import subprocess
from collections.abc import Callable, Iterable, Sequence
from ctypes import CDLL
from pathlib import Path
from typing import Any


def fastest(repeats: int, *contenders: Callable[[], Any]) -> list[Any]:
    """Each one's best result, cost first. They take turns, so that a slow spell falls on all alike."""
    rounds = [[contender() for contender in contenders] for _ in range(repeats)]
    return [min(results) for results in zip(*rounds, strict=True)]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def compile_peer(source: str, library: Path, *defines: str) -> CDLL:
    """Build one of the C files here for this very processor."""
    flags = ["-O3", "-march=native", "-fno-math-errno", "-shared", "-fPIC", "-fno-plt", *defines]
    subprocess.run(["cc", *flags, Path(__file__).with_name(source), "-o", library, "-lm"], check=True)
    return CDLL(str(library))
