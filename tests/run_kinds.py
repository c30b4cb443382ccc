"""A small config for every kind of run, and ways to compare runs bit for bit."""

import os
import sys
from pathlib import Path

import numpy as np

import mdlog
from mdlog.config.config import load_config

COMMAND = [sys.executable, "-m", "mdlog"]
# For a child process to import the same mdlog as the tests do.
CHILD_ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(mdlog.__file__).parents[1])}


def _box(collisions, length, *, oscillator=None, run=None, **tables):
    return {
        "oscillator": {"kT": 1, **(oscillator or {})},
        "box": {"length": length, "masses": [1, 2, 0.5], "collisions": collisions},
        "initial": {"energy": 5, "seed": 1, "left": 1},
        "run": {"time": 20, "sample_interval": 0.7, **(run or {})},
        **tables,
    }


def _smooth(run=None, **tables):
    return {
        "system": {"masses": [1], "potential": "x^4/4"},
        "initial": {"positions": [2], "momenta": [1], "oscillator_position": 1, "oscillator_momentum": -1},
        # Neither the end nor the samples fall on steps.
        "run": {"time": 20, "dt": 0.006, "sample_interval": 0.7, "histogram_steps": 10, **(run or {})},
        **tables,
    }


_METHOD_II = {"oscillator": {"kT": 1}, "coupling": {"g": "sin(x^4/4)"}}
_SINGULAR = {"kT": 1, "potential": "singular"}
_SINGULAR_IN_SPACE = {
    "oscillator": _SINGULAR | {"dimensions": 3},
    "coupling": {"g": ["2*sin(2*x)", "2*cos(3*x)", "2*sin(x + 1)"]},
    "initial": {
        "positions": [1],
        "momenta": [1],
        "oscillator_position": [1, 0, 1],
        "oscillator_momentum": [0, 1, 0],
    },
}
_ADAPTIVE = {"integrator": "adaptive", "section": "x"}
# Runs are cut and stored while a wall moves, and between steps of kT. In the end all stands still.
_DRIVEN = [
    {"time": 0, "right_wall_velocity": -0.25},
    {"time": 2.3, "kT": 1.5},
    {"time": 4.2, "left_wall_velocity": 0.125, "right_wall_velocity": 0.25},
    {"time": 13, "left_wall_velocity": 0, "right_wall_velocity": 0, "kT": 0.8},
]


def _spheres(length, periodic, initial, particles=12, **tables):
    masses = [1 + place % 3 for place in range(particles)]
    return {
        "box": {"length": length, "masses": masses, "collisions": "hard", "periodic": periodic},
        "initial": {"seed": 1, **initial},
        "run": {"time": 20, "sample_interval": 0.7},
        **tables,
    }


KINDS = {
    "hard": _box("hard", 12),
    # So crowded that some pair is always in range: wherever the run stops, it is inside an encounter.
    "wca": _box("wca", 5.55),
    "singular": _box("hard", 12, oscillator={"potential": "singular"}),
    "verlet": _box("wca", 9, run={"integrator": "verlet", "dt": 0.003}),
    "box_ensemble": _box("wca", 9, ensemble={"replicas": 3, "threads": 2}),
    "plain_rods": {
        "box": {"length": 8, "masses": [1, 2, 0.5], "collisions": "hard"},
        "initial": {"energy": 2, "seed": 1},
        "run": {"time": 20, "sample_interval": 0.7},
    },
    "two_oscillators": _box("hard", 12)
    | {
        "oscillator": [_SINGULAR | {"kT": 2, "centre": -4}, _SINGULAR | {"centre": 4}],
        "initial": {"kT": 1.5, "oscillator_energy": -1e6, "seed": 1},
    },
    "driven": _box("hard", 12, oscillator={"centre": -1}, protocol=_DRIVEN),
    "driven_ensemble": _box(
        "wca",
        9,
        protocol=_DRIVEN,
        initial={"kT": 1, "oscillator_energy": 6, "seed": 1, "left": 1},
        ensemble={"replicas": 3, "threads": 2},
    ),
    "spheres": _spheres([4, 3.5, 2.5], ["x", "y", "z"], {"energy": 15}),
    # Enough of them for a grid, and for the engine to count their energy.
    "dense_spheres": _spheres([3.4, 3.4, 3.4], ["x", "y", "z"], {"energy": 5}, particles=32),
    "disks_and_planes": _spheres(
        [24, 7],
        ["y"],
        {"kT": 1.5, "oscillator_energy": [-1e6, 4], "left": [0, 28]},
        particles=36,
        oscillator=[_SINGULAR | {"kT": 2, "centre": -10.5}, {"kT": 1, "centre": 5}],
        protocol=[step for step in _DRIVEN if "left_wall_velocity" not in step]
        + [{"time": 9, "right_wall_velocity": 0}],
    ),
    "ball_ensemble": _spheres(
        [7, 4, 4],
        ["z"],
        {"energy": 14},
        particles=4,
        oscillator={"kT": 1, "dimensions": 3},
        protocol=_DRIVEN,
        ensemble={"replicas": 3, "threads": 2},
    ),
    "coupled": _smooth({"lyapunov": True, "section": "x"}, **_METHOD_II),
    "nose_hoover": _smooth(nose_hoover={"kT": 1, "chain": 2}),
    "nose": _smooth(nose_hoover={"kT": 1, "form": "nose"}),
    "smooth_ensemble": _smooth(ensemble={"replicas": 3, "jitter": 0.01, "threads": 2}, **_METHOD_II),
    "adaptive": _smooth(_ADAPTIVE, **_SINGULAR_IN_SPACE),
    "collocation": _smooth(_ADAPTIVE | {"order": 16}, **_SINGULAR_IN_SPACE),
    "adaptive_explicit": _smooth(_ADAPTIVE | {"integrator": "adaptive-explicit"}, **_SINGULAR_IN_SPACE),
    "adaptive_line": _smooth(_ADAPTIVE, oscillator=_SINGULAR, coupling={"g": "sin(x)"}),
    "isolated": _smooth(
        {"lyapunov": True, "section": "x1"},
        system={"masses": [1, 2], "potential": "sum(x[i]^4/4, i, 1, 2) + (x1*x2)^2"},
        initial={"positions": [2, 0.5], "momenta": [1, -1]},
        ensemble={"replicas": 3, "jitter": 0.01, "threads": 2},
    ),
}


def simulation(kind, overrides=None):
    config = load_config(KINDS[kind], overrides)
    return mdlog.Simulation(config.model, config.starts(), protocol=config.protocol, **vars(config.settings))


def assert_same_run(run, expected):
    assert run.info() == expected.info()
    assert run.starts == expected.starts
    assert run.states == expected.states
    for name, table in expected.tables.items():
        assert run.tables[name].tobytes() == table.tobytes(), name
    np.testing.assert_equal(run.energy, expected.energy)
    np.testing.assert_equal(*({name: vars(h) for name, h in r.histograms.items()} for r in (run, expected)))


def assert_same_files(directory, expected):
    names = sorted(path.name for path in expected.glob("*.npy"))
    assert names == sorted(path.name for path in directory.glob("*.npy"))
    for name in names:
        assert (directory / name).read_bytes() == (expected / name).read_bytes(), name


def joined(runs, table):
    return b"".join(run.tables[table].tobytes() for run in runs)


def contents(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir()}
