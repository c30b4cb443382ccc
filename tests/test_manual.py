"""The examples, the notebook and the pages' Python run, links lead somewhere, and lists leave nothing out."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import mdlog

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
# The other examples gather statistics for many seconds each.
QUICK_EXAMPLES = ("collision_log", "helmholtz", "nose_hoover", "paper_box", "spheres_warming")


def text_of(path):
    return (ROOT / path).read_text(encoding="utf-8")


def by_name(paths, quick=None):
    """If some are named as `quick`, the others are slow."""
    marks = (pytest.mark.slow if quick and path.stem not in quick else () for path in paths)
    cases = [pytest.param(path, id=path.name, marks=mark) for path, mark in zip(paths, marks, strict=True)]
    return pytest.mark.parametrize("path", cases)


@by_name(sorted((ROOT / "examples").glob("*.py")), quick=QUICK_EXAMPLES)
def test_an_example_runs(path, tmp_path):
    done = subprocess.run([sys.executable, path], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert done.stdout


def python_blocks(path):
    return re.findall(r"^```python\n(.*?)^```", text_of(path), re.MULTILINE | re.DOTALL)


@by_name([path for path in PAGES if python_blocks(path)], quick=("README", "tutorial", "spheres"))
def test_the_python_in_a_page_runs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("page.py").write_text("\n".join(python_blocks(path)), encoding="utf-8")
    runpy.run_path("page.py")


@by_name(PAGES)
def test_a_pages_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(path)):
        found = path.parent / target if target else path
        assert found.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(found), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_tutorials_test_file_passes(tmp_path):
    (source,) = [block for block in python_blocks("docs/tutorial.md") if "def test_" in block]
    (tmp_path / "box.py").write_text(source, encoding="utf-8")
    tests = [test for name, test in runpy.run_path(tmp_path / "box.py").items() if name.startswith("test_")]
    assert tests
    for test in tests:
        test()


def test_the_notebook_runs_and_shows_what_it_says(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples/thermostat.ipynb", as_version=4)
    verdicts = "print([run.check(tolerance=0.05).verdict for run in (two, starved, fed)])"
    notebook.cells.append(nbformat.v4.new_code_cell(verdicts))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert outputs[-1].text.strip() == "['canonical', 'not canonical', 'canonical']"
    assert any("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize(
    ("page", "pattern"), [("README.md", "docs/*.md"), ("docs/gallery.md", "examples/*.py")]
)
def test_a_list_of_files_is_complete(page, pattern):
    paths = [path.relative_to(ROOT).as_posix() for path in ROOT.glob(pattern)]
    assert [path for path in paths if f"{path})" not in text_of(page)] == []


def test_the_api_reference_has_every_public_name():
    reference = "".join(map(text_of, ROOT.glob("docs/api/*.rst")))
    # A submodule's page takes its names from its __all__.
    listed = re.findall(r"^\.\. [\w:]+:: mdlog\.(\w+)$", reference, re.MULTILINE)
    assert set(dir(mdlog)) - set(listed) == {"__version__", "tune"}
    assert "tune" in mdlog.tuning.__all__
