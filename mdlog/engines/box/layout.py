"""A box and a start, rearranged from left to right as the compiled loops want them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array
from mdlog.models.box import OSCILLATOR, Box
from mdlog.models.state import State

# Stands in for the infinite speed at the singular well's centre, 1e-197 of a period later.
_CROSSING_SPEED = 30.0


@dataclass(frozen=True)
class Layout:
    """Every array runs over the left wall, the bodies and the right wall. A wall has mass 0."""

    box: Box
    names: NDArray[np.int32]
    oscillator: int
    masses: Array
    positions: Array
    velocities: Array
    # What the lengths of the bodies between it and the oscillator add to a position.
    offsets: Array
    energy: float
    # The oscillator's position is given magnified by 2^lift.
    lift: int

    @property
    def mobilities(self) -> Array:
        return _per_mass(1.0, self.masses)


def _per_mass(amounts: Array | float, masses: Array) -> Array:
    """The bodies' amounts over their masses, and 0 for the walls."""
    ratios = np.zeros(len(masses))
    ratios[1:-1] = amounts / masses[1:-1]
    return ratios


def lay_out(box: Box, state: State) -> Layout:
    names = box.lineup(state)
    oscillator = int((names == OSCILLATOR).argmax())
    position, momentum, lift = state.oscillator_position, state.oscillator_momentum, 0
    if box.oscillator.singular:
        position, momentum, lift = _singular_start(box, state)

    # OSCILLATOR is -1 and WALL is -2, so they pick the last two columns.
    table = np.zeros((3, len(names) - 1))
    table[0, :-2], table[1, :-2], table[2, :-2] = box.masses, state.positions, state.momenta
    table[:, OSCILLATOR] = box.oscillator.mass, position, momentum
    masses, positions, momenta = table.take(names, axis=1)
    positions[0], positions[-1] = -box.length / 2, box.length / 2
    offsets = np.arange(-oscillator, len(names) - oscillator, dtype=float) * box.contact_distance
    offsets[0], offsets[-1] = offsets[1] - box.wall_distance, offsets[-2] + box.wall_distance
    return Layout(
        box=box,
        names=names,
        oscillator=oscillator,
        masses=masses,
        positions=positions,
        velocities=_per_mass(momenta[1:-1], masses),
        offsets=offsets,
        energy=box.energy(state),
        lift=lift,
    )


def _singular_start(box: Box, state: State) -> tuple[float, float, int]:
    """Position, momentum and lift. The position is rebuilt from the energy where it has underflowed."""
    oscillator = box.oscillator
    position, momentum = state.oscillator_position, state.oscillator_momentum
    if abs(position) > 1e-290:
        return position, momentum, 0
    if math.isinf(momentum):
        position = momentum = math.copysign(_CROSSING_SPEED * math.sqrt(oscillator.mass * box.kT), momentum)
    well = box.oscillator_energy(state) - momentum**2 / (2 * oscillator.mass)
    log_distance = math.log(oscillator.b) + well / box.kT
    lift = max(math.ceil(-960 - log_distance / math.log(2)), 0)
    return math.copysign(math.exp(log_distance + lift * math.log(2)), position), momentum, lift
