"""Selections and summaries survive a copy, and follow a change of units."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mdlog
from mdlog import Box, LogOscillator, Simulation, State

CONFIG = {
    "oscillator": {"kT": 1},
    "box": {"length": 200, "masses": [1, 2]},
    "initial": {"energy": 4.5, "left": 1},
    "run": {"collisions": 60},
    "ensemble": {"replicas": 2},
}


@pytest.fixture(scope="module", params=["memory", "directory"])
def run(request, tmp_path_factory):
    return mdlog.run_config(CONFIG, tmp_path_factory.mktemp("run") if request.param == "directory" else None)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
@pytest.mark.parametrize(
    "conditions",
    [
        {},
        {"kind": "wall"},
        {"body": [0, "oscillator"]},
        {"replica": 1},
        {"start": "10.5", "head": 9, "tail": 5},
    ],
)
def test_copies(run, conditions, duplicate):
    log = run.log.select(**conditions)
    copied = duplicate(log)
    assert len(log) > 0
    assert_array_equal(copied.array(), log.array())
    assert_array_equal(copied.select(kind="wall").array(), log.select(kind="wall").array())
    assert copied.summary().as_dict() == duplicate(log.summary()).as_dict() == log.summary().as_dict()
    assert_array_equal(duplicate(log.summary()).pairs.rate, log.summary().pairs.rate)


@pytest.mark.parametrize("collisions", ["hard", "wca"])
def test_argon_in_si_units(collisions):
    def log_in(energy, length, mass):
        oscillator = LogOscillator(energy, mass=mass, b=length)
        masses, momentum = [mass, 2 * mass], (mass * energy) ** 0.5
        box = Box(
            30 * length, masses, oscillator=oscillator, collisions=collisions, sigma=length, epsilon=energy
        )
        start = State([-6 * length, 5 * length], [momentum, -2 * momentum], 0, momentum)
        return Simulation(box, start).run(80 * length * mass / momentum).log

    energy, length, mass = 1.65e-21, 3.4e-10, 6.63e-26
    time = length * (mass / energy) ** 0.5
    logs = log_in(1, 1, 1), log_in(energy, length, mass)
    reduced, si = (log.summary() for log in logs)
    assert si.collisions == reduced.collisions > 8
    assert_allclose(si.pairs.rate * time, reduced.pairs.rate, rtol=1e-9)
    for column in ("mean", "shortest", "longest"):
        assert_allclose(si.flights[column] / time, reduced.flights[column], rtol=1e-6)
    assert_allclose(
        [si.left_pressure * length, si.right_pressure * length, si.heat],
        np.array([reduced.left_pressure, reduced.right_pressure, reduced.heat]) * energy,
        rtol=1e-6,
    )
    assert len(logs[1].select(stop=40 * time)) == len(logs[0].select(stop=40))
    printed = [float(line.split()[0]) for line in logs[1].table(limit=None).splitlines()[1:]]
    assert_allclose(printed, logs[0].array().time * time, atol=0.01 * time)
