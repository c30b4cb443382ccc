"""The order of a drawn start: the oscillators cut the box into compartments of so many particles each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.box_parameters import BoxParameters
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State

if TYPE_CHECKING:
    from numpy.random import Generator


@dataclass(frozen=True)
class Gas:
    """The disks or spheres of one compartment. `gas.pxd` explains the fields."""

    count: int
    least_span: float
    sigma: float
    filled: float
    dimensions: int


class Compartments(NamedTuple):
    """Everything here runs from left to right. The particles stand in the order of their masses."""

    oscillators: tuple[LogOscillator, ...]
    # Those oscillators' numbers in the box.
    numbers: tuple[int, ...]
    # The particles in each compartment.
    counts: tuple[int, ...]

    @property
    def slots(self) -> list[int]:
        """The oscillators' indices among all bodies."""
        return [left + index for index, left in enumerate(accumulate(self.counts[:-1]))]

    def masses(self, box: BoxParameters) -> Array:
        """Of all bodies."""
        masses = list(box.masses)
        for slot, oscillator in zip(self.slots, self.oscillators, strict=True):
            masses.insert(slot, oscillator.mass)
        return np.array(masses)

    def room(self, box: BoxParameters, spacing: float, margin: float) -> tuple[list[float], float]:
        """For rods `margin` from a wall: the free length left of each well's centre, and all of it."""
        own = zip(self.oscillators, self.slots, strict=True)
        before = [each.centre - box.walls[0] - margin - slot * spacing for each, slot in own]
        return before, box.length - 2 * margin - (box.body_count + len(before) - 1) * spacing

    def scatter_rods(self, box: BoxParameters, places: Sequence[float], random: Generator) -> Array:
        """Every body's position: hard rods, uniform between oscillators at these places."""
        # A wall acts as one more rod, whose centre is half a length outside.
        ends = [box.walls[0] - box.sigma / 2, *places, box.walls[1] + box.sigma / 2]
        parts = []
        for count, (start, end) in zip(self.counts, pairwise(ends), strict=True):
            parts.append(np.array([start]))
            if count:
                shares = random.random(count)
                shares.sort()
                free = end - start - (count + 1) * box.sigma
                parts.append(start + (box.sigma * np.arange(1, count + 1) + free * shares))
        return np.concatenate(parts)[1:]

    def state(self, centres: Array, momenta: Array, energies: Sequence[float] = ()) -> State:
        """From the coordinates of all bodies on a line."""
        if not self.oscillators:
            return State(centres, momenta, (), ())
        slots, particles = self.slots, np.ones(len(centres), bool)
        particles[slots] = False
        return self.with_oscillators(
            centres[particles], momenta[particles], centres[slots], momenta[slots], energies
        )

    def with_oscillators(
        self, positions: Array, momenta: Array, places: ArrayLike, own_momenta: ArrayLike, energies: ArrayLike
    ) -> State:
        """From the particles' coordinates and the oscillators'. Their energies stay if a well is singular."""
        in_box_order = np.argsort(self.numbers)
        singular = any(oscillator.singular for oscillator in self.oscillators)
        return State(
            positions,
            momenta,
            np.array(places)[in_box_order],
            np.array(own_momenta)[in_box_order],
            oscillator_energy=np.array(energies)[in_box_order] if singular else None,
        )


def checked_compartments(box: BoxParameters, left: object) -> Compartments:
    """From `left`, which says how many particles lie left of each oscillator."""
    oscillators, count = box.oscillators, box.body_count
    lefts = _default_lefts(box) if left is None else _given_lefts(box, left)
    numbers = sorted(range(len(lefts)), key=lefts.__getitem__)
    for one, other in pairwise(numbers):
        if lefts[one] == lefts[other]:
            raise InputError(
                f"initial.left = {lefts} leaves no {box.particle_noun} between oscillators {one} and {other}"
            )
        if oscillators[one].centre > oscillators[other].centre:
            raise InputError(
                f"initial.left = {lefts} puts oscillator {one} left of oscillator {other}, but its centre "
                "is further right"
            )
    counts = tuple(after - before for before, after in pairwise([0, *sorted(lefts), count]))
    return Compartments(tuple(oscillators[number] for number in numbers), tuple(numbers), counts)


def _default_lefts(box: BoxParameters) -> list[int]:
    oscillators = box.oscillators
    if len(oscillators) > 2:
        raise InputError(
            f"{len(oscillators)} oscillators need initial.left, a list of how many particles lie left of "
            f"each: with all between the first two, some would have no {box.particle_noun} between them"
        )
    if len(oscillators) < 2:
        return [0] * len(oscillators)
    return [0, box.body_count] if oscillators[0].centre <= oscillators[1].centre else [box.body_count, 0]


def _given_lefts(box: BoxParameters, left: object) -> list[int]:
    lefts = counts_on_the_left(left)
    if box.ball or not box.oscillators:
        if lefts in (0, ()):
            return _default_lefts(box)
        lacking = "a ball, which particles can pass" if box.ball else "no oscillator"
        raise InputError(f"initial.left does not apply to a box with {lacking}")
    entries = list(lefts) if isinstance(lefts, tuple) else [lefts]
    if len(entries) != len(box.oscillators):
        raise InputError(
            f"initial.left must have one number for each oscillator, so {len(box.oscillators)}, "
            f"not {len(entries)}"
        )
    if max(entries) > box.body_count:
        shown = entries if entries[1:] else entries[0]
        raise InputError(f"initial.left = {shown}, but the box has {box.body_count} particles")
    return entries


def counts_on_the_left(left: object) -> int | tuple[int, ...]:
    """initial.left in its plain type."""
    if isinstance(left, Iterable) and not isinstance(left, str | dict) and getattr(left, "ndim", 1) > 0:
        return tuple(checks.count(f"initial.left[{place}]", entry) for place, entry in enumerate(left))
    return checks.count("initial.left", left)
