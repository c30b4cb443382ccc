"""The plots of rods and an oscillator in a box."""

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array, Rows
from mdlog.errors import InputError
from mdlog.models.box import OSCILLATOR, Box
from mdlog.models.state import State
from mdlog.plots.per_kind.base import COMMON_PLOTS, KindPlots, WorldLineView
from mdlog.plots.replay import Replay
from mdlog.theory.oscillator import FreeOscillator

_MOST_PARTICLES, _MOST_COLLISIONS = 10, 2000
# The default window of world lines: collisions for each body shown, or periods of an undisturbed oscillator.
_COLLISIONS_EACH, _PERIODS = 6, 6
# In kT, and in b. Below these, an oscillator in the singular well has no motion that a linear axis can show.
_STILL_ENERGY, _LEAST_REACH = -300, 1e-100
# An oscillator whose largest |X| is so many times its median would be drawn as a line.
_WIDE_RANGE = 300


class RodsPlots(KindPlots[Box]):
    """They centre on the oscillator, and show collisions and walls."""

    suited = (*COMMON_PLOTS, "collision-rates", "collision-intervals", "energy-exchange")
    body_noun = "particle"
    default_body = OSCILLATOR

    def plane_labels(self, model: Box, body: int) -> tuple[str, str]:
        return f"position of {model.body_name(body)}", f"momentum of {model.body_name(body)}"

    def world_line_view(
        self, model: Box, start: State, replay: Replay, span: float, *, whole: bool
    ) -> WorldLineView:
        particles = _nearest(model.lineup(start))
        collisions, span = _collisions(model, replay, particles, span, whole=whole)
        if not whole and not len(collisions):
            span = min(span, _PERIODS * _period(model, model.oscillator_energy(start)))
        places = (collisions["left_position"] + collisions["right_position"]) / 2
        return WorldLineView(particles, span, _turns(collisions, span), places)

    def walls(self, model: Box) -> tuple[float, ...]:
        return -model.length / 2, model.length / 2

    def log_distances(self, model: Box, x: Array, p: Array, energy: Array) -> Array:
        own = model.oscillator
        with np.errstate(divide="ignore"):
            # From the energy, which still holds what X has lost if it underflows.
            return (energy - p**2 / (2 * own.mass)) / own.kT if own.singular else np.log(np.abs(x) / own.b)

    def needs_log_distances(self, model: Box, x: Array) -> bool:
        own, typical, largest = model.oscillator, np.median(np.abs(x)), np.abs(x).max()
        return bool(largest > _WIDE_RANGE * typical or (own.singular and largest < _LEAST_REACH * own.b))


def _nearest(lineup: NDArray[np.int32]) -> NDArray[np.int32]:
    """The particles next to the oscillator, from left to right."""
    particles, left = lineup[lineup >= 0], int(np.argmax(lineup == OSCILLATOR)) - 1
    first = max(min(left - _MOST_PARTICLES // 2, len(particles) - _MOST_PARTICLES), 0)
    return particles[first : first + _MOST_PARTICLES]


def _collisions(box: Box, replay: Replay, particles: Rows, span: float, *, whole: bool) -> tuple[Rows, float]:
    """Those of the bodies shown, and the window's length: the `whole` span, or as much as is readable."""
    bodies, found = np.append(particles, OSCILLATOR), []
    wanted = _MOST_COLLISIONS if whole else _COLLISIONS_EACH * len(bodies)
    count = 0
    for rows in replay.collisions(span, stride=_COLLISIONS_EACH * (box.body_count + 1) + 1):
        found.append(rows[np.isin(rows["left"], bodies) | np.isin(rows["right"], bodies)])
        count += len(found[-1])
        if count > wanted:
            break
    rows = np.concatenate(found)
    if count <= wanted:
        return rows, span
    enough = float(rows["time"][wanted - 1 : wanted + 1].mean())
    if whole:
        raise InputError(
            f"a duration of {span:g} holds too many collisions to draw: the most is {enough:.3g}"
        )
    return rows[:wanted], enough or span


def _turns(collisions: Rows, span: float) -> Array:
    """When the bodies turn round, which for soft ones is about midway through their encounter."""
    soft = "duration" in (collisions.dtype.names or ())
    delays = np.nan_to_num(collisions["duration"] / 2, posinf=0) if soft else 0
    return np.clip(collisions["time"] + delays, 0, span)


def _period(box: Box, energy: float) -> float:
    """Infinite for an oscillator that has no motion to show."""
    still = energy <= (_STILL_ENERGY * box.kT if box.oscillator.singular else 0)
    return np.inf if still else FreeOscillator(box.oscillator).period(energy)
