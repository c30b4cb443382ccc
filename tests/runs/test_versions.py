"""What can change a run's bits is recorded, and a resume under others is told."""

import json
import subprocess
import sys
from importlib.metadata import version

import pytest
from run_kinds import CHILD_ENVIRONMENT, KINDS

from mdlog import MdlogWarning, open_run, resume, run_config
from mdlog.config.config import load_config
from mdlog.running.versions import versions


def test_a_smooth_model_depends_on_its_compiler():
    found = versions(load_config(KINDS["coupled"]).model)
    for name in ("NumPy", "SymPy", "llvmlite"):
        assert found[name] == version(name.lower())
    assert found["fused multiply-add"] in ("yes", "no")


def test_a_box_does_not_load_the_compiler_to_ask():
    program = (
        "import sys, mdlog; from mdlog.running.versions import versions;"
        "found = versions(mdlog.Box(length=9, masses=[1], oscillator=mdlog.LogOscillator(kT=1)));"
        "print(sorted(found), {'sympy', 'llvmlite'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", program], env=CHILD_ENVIRONMENT, text=True)
    assert output == "['C maths library', 'NumPy', 'mdlog', 'rounding of the maths library'] set()\n"


def stored_under(kind, directory, changes):
    run = run_config(KINDS[kind], directory, overrides={"run.time": 1})
    assert open_run(directory).info()["versions"] == versions(run.model)
    marker = json.loads((directory / "mdlog-run.json").read_text())
    marker["versions"] |= changes
    (directory / "mdlog-run.json").write_text(json.dumps(marker))


@pytest.mark.parametrize(
    ("kind", "name"), [("hard", "mdlog"), ("hard", "C maths library"), ("nose", "fused multiply-add")]
)
def test_a_resume_under_another_version_is_warned(kind, name, tmp_path):
    stored_under(kind, tmp_path, {name: "older"})
    assert resume(tmp_path).finished
    with pytest.warns(MdlogWarning, match=rf"another {name} \(older, now ") as caught:
        assert resume(tmp_path, time=2).versions[name] == "older"
    assert caught[0].filename == __file__


def test_a_resume_draws_nothing_so_numpy_may_differ(tmp_path):
    stored_under("hard", tmp_path, {"NumPy": "older"})
    assert resume(tmp_path, time=2).time == 2


def test_a_run_from_the_first_release_has_only_its_mdlog_version(tmp_path):
    run_config(KINDS["hard"], tmp_path)
    (tmp_path / "mdlog-run.json").write_text('{"format_version": 1, "mdlog_version": "0.0.9"}')
    assert open_run(tmp_path).versions == {"mdlog": "0.0.9"}
    with pytest.warns(MdlogWarning, match=r"another mdlog \(0.0.9, now "):
        resume(tmp_path, time=21)
