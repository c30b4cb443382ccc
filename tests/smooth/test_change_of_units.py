"""A change of units changes a trajectory and its Lyapunov estimate by those units alone."""

import numpy as np
import pytest
from smooth_runs import CASES, after, drive, engine, flat, unflat

from mdlog.engines.smooth.scales import tangent_weights
from mdlog.models.coupled import Coupled
from mdlog.models.nose import Nose, NoseHoover
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State
from mdlog.models.system import System

# Length, mass and energy.
REDUCED, ARGON_IN_SI, LARGE = (1, 1, 1), (3.4e-10, 6.6e-26, 1.65e-21), (7e8, 3e5, 2e12)
KINDS = ["g(x)", "g(x, p)", "h", "singular", "hoover", "chain", "nose"]
POTENTIAL = "E*((x1/L)^4/4 + (x2/L)^2/2 + x1*x2/L^2/4 + L^12/(x1 + 4*L)^12 + 1/(1 + exp(3*x2/L)))"


def in_units(kind, length, mass, energy):
    """A model, its start, the unit of each coordinate, and the unit of time."""
    momentum, time = np.sqrt(mass * energy), length * np.sqrt(mass / energy)
    system = System([mass, 2 * mass], POTENTIAL, {"L": length, "E": energy, "Q": momentum})
    if kind in ("hoover", "chain", "nose"):
        links, bath = 3 if kind == "chain" else 1, {"kT": 0.8 * energy, "mass": 1.5 * energy * time**2}
        model = Nose(system, **bath) if kind == "nose" else NoseHoover(system, chain=links, **bath)
        units, thermostat = [1] * links + [energy * time] * links, [1.3] * links + [0.3] * links
    else:
        shape = {"potential": "singular"} if kind == "singular" else {"b": 0.8 * length}
        oscillator = LogOscillator(1.25 * energy, mass=1.5 * mass, dimensions=2, **shape)
        coupling = {
            "g(x, p)": {"g": ["x1*cos(p2/Q)", "L*(sin(x2/L) + (p1/Q)^2/4)"]},
            "h": {"h": "E*exp(-((x1 - X1)^2 + (x2 - X2)^2)/L^2)/2"},
        }.get(kind, {"g": ["L*sin(x1/L)/4", "x2/4"]})
        model = Coupled(system, oscillator, **coupling)
        units, thermostat = [length] * 2 + [momentum] * 2, [2, 0.5, 0.25, 1]
    units = np.array([length, length, momentum, momentum, *units])
    return model, unflat(np.array([1, -0.5, 0.5, 1, *thermostat]) * units, 2), units, time


def reduced_outcome(kind, *base_units):
    model, start, units, time = in_units(kind, *base_units)
    running = engine(model, start, dt=0.02 * time, lyapunov=True)
    assert drive(running, 8 * time)[1] is None
    return [*flat(running.states()[0]) / units, *running.lyapunov() * time]


@pytest.mark.parametrize("kind", KINDS)
def test_trajectory_and_lyapunov_estimate(kind):
    reduced = reduced_outcome(kind, *REDUCED)
    for base_units in (ARGON_IN_SI, LARGE):
        assert reduced_outcome(kind, *base_units) == pytest.approx(reduced, rel=1e-10, abs=1e-10)


def test_lyapunov_estimate_does_not_depend_on_the_other_replicas():
    model, start = CASES["method one"]
    estimates = []
    for starts in ([start], [State([0, 3], [1, 1], [1, 1], [0, 0]), start]):
        running = engine(model, starts, dt=0.02, lyapunov=True)
        drive(running, 5)
        estimates.append(running.lyapunov()[-1])
    assert estimates[0] == estimates[1]


def test_a_tangent_of_format_1_is_measured_from_where_it_began():
    """Such a run began with a unit vector in the user's units."""
    model, start, units, time = in_units("g(x)", *ARGON_IN_SI)
    running = engine(model, start, dt=0.02 * time, lyapunov=True)
    snapshot, direction = running.snapshot(), np.cos(np.arange(1, len(units) + 1) ** 2)
    running.restore(snapshot | {"tangent": direction[None] / np.linalg.norm(direction)})
    drive(running, 8 * time)

    nudge = 1e-6 * direction / np.abs(direction / units).max()
    ends = [flat(after(model, unflat(flat(start) + k * nudge, 2), 8 * time, dt=0.02 * time)) for k in (1, -1)]
    weights = tangent_weights(model)
    growth = np.linalg.norm((ends[0] - ends[1]) * weights) / np.linalg.norm(2 * nudge * weights)
    assert np.exp(running.lyapunov() * 8 * time) == pytest.approx([growth], rel=1e-6)
