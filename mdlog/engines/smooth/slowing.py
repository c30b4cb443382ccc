"""The distance from the well's centre within which adaptive steps shrink, and the starts that they refuse."""

import functools
import math

import numpy as np

from mdlog.arrays import Array
from mdlog.models.coupled import Coupled
from mdlog.models.state import State

_PROBES = 16
# In thermal widths.
_NUDGE = 1e-4
# A part across a line that is this small beside the whole is rounding.
_ACROSS = 1e-14


def slowing_radius(model: Coupled) -> float:
    """How far X - g goes at its thermal speed, in the time that the fastest coordinate needs for its width.

    The motion near the centre is then resolved about as finely as the system's own. It depends on the model
    alone, so that a replica's steps do not depend on the others. It is b if U has no width to go by.
    """
    if (bottom := _bottom(model)) is None:
        return model.oscillator.b
    (point, widths), masses = bottom, model.momentum_masses
    mobility = 1 / model.oscillator.mass
    if model.h is None:
        points = point + widths / 2 * _scatter(len(point))
        nudged = points[:, None] + _NUDGE * np.diag(widths)
        slopes = (model.coupling(nudged) - model.coupling(points)[:, None]) / (_NUDGE * widths[:, None])
        # Each of the independent directions in which g can move has its share of the total.
        shares = (slopes**2 / masses[:, None]).sum(axis=(1, 2)) / min(slopes.shape[1:])
        mobility += float(np.median(shares[np.isfinite(shares)])) if np.isfinite(shares).any() else 0
    return math.sqrt(mobility) * narrowest_width(model)


def narrowest_width(model: Coupled) -> float:
    """The least thermal width of a coordinate, times the root of its mass. Over √kT, it is a time."""
    if (bottom := _bottom(model)) is None:
        return model.oscillator.b * math.sqrt(model.oscillator.mass)
    return float(np.min(bottom[1] * np.sqrt(model.momentum_masses)))


@functools.lru_cache(maxsize=1)
def _bottom(model: Coupled) -> tuple[Array, Array] | None:
    """The lowest point of U and the thermal widths there, if U confines."""
    region, kT = model.region(), model.kT
    if not region.confines(kT) or (point := region.lowest_point(kT)) is None:
        return None
    return point, region.widths(point, kT)


def is_head_on(model: Coupled, state: State) -> bool:
    """Whether X - g keeps to one line through the centre, whatever the system does."""
    position, momentum = model.thermostat_coordinates(state)
    offset = position - (model.coupling(state.positions) if model.h is None else 0)
    line = offset / math.hypot(*offset)
    if not _along(line, momentum):
        return False
    points = state.positions + (np.abs(state.positions).max() or model.oscillator.b) * _scatter(
        model.body_count
    )
    if model.h is None:
        return _along(line, position - model.coupling(points))
    # h pushes across the line unless it is even in each direction across it.
    across = (np.eye(len(line)) - np.outer(line, line)) * math.hypot(*offset) / 4
    ahead, behind = (model.coupling(points[:, None], 0, offset + side * across) for side in (1, -1))
    return bool(np.allclose(ahead, behind, rtol=_ACROSS, atol=0))


def _along(line: Array, vectors: Array) -> bool:
    across = vectors - (vectors @ line)[..., None] * line
    return bool(np.abs(across).max() <= _ACROSS * np.abs(vectors).max())


def _scatter(count: int) -> Array:
    """Points [probe, coordinate] between -1 and 1, with no pattern and no random stream."""
    return np.cos(np.arange(1, _PROBES * count + 1) ** 2).reshape(_PROBES, count)
