"""The plots of rods and oscillators in a box."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array, Rows
from mdlog.errors import InputError
from mdlog.models.box import WALL, Box
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State
from mdlog.plots.per_kind.base import COMMON_PLOTS, KindPlots, WorldLineView
from mdlog.plots.replay import Replay
from mdlog.running.record import Record
from mdlog.theory.oscillator import FreeOscillator

_MOST_PARTICLES, _MOST_COLLISIONS = 10, 2000
# Between oscillators, or before a piston, up to so many particles are all shown.
_MOST_IN_WHOLE_BOX = 24
# The default window holds so many collisions if a wall moves, so that the wall can be seen to.
_COLLISIONS_WITH_PISTON = 200
# The default window of world lines: collisions for each body shown, or periods of an undisturbed oscillator.
_COLLISIONS_EACH, _PERIODS = 6, 6
# In kT, and in b. Below these, an oscillator in the singular well has no motion that a linear axis can show.
_STILL_ENERGY, _LEAST_REACH = -300, 1e-100
# An oscillator whose largest |X| is so many times its median would be drawn as a line.
_WIDE_RANGE = 300
# An orbit below this share of its centre's distance from 0 is lost in the rounding of its positions.
_RESOLVED_SHARE = 1e-12
# In kT. A total energy below this has lost digits that the particles' own still has.
_DEEP_ENERGY = -100


class RodsPlots(KindPlots[Box]):
    """They centre on the oscillator, and show collisions and walls."""

    suited = (*COMMON_PLOTS, "collision-rates", "collision-intervals", "energy-exchange")
    body_noun = "particle"

    def unsuited(self, run: Record) -> set[str]:
        absent = super().unsuited(run)
        if not run.model.thermostats:
            absent |= {"energy-distribution", "energy-exchange"}
            if run.driven_until == -np.inf:
                absent.add("energy-history")
        return absent

    def default_body(self, model: Box) -> int:
        return model.oscillator_codes[0] if model.oscillators else 0

    def oscillator_codes(self, model: Box) -> tuple[int, ...]:
        return model.oscillator_codes

    def precise_errors(self, model: Box, run: Record) -> Callable[[Rows], Array] | None:
        """The gain in E_S, less the heat and the work that the particles took, is free of a well's depth.

        The samples do not say how the work was shared, so it must all have gone to the particles, or none.
        """
        deep = np.any(run.energy.initial < _DEEP_ENERGY * run.thermal_scale)
        columns = run.tables["samples"].dtype.names or ()
        if not deep or "heat" not in columns or (run.driven_until > -np.inf and "work" not in columns):
            return None
        steps = list(run.protocol[: run.protocol_done])
        moving = [
            any(step.left_wall_velocity for step in steps),
            any(step.right_wall_velocity for step in steps),
        ]
        pushed = np.array([model.lineup(start)[[1, -2]][moving] for start in run.starts])
        on_particles = bool(np.any(pushed >= 0))
        if on_particles and (np.any(pushed < 0) or any(step.kT for step in steps)):
            return None
        first, before = np.array([model.system_energy(start) for start in run.starts]), run.ledgers[0]

        def errors(rows: Rows) -> Array:
            heat = (rows["heat"].reshape(*rows.shape, -1) - before.heat).sum(axis=-1)
            return rows["system_energy"] - first - heat - (rows["work"] - before.work if on_particles else 0)

        return errors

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

    def log_distances(self, model: Box, index: int, x: Array, p: Array, energy: Array, kT: Array) -> Array:
        own = model.oscillators[index]
        with np.errstate(divide="ignore"):
            # From the energy, which still holds what X has lost if it underflows.
            if own.singular:
                return (energy - p**2 / (2 * own.mass)) / kT
            return np.log(np.abs(x - own.centre) / own.b)

    def needs_log_distances(self, model: Box, index: int, x: Array) -> bool:
        own = model.oscillators[index]
        distances, least = (
            np.abs(x - own.centre),
            max(_LEAST_REACH * own.b, _RESOLVED_SHARE * abs(own.centre)),
        )
        largest = distances.max()
        return bool(largest > _WIDE_RANGE * np.median(distances) or (own.singular and largest < least))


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
