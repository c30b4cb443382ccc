"""Starts from which disks or spheres can never cover their energy shell. NumPy only, and quick."""

import math
from typing import NamedTuple

import numpy as np

from mdlog.models.box import Box
from mdlog.models.box_parameters import AXES
from mdlog.models.spheres import ball_state, compartments, oscillator_energies, particle_positions
from mdlog.models.state import State
from mdlog.theory.kept_momenta import occupancies

_DRAW = "Draw the start from initial.energy or initial.kT."


class Obstacle(NamedTuple):
    """Why no run of any length can cover its shell, in a clause, and what to do, in a sentence."""

    reason: str
    advice: str | None = None


def obstacle(box: Box, state: State) -> Obstacle | None:
    """Only what is certain."""
    if not box.body_count:
        return None
    return _out_of_reach(box, state) or _alone(box, state) or _flat(box, state)


def _out_of_reach(box: Box, state: State) -> Obstacle | None:
    if state.momenta.any() or not box.oscillators:
        return None
    positions = particle_positions(box, state)
    for oscillator, energy in zip(box.oscillators, oscillator_energies(box, state), strict=True):
        offsets = positions - np.eye(box.dimensions)[0] * oscillator.centre
        offsets -= np.round(offsets / box.lengths) * box.lengths * np.array(box.is_periodic)
        clearance = math.sqrt(np.square(offsets[:, : oscillator.dimensions]).sum(axis=1).min()) - box.sigma
        if clearance <= 0 or oscillator.well_at(clearance) <= energy:
            return None
    return Obstacle(f"every {box.particle_noun} is at rest where no oscillator can reach it", _DRAW)


def _alone(box: Box, state: State) -> Obstacle | None:
    noun, first = box.particle_noun, 1 if box.planes else 0
    walled = [AXES[axis] for axis in range(first, box.dimensions) if not box.is_periodic[axis]]
    lone = np.flatnonzero(occupancies(box, state) == 1)
    if not box.planes or not walled or not len(lone):
        return None
    particle = int(np.argmax(compartments(box, state) == lone[0]))
    return Obstacle(
        f"particle {particle} meets no other {noun}, and a plane pushes only along x, so its speed along "
        f"{' and '.join(walled)} never changes",
        f"Put two or more {noun}s on that side of the plane, or use a ball.",
    )


def _flat(box: Box, state: State) -> Obstacle | None:
    """No collision has a component along an axis on which all the bodies stand level and still."""
    positions, momenta = particle_positions(box, state), state.momenta
    if not box.oscillators and (box.body_count == 1 or not momenta.any()):
        return None
    if box.ball:
        place, momentum = ball_state(box, state)
        positions = np.vstack([positions, place, np.eye(box.dimensions)[0] * box.ball.centre])
        momenta = np.vstack([momenta, momentum])
    for axis in range(1 if box.planes else 0, box.dimensions):
        if len(positions) > 1 and not np.ptp(positions[:, axis]) and not momenta[:, axis].any():
            name = AXES[axis]
            return Obstacle(
                f"all start at one {name} and at rest along it, so none ever moves along {name}", _DRAW
            )
    return None
