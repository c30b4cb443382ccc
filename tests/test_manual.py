"""The examples, the notebook and the pages' Python run, links lead somewhere, and lists leave nothing out."""

import re
import runpy
import sys
from pathlib import Path

import nbformat
import pytest
from effort import slow, trials
from matplotlib import pyplot
from nbclient import NotebookClient

import mdlog

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
# Arguments that shorten an example for `make test`.
BRIEFLY = {"heat_flow": ["5e3"], "long_adaptive": ["20"], "piston": ["100"]}
# These take three seconds or more, and other tests cover what they use.
SLOW_EXAMPLES = (
    "choosing_g",
    "confidence",
    "many_particles",
    "method_two",
    "spheres_heat_flow",
    "spheres_pressure",
    "sweep",
)
SLOW_PAGES = ("sweeps", "tuning")


def text_of(path):
    return (ROOT / path).read_text(encoding="utf-8")


def python_blocks(path):
    return re.findall(r"^```python\n(.*?)^```", text_of(path), re.MULTILINE | re.DOTALL)


def by_name(paths, slow_ones=()):
    cases = [slow(path) if path.stem in slow_ones else path for path in paths]
    return pytest.mark.parametrize("path", cases, ids=lambda path: path.name)


@pytest.fixture
def run_script(tmp_path, monkeypatch):
    """As `python PATH ARGUMENTS` would in an empty folder, but with no wait for the imports."""

    def run(path, *arguments):
        monkeypatch.setattr(sys, "argv", [str(path), *arguments])
        with pyplot.rc_context():
            runpy.run_path(str(path), run_name="__main__")

    monkeypatch.chdir(tmp_path)
    yield run
    pyplot.close("all")


@by_name(sorted((ROOT / "examples").glob("*.py")), SLOW_EXAMPLES)
def test_an_example_runs(path, run_script, capsys):
    run_script(path, *trials(BRIEFLY.get(path.stem, []), []))
    assert capsys.readouterr().out


@by_name([path for path in PAGES if python_blocks(path)], SLOW_PAGES)
def test_the_python_in_a_page_runs(path, run_script):
    Path("page.py").write_text("\n".join(python_blocks(path)), encoding="utf-8")
    run_script("page.py")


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
