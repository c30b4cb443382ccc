"""The same motion in reduced units and in SI gives the same picture, but for the axes' scales."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

from mdlog import Box, Coupled, LogOscillator, NoseHoover, Simulation, State, System
from mdlog.plots.gallery import PLOTS
from mdlog.plots.per_kind.base import COMMON_PLOTS

# Argon's mass, diameter and thermal energy.
M, L, E = 6.6e-26, 3.4e-10, 1.65e-21
T, P = L * math.sqrt(M / E), math.sqrt(M * E)
UNITS = {
    "world-lines": (T, L),
    "energy-distribution": (1, 1),
    "speed-distribution": (1, 1),
    "momentum-distribution": (1, 1),
    "energy-history": (T, 1),
    "energy-error": (T, 1),
    "phase-portrait": (L, P),
    "poincare-section": (L, P),
    "collision-rates": (1, 1 / T),
    "collision-intervals": (T, 1),
    "energy-exchange": (1, 1),
}


def runs(m, length, kT):
    """Short enough that chaos does not magnify the rounding of the units."""
    time, momentum = length * math.sqrt(m / kT), math.sqrt(m * kT)
    oscillator = LogOscillator(kT=kT, mass=m, b=length)
    box = Box(9 * length, [m, 2 * m], sigma=length, epsilon=kT, collisions="hard", oscillator=oscillator)
    start = State([-2 * length, 3 * length], [momentum, -1.7 * momentum], 0.2 * length, 0.6 * momentum)
    system = System([m], f"{kT!r} * (x / {length!r})^4 / 4")
    model = Coupled(system, oscillator, g=f"{length!r} * sin(x / {length!r}) / 3")
    smooth = State([1.1 * length], [momentum], length, -momentum)
    return {
        "box": Simulation(box, start).run(30.1 * time, sample_interval=0.25 * time),
        "smooth": Simulation(model, smooth, dt=0.01 * time, section="x", histogram_steps=7).run(
            30.105 * time, sample_interval=0.25 * time
        ),
    }


@pytest.fixture(scope="module")
def both():
    return runs(1.0, 1.0, 1.0), runs(M, L, E)


def numbers(ax):
    """The view's corners, and the corners of what each artist draws."""
    parts = [line.get_xydata() for line in ax.lines if line.get_transform() is ax.transData]
    parts += [each.get_offsets() for each in ax.collections] + [ax.dataLim.get_points()]
    ends = [[np.nanmin(part, axis=0), np.nanmax(part, axis=0)] for part in map(np.asarray, parts)]
    return np.vstack([ax.viewLim.get_points(), *ends])


@pytest.mark.parametrize(
    ("kind", "name"),
    # A box's energy error is rounding alone.
    [("box", name) for name in UNITS if name not in ("poincare-section", "energy-error")]
    + [("smooth", name) for name in COMMON_PLOTS],
)
def test_a_plot_in_si_units(both, kind, name):
    reduced, si = (PLOTS[name](each[kind], Figure().subplots()) for each in both)
    expected = numbers(reduced)
    np.testing.assert_allclose(numbers(si) / UNITS[name], expected, rtol=0.02, atol=1e-9)
    assert (si.get_xlabel(), si.get_ylabel()) == (reduced.get_xlabel(), reduced.get_ylabel())


def test_a_section_that_fills_a_coordinates_plane_is_drawn_there_in_si_units(both, ax):
    run = both[1]["smooth"]
    crossing = Simulation(run.model, run.starts, dt=run.settings.dt, section="X").run(60 * T)
    assert crossing.plot.poincare_section(ax).get_xlabel() == "position $x$"


def test_a_thermostats_pure_number_does_not_flatten_a_world_line_in_metres(ax):
    model = NoseHoover(System([M], f"{E!r} * (x / {L!r})^2 / 2"), kT=E, mass=E * T**2)
    run = Simulation(model, State([L], [P], 1, 0), dt=0.01 * T).run(10 * T)
    coordinate, thermostat = run.plot.world_lines(ax).lines
    assert np.ptp(coordinate.get_ydata()) > np.ptp(ax.get_ylim()) / 10
    assert thermostat.get_ydata()[0] == pytest.approx(float(thermostat.get_label().split()[-1]), abs=0)
