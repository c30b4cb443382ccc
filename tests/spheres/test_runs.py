"""Boxes of disks and spheres in `mdlog info`, joined and saved, and in sweeps."""

import json
from dataclasses import replace

import numpy as np
import pytest
from short_sphere_runs import BUILDS, SMALL_OSCILLATORS, simulation

import mdlog
from mdlog.cli.frame import main
from mdlog.sweep import open_sweep
from mdlog.testing import assert_energy_conserved

pytestmark = SMALL_OSCILLATORS

GAS = """
[box]
length = [6, 6]
particles = 1
collisions = "hard"

[initial]
energy = 2

[run]
time = 3000
log = false
"""


@pytest.mark.parametrize("build", BUILDS)
def test_joined_saved_and_resumed_it_is_the_uncut_run(build, tmp_path):
    sim = simulation(build, replicas=2)
    both = mdlog.join(sim.run(time=time, sample_interval=1) for time in (5, 3))
    assert_energy_conserved(both, tolerance=1e-12)
    both.save(tmp_path / "both")
    resumed = mdlog.resume(tmp_path / "both", time=15)
    uncut = simulation(build, replicas=2).run(time=15, sample_interval=1)
    assert resumed.states == uncut.states
    assert resumed.pressure == uncut.pressure
    for name, rows in uncut.tables.items():
        assert np.array_equal(resumed.tables[name], rows)


def test_an_energy_error_is_caught():
    run = simulation("ball").run(time=5)
    heated = replace(run.state, oscillator_momentum=run.state.oscillator_momentum * 1.001)
    with pytest.raises(AssertionError, match="not conserved"):
        assert_energy_conserved(replace(run, states=(heated,)))


def test_info_is_short_for_many_particles_and_whole_as_json(tmp_path, capsys):
    box = {"length": [60, 60, 60], "particles": 10_000, "periodic": "xyz", "collisions": "hard"}
    config = {"box": box, "initial": {"kT": 1}, "run": {"collisions": 5000, "samples": False}}
    run = mdlog.run_config(config, tmp_path / "run")
    assert main(["info", str(tmp_path / "run")]) == 0
    text = capsys.readouterr().out
    assert len(text) < 600
    assert f"pressure    {run.pressure:.6g}" in text
    assert main(["info", str(tmp_path / "run"), "--json"]) == 0
    info = json.loads(capsys.readouterr().out)
    assert info["pressure"] == run.pressure
    assert mdlog.State(**info["state"]).positions.tolist() == run.state.positions.tolist()


def test_a_sweep_over_lists_of_lengths(tmp_path):
    (tmp_path / "gas.toml").write_text(GAS)
    vary = ["--vary", "box.length", "[6, 6]", "[4, 4, 4]", "--vary", "box.particles=[1]"]
    assert main(["sweep", str(tmp_path / "gas.toml"), "-o", str(tmp_path / "scan"), *vary]) == 0
    table = open_sweep(tmp_path / "scan")
    assert [row["box.length"] for row in table.rows] == [[6, 6], [4, 4, 4]]
    # One particle in a cube pushes on its walls with 4 E / (L - sigma) in all.
    expected = [8 / 5 / (4 * 6), 8 / 3 / (6 * 16)]
    assert [row["pressure"] for row in table.rows] == pytest.approx(expected, rel=0.01)
