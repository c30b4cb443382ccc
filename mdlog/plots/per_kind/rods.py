"""The plots of rods and oscillators in a box."""

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array, Rows
from mdlog.errors import InputError
from mdlog.models.box import WALL, Box
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State
from mdlog.plots.per_kind.base import COMMON_PLOTS, WorldLineView
from mdlog.plots.per_kind.box import COLLISION_PLOTS, BoxPlots
from mdlog.plots.replay import Replay
from mdlog.theory.oscillator import FreeOscillator

_MOST_PARTICLES, _MOST_COLLISIONS = 10, 2000
# Between oscillators, or before a piston, up to so many particles are all shown.
_MOST_IN_WHOLE_BOX = 24
# The default window holds so many collisions if a wall moves, so that the wall can be seen to.
_COLLISIONS_WITH_PISTON = 200
# The default window of world lines: collisions for each body shown, or periods of an undisturbed oscillator.
_COLLISIONS_EACH, _PERIODS = 6, 6
# In kT. Below this, an oscillator in the singular well has no motion that a linear axis can show.
_STILL_ENERGY = -300


class RodsPlots(BoxPlots):
    """Bodies on a line keep their order, so world lines show all of their motion."""

    suited = (*COMMON_PLOTS, *COLLISION_PLOTS)
    keeps_neighbours = True

    def touches_walls(self, model: Box, start: State) -> NDArray[np.bool_]:
        outermost = model.lineup(start)[[1, -2]]
        return np.column_stack([outermost >= 0, outermost < 0])

    def plane_labels(self, model: Box, body: int) -> tuple[str, str]:
        return f"position of {model.body_name(body)}", f"momentum of {model.body_name(body)}"

    def world_line_view(
        self, model: Box, start: State, replay: Replay, span: float, *, whole: bool
    ) -> WorldLineView:
        moving = np.ptp(replay.wall_shifts(np.linspace(0, span, _MOST_COLLISIONS)), axis=0) > 0
        bodies = _shown_bodies(model.lineup(start), moving)
        wanted = _COLLISIONS_WITH_PISTON if moving.any() else _COLLISIONS_EACH * len(bodies)
        collisions, span = _collisions(model, replay, bodies, span, None if whole else wanted)
        if not whole and not len(collisions) and not moving.any():
            energies = np.ravel(model.oscillator_energy(start)).tolist()
            span = min(span, _PERIODS * min(map(_period, model.oscillators, energies), default=np.inf))
        places = (collisions["left_position"] + collisions["right_position"]) / 2
        oscillators = np.flatnonzero(np.isin(model.oscillator_codes, bodies))
        return WorldLineView(bodies[bodies >= 0], span, _turns(collisions, span), places, oscillators)

    def walls(self, model: Box) -> tuple[float, ...]:
        return model.walls


def _shown_bodies(lineup: NDArray[np.int32], moving: NDArray[np.bool_]) -> NDArray[np.int32]:
    """From left to right: the particles next to a moving wall or else an oscillator, and the wells there."""
    bodies = lineup[lineup != WALL]
    particles, oscillators = np.flatnonzero(bodies >= 0), np.flatnonzero(bodies < 0)
    if len(particles) <= (_MOST_IN_WHOLE_BOX if moving.any() or len(oscillators) > 1 else _MOST_PARTICLES):
        return bodies
    left = len(particles) if moving[1] else 0 if moving[0] or not len(oscillators) else int(oscillators[0])
    first = max(min(left - _MOST_PARTICLES // 2, len(particles) - _MOST_PARTICLES), 0)
    shown = particles[first : first + _MOST_PARTICLES]
    beside = oscillators[(oscillators >= shown[0] - 1) & (oscillators <= shown[-1] + 1)]
    return bodies[np.union1d(shown, beside)]


def _collisions(
    box: Box, replay: Replay, bodies: Rows, span: float, readable: int | None
) -> tuple[Rows, float]:
    """Those of the bodies shown, and the window's length: the whole span, or that of so many collisions."""
    wanted, found, count = readable or _MOST_COLLISIONS, [], 0
    for rows in replay.collisions(span, stride=_COLLISIONS_EACH * (box.body_count + 1) + 1):
        found.append(rows[np.isin(rows["left"], bodies) | np.isin(rows["right"], bodies)])
        count += len(found[-1])
        if count > wanted:
            break
    rows = np.concatenate(found)
    if count <= wanted:
        return rows, span
    enough = float(rows["time"][wanted - 1 : wanted + 1].mean())
    if readable is None:
        raise InputError(
            f"a duration of {span:g} holds too many collisions to draw: the most is {enough:.3g}"
        )
    return rows[:wanted], enough or span


def _turns(collisions: Rows, span: float) -> Array:
    """When the bodies turn round, which for soft ones is about midway through their encounter."""
    soft = "duration" in (collisions.dtype.names or ())
    delays = np.nan_to_num(collisions["duration"] / 2, posinf=0) if soft else 0
    return np.clip(collisions["time"] + delays, 0, span)


def _period(oscillator: LogOscillator, energy: float) -> float:
    """Infinite for an oscillator that has no motion to show."""
    still = energy <= (_STILL_ENERGY * oscillator.kT if oscillator.singular else 0)
    return np.inf if still else FreeOscillator(oscillator).period(energy)
