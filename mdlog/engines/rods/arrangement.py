"""A box and a start, rearranged from left to right as the compiled loops want them."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array
from mdlog.engines.flight.start import oscillator_start
from mdlog.models.box import Box
from mdlog.models.box_oscillator import oscillator_states
from mdlog.models.box_parameters import FIRST_OF_SEVERAL
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State


class PlacedOscillator(NamedTuple):
    """An oscillator, and its place among the bodies."""

    body: int
    model: LogOscillator
    # Its entry in `places` is magnified by 2^scale_exponent.
    scale_exponent: int


@dataclass(frozen=True)
class Arrangement:
    """Every array runs over the left wall, the bodies and the right wall. A wall has mass 0.

    A body's position is the sum of its offset, its origin and its place.
    """

    box: Box
    names: NDArray[np.int32]
    oscillators: tuple[PlacedOscillator, ...]
    masses: Array
    positions: Array
    velocities: Array
    # The first oscillator's centre, and the lengths of the bodies between that and this one.
    offsets: Array
    # With those taken off: the centre of the nearest oscillator in the lineup, and the way from there.
    origins: Array
    places: Array
    # No pair and no oscillator can have more energy, while nothing drives the box.
    energy_bound: float

    @property
    def inverse_masses(self) -> Array:
        return _per_mass(1.0, self.masses)


def _per_mass(amounts: Array | float, masses: Array) -> Array:
    """The bodies' amounts over their masses, and 0 for the walls."""
    ratios = np.zeros(len(masses))
    ratios[1:-1] = amounts / masses[1:-1]
    return ratios


def arrange(box: Box, state: State) -> Arrangement:
    names, count = box.lineup(state), box.body_count
    # The codes of walls and oscillators are negative, so they pick columns from the end.
    columns = np.zeros((3, count + len(box.oscillators) - FIRST_OF_SEVERAL))
    columns[0, :count], columns[1, :count], columns[2, :count] = box.masses, state.positions, state.momenta
    placed, own_places = [], []
    for code, own in zip(box.oscillator_codes, oscillator_states(box, state), strict=True):
        place, momentum, scale_exponent = oscillator_start(own)
        columns[:, code] = own.model.mass, own.position, momentum
        placed.append(PlacedOscillator(int((names == code).argmax()), own.model, scale_exponent))
        own_places.append(place)
    masses, positions, momenta = columns.take(names, axis=1)
    positions[0], positions[-1] = box.walls
    offsets, origins = _offsets_and_origins(box, sorted(placed, key=lambda each: each.body), len(names))
    places = positions - offsets - origins
    for each, place in zip(placed, own_places, strict=True):
        places[each.body] = place
    return Arrangement(
        box=box,
        names=names,
        oscillators=tuple(placed),
        masses=masses,
        positions=positions,
        velocities=_per_mass(momenta[1:-1], masses),
        offsets=offsets,
        origins=origins,
        places=places,
        energy_bound=math.inf if box.has_negative_terms else box.energy(state),
    )


def _offsets_and_origins(box: Box, ordered: list[PlacedOscillator], size: int) -> tuple[Array, Array]:
    first, centre = (ordered[0].body, ordered[0].model.centre) if ordered else (size // 2, box.centre)
    offsets = np.arange(-first, size - first, dtype=float) * box.contact_distance + centre
    offsets[0], offsets[-1] = offsets[1] - box.wall_distance, offsets[-2] + box.wall_distance
    origins = np.zeros(size)
    for before, each in pairwise(ordered):
        origins[(before.body + each.body + 1) // 2 :] = each.model.centre - offsets[each.body]
    return offsets, origins
