"""Runs stored by earlier versions still open and resume. tests/stored/write.py adds new ones."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from run_kinds import KINDS

import mdlog
from mdlog.storage.upgrade import FORMAT_VERSION

STORED = Path(__file__).parents[1] / "stored"
each_stored_run = pytest.mark.parametrize(
    "directory", sorted(STORED.glob("format-[0-9]/*")), ids=lambda path: f"{path.parent.name}/{path.name}"
)


def test_the_present_format_has_a_stored_run_of_each_kind():
    assert {path.name for path in (STORED / f"format-{FORMAT_VERSION}").iterdir()} == set(KINDS)


@each_stored_run
def test_it_opens_as_it_did_when_it_was_written(directory):
    run, then = mdlog.open_run(directory), json.loads((directory / "info.json").read_text())
    now = run.info()
    now["energy"] = {key: now["energy"][key] for key in then["energy"]}
    assert {key: now[key] for key in then} == then
    for name, table in run.tables.items():
        assert table.tobytes() == np.load(directory / f"{name}.npy").tobytes()


@each_stored_run
def test_it_resumes(directory, tmp_path):
    before = mdlog.open_run(directory)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*began with another")
        resumed = mdlog.resume(shutil.copytree(directory, tmp_path / "run"), time=5)
    assert mdlog.open_run(tmp_path / "run", verify=True).info() == resumed.info()
    for name, table in before.tables.items():
        assert resumed.tables[name][: len(table)].tobytes() == table.tobytes()

    if before.model.collides and before.samples.oscillator_energy.min(initial=0) < -100:
        # In so small an orbit the last bit sets the phase, so no other build repeats the run.
        assert resumed.time == 5
        assert resumed.max_relative_error < 1e-14
        resumed.model_at(5).check_state(resumed.state)
        return

    # Another processor or maths library may round differently, so this compares a short stretch, loosely.
    sim = mdlog.Simulation(before.model, before.starts, protocol=before.protocol, **vars(before.settings))
    expected = sim.run(time=5, sample_interval=before.sample_interval)
    assert resumed.info()["rows"] == expected.info()["rows"]
    for column in expected.samples.dtype.names:
        np.testing.assert_allclose(resumed.samples[column], expected.samples[column], rtol=0, atol=1e-6)
