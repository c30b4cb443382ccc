"""The benchmarks run, and put their tables into the manual."""

import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from effort import slow

import mdlog

ROOT = Path(__file__).parents[1]
pages = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "pages.py")))


def block(words, text):
    return f"<!-- benchmark: {words} -->\n\n{text}\n\n<!-- end of benchmark -->\n"


@pytest.fixture
def page(tmp_path):
    path = tmp_path / "benchmarks.md"
    path.write_text(f"Before.\n\n{block('Rods', 'a')}\nBetween.\n\n{block('Rods, long', 'b')}\nAfter.\n")
    return path


@pytest.mark.parametrize(("part", "words"), [("box", "C Verlet"), slow("scaling", "crowded WCA")])
def test_a_quick_run_finds_its_blocks_and_writes_nothing(part, words):
    before = (ROOT / "docs" / "benchmarks.md").read_bytes()
    command = [sys.executable, "-m", "benchmarks", part, "--quick"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert words in done.stdout
    assert "no block" not in done.stderr
    assert (ROOT / "docs" / "benchmarks.md").read_bytes() == before


@pytest.mark.parametrize(
    ("title", "words", "old"), [("Rods, 2", "Rods", "a"), ("Rods, long", "Rods, long", "b")]
)
def test_a_table_replaces_its_own_block_alone(page, title, words, old):
    expected = page.read_text().replace(block(words, old), block(words, r"| \1 |"))
    for _ in range(2):
        pages.write_block(title, r"| \1 |", page.parent)
        assert page.read_text() == expected


def test_a_table_with_no_block_is_kept(page):
    before = page.read_text()
    for text in ("first", "second"):
        pages.write_block("Disks", text, page.parent)
        assert page.read_text() == f"{before}\n{block('Disks', text)}"


def test_a_part_renews_only_its_own_machine(page):
    page.write_text(block(pages.MACHINES, "| `box` | old | old |\n| `smooth` | other | other |"))
    pages.write_machine("box", page.parent)
    _, box, smooth = (row for row in page.read_text(encoding="utf-8").splitlines() if row.startswith("| "))
    assert box.startswith("| `box` |") and f"mdlog {mdlog.__version__}" in box
    assert smooth == "| `smooth` | other | other |"
