"""The tutorial's tests, the notebook, and that the manual's lists leave nothing out."""

import re
import runpy
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import mdlog

ROOT = Path(__file__).parents[1]


def text_of(path):
    return (ROOT / path).read_text(encoding="utf-8")


def test_the_tutorials_test_file_passes(tmp_path):
    blocks = re.findall(r"^```python\n(.*?)^```", text_of("docs/tutorial.md"), re.MULTILINE | re.DOTALL)
    (source,) = [block for block in blocks if "def test_" in block]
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
