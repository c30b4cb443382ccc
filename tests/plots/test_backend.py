import subprocess
import sys

import pytest
from run_kinds import CHILD_ENVIRONMENT, COMMAND, KINDS

import mdlog

NOTEBOOK = "module://matplotlib_inline.backend_inline"


def child(command, backend, directory):
    environment = CHILD_ENVIRONMENT | {"MPLBACKEND": backend}
    done = subprocess.run(command, env=environment, cwd=directory, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def place(tmp_path):
    mdlog.run_config(KINDS["hard"], tmp_path / "run")
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("backend", [NOTEBOOK, "no such thing"])
def test_the_command_needs_no_backend(place, backend):
    child([*COMMAND, "plot", "run", "energy-error", "-o", "a.png"], backend, place)
    assert (place / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_new_figure_can_be_saved_though_the_backend_is_missing(place):
    program = "import mdlog; mdlog.open_run('run').plot.energy_error().figure.savefig('a.pdf')"
    assert "saved but not shown" in child([sys.executable, "-c", program], "module://absent", place).stderr
    assert (place / "a.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("backend", "kept"), [pytest.param("svg", True, marks=pytest.mark.slow), ("no such thing", False)]
)
def test_a_usable_backend_and_the_environment_are_kept(tmp_path, backend, kept):
    program = (
        "import os, mdlog.paper, matplotlib; "
        "print(os.environ['MPLBACKEND'], matplotlib.get_backend() == 'svg')"
    )
    assert child([sys.executable, "-c", program], backend, tmp_path).stdout == f"{backend} {kept}\n"
