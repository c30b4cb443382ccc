"""The state array at time 0, and the energy error at which a run is given up."""

from collections.abc import Sequence

import numpy as np

from mdlog.arrays import Array
from mdlog.engines.smooth.leg import Layout
from mdlog.engines.smooth.scales import first_tangent
from mdlog.engines.smooth.stepper import Row
from mdlog.models.nose import Nose
from mdlog.models.smooth import SmoothModel
from mdlog.models.state import State

# An error of this share of the energy at play is no longer an approximation of anything.
_TOLERATED_SHARE = 0.25


def initial_state(model: SmoothModel, layout: Layout, starts: Sequence[State]) -> Array:
    """state[replica, row], with the rows that hold energies still to be filled."""
    state = np.zeros((layout.replicas, layout.rows))
    tangent_row = Row.COORDINATES + layout.coordinates
    for row, start in zip(state, starts, strict=True):
        model.check_state(start)
        momenta = start.momenta * start.oscillator_position if isinstance(model, Nose) else start.momenta
        coordinates = start.positions, momenta, *model.thermostat_coordinates(start)
        row[Row.COORDINATES : tangent_row] = np.concatenate(coordinates)
    if layout.lyapunov:
        state[:, tangent_row:] = first_tangent(model)
    return state


def tolerances(model: SmoothModel, layout: Layout, system: Array, rest: Array, lowest: float) -> Array:
    """From the starting energy of the system, above its minimum, and of the rest, plus the thermal energy."""
    return _TOLERATED_SHARE * (system - lowest + np.abs(rest) + layout.coordinates / 2 * model.kT)
