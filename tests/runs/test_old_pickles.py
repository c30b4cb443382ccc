"""What release 0.1.0 pickled still loads, whole. tests/stored/write_pickles.py made the files."""

import lzma
import pickle
import runpy
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from run_kinds import CHILD_ENVIRONMENT, simulation

from mdlog import InputError, join
from mdlog.old_pickles import MOVED

STORED = Path(__file__).parents[1] / "stored"
PICKLES = STORED / "pickles-0.1.0"
facts = runpy.run_path(str(STORED / "write_pickles.py"))["facts"]


def load(name):
    content, then = pickle.loads(lzma.decompress((PICKLES / f"{name}.xz").read_bytes()))
    return pickle.loads(content), then


def leaves(value):
    if isinstance(value, dict):
        value = list(value.items())
    return [leaf for each in value for leaf in leaves(each)] if isinstance(value, list | tuple) else [value]


@pytest.mark.parametrize("name", sorted(path.stem for path in PICKLES.iterdir()))
def test_it_says_what_it_said_then(name):
    thing, then = load(name)
    assert repr(thing)
    # A simulation goes on, and another processor or maths library may round that differently.
    expected = [pytest.approx(each, rel=1e-9) if isinstance(each, float) else each for each in leaves(then)]
    again = pickle.loads(pickle.dumps(thing))
    for each in (thing, again):
        assert leaves(facts(name, each)) == expected


@pytest.mark.parametrize("kind", ["hard", "coupled", "nose_hoover", "nose"])
def test_a_model_equals_one_made_today(kind):
    model, today = load(f"{kind}-model")[0], simulation(kind).model
    assert model == today and hash(model) == hash(today)


def test_a_simulation_keeps_its_callbacks():
    sim = load("hard-simulation")[0]
    assert [event.time for event in sim.pending() if event.kind == "callback"] == [30.5]


@pytest.mark.parametrize("kind", ["singular", "coupled"])
def test_a_run_is_judged_and_exported_but_has_no_state_to_go_on_from(kind, tmp_path):
    run = load(f"{kind}-run")[0]
    assert run.check().verdict and run.versions == {"mdlog": "0.1.0"}
    run.export(tmp_path / "samples.csv")
    for action in (lambda: run.save(tmp_path / "run"), lambda: join([run])):
        with pytest.raises(InputError, match="0.1.0 pickled it"):
            action()


def test_every_old_name_leads_to_its_class():
    for (old_module, old), (module, name) in MOVED.items():
        assert getattr(import_module(f"mdlog.{old_module}"), old) is getattr(
            import_module(f"mdlog.{module}"), name
        )


def test_a_program_need_not_import_mdlog_first():
    code = "import lzma, pickle, sys; print(pickle.loads(pickle.load(lzma.open(sys.argv[1]))[0]).time)"
    command = [sys.executable, "-c", code, PICKLES / "hard-simulation.xz"]
    assert subprocess.check_output(command, env=CHILD_ENVIRONMENT, text=True, timeout=60) == "30.0\n"
