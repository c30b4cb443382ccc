"""A box and a start, rearranged from left to right as the compiled loops want them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array
from mdlog.models.box import OSCILLATOR, Box
from mdlog.models.state import State

# Stands in for the infinite speed at the singular well's centre, 1e-197 of a period later.
_CROSSING_SPEED = 30.0
# A position below this may have lost digits to underflow. It is rebuilt, magnified to 2^-960 at least.
_SMALLEST_POSITION = 1e-290
_SMALLEST_EXPONENT = -960


class PlacedOscillator(NamedTuple):
    """An oscillator's constants, and its place among the bodies."""

    body: int
    kT: float
    mass: float
    b: float
    singular: bool
    # Its position is given magnified by 2^scale_exponent.
    scale_exponent: int


@dataclass(frozen=True)
class Arrangement:
    """Every array runs over the left wall, the bodies and the right wall. A wall has mass 0."""

    box: Box
    names: NDArray[np.int32]
    oscillators: tuple[PlacedOscillator, ...]
    masses: Array
    positions: Array
    velocities: Array
    # What the lengths of the bodies between it and the oscillator add to a position.
    offsets: Array
    energy: float

    @property
    def inverse_masses(self) -> Array:
        return _per_mass(1.0, self.masses)


def _per_mass(amounts: Array | float, masses: Array) -> Array:
    """The bodies' amounts over their masses, and 0 for the walls."""
    ratios = np.zeros(len(masses))
    ratios[1:-1] = amounts / masses[1:-1]
    return ratios


def arrange(box: Box, state: State) -> Arrangement:
    names = box.lineup(state)
    oscillator = int((names == OSCILLATOR).argmax())
    position, momentum, scale_exponent = state.oscillator_position, state.oscillator_momentum, 0
    if box.oscillator.singular:
        position, momentum, scale_exponent = _singular_start(box, state)

    # OSCILLATOR is -1 and WALL is -2, so they pick the last two columns.
    columns = np.zeros((3, len(names) - 1))
    columns[0, :-2], columns[1, :-2], columns[2, :-2] = box.masses, state.positions, state.momenta
    columns[:, OSCILLATOR] = box.oscillator.mass, position, momentum
    masses, positions, momenta = columns.take(names, axis=1)
    positions[0], positions[-1] = -box.length / 2, box.length / 2
    offsets = np.arange(-oscillator, len(names) - oscillator, dtype=float) * box.contact_distance
    offsets[0], offsets[-1] = offsets[1] - box.wall_distance, offsets[-2] + box.wall_distance
    own = box.oscillator
    return Arrangement(
        box=box,
        names=names,
        oscillators=(PlacedOscillator(oscillator, box.kT, own.mass, own.b, own.singular, scale_exponent),),
        masses=masses,
        positions=positions,
        velocities=_per_mass(momenta[1:-1], masses),
        offsets=offsets,
        energy=box.energy(state),
    )


def _singular_start(box: Box, state: State) -> tuple[float, float, int]:
    """Position, momentum and scale exponent. A position that has underflowed is rebuilt from the energy."""
    oscillator = box.oscillator
    position, momentum = state.oscillator_position, state.oscillator_momentum
    if abs(position) > _SMALLEST_POSITION:
        return position, momentum, 0
    if math.isinf(momentum):
        position = momentum = math.copysign(_CROSSING_SPEED * math.sqrt(oscillator.mass * box.kT), momentum)
    well = box.oscillator_energy(state) - momentum**2 / (2 * oscillator.mass)
    log_distance = math.log(oscillator.b) + well / box.kT
    scale_exponent = max(math.ceil(_SMALLEST_EXPONENT - log_distance / math.log(2)), 0)
    return (
        math.copysign(math.exp(log_distance + scale_exponent * math.log(2)), position),
        momentum,
        scale_exponent,
    )
