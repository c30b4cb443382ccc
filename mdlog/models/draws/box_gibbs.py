"""Random starts in a box: particles from Gibbs's law, among oscillators of given energies.

Each oscillator is put at a moment that is uniform in time, over the part of its orbit for which the rods
leave room. The particles are then drawn with the oscillators held there.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from mdlog.errors import InputError
from mdlog.models import box_oscillator, checks
from mdlog.models.box_parameters import BoxParameters
from mdlog.models.draws import box_metropolis
from mdlog.models.draws.box_rods import Rods, RodShell
from mdlog.models.draws.compartments import Compartments
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State

if TYPE_CHECKING:
    from numpy.random import Generator

# Orbits that overlap are drawn from this often, until the oscillators stand in order.
_MOST_TRIES = 10_000
# An oscillator may press WCA gaps in until each holds so many kT. Where that leaves no room, they may hold
# so many times max(kT, epsilon), which is short of what a start counts as an overlap.
_PRESSED, _CROWDED = 10, 100
_CACHED_ORBITS = 64


def draw_gibbs(
    box: BoxParameters, compartments: Compartments, kT: object, oscillator_energy: Any, random: Generator
) -> State:
    kT = checks.moderate("initial.kT", kT)
    energies = ordered_energies(box, compartments, oscillator_energy)
    phases = _draw_phases(box, compartments, kT, energies, random)
    own = list(zip(compartments.oscillators, phases, strict=True))
    places = [place_of(each, offset) for each, (offset, _) in own]
    if box.hard:
        centres = compartments.scatter_rods(box, places, random)
    else:
        centres = box_metropolis.draw_at_temperature(box, compartments, places, kT, random)
    momenta = random.standard_normal(len(centres)) * np.sqrt(compartments.masses(box) * kT)
    for slot, (oscillator, (_, kinetic)) in zip(compartments.slots, own, strict=True):
        momenta[slot] = math.copysign(math.sqrt(2 * oscillator.mass * kinetic), momenta[slot])
    return compartments.state(centres, momenta, energies)


def place_of(oscillator: LogOscillator, offset: Any) -> Any:
    """In the box's coordinates. Adding a zero would lose the sign of an offset that has underflowed."""
    return offset + oscillator.centre if oscillator.centre else offset


def plain_energies(given: Any) -> float | tuple[float, ...]:
    """initial.oscillator_energy in its plain type."""
    many = isinstance(given, list | tuple) or np.ndim(given)
    return (checks.finite_list if many else checks.finite)("initial.oscillator_energy", given)


def ordered_energies(box: BoxParameters, compartments: Compartments, given: Any) -> list[float]:
    """initial.oscillator_energy, checked, from left to right."""
    count = len(box.oscillators)
    if given is None and count:
        raise InputError(
            "initial.kT needs initial.oscillator_energy beside it. In the truncated well that is the heat "
            "which it can give, such as 5 kT. In the singular well, -1e6 kT makes it a thermal wall"
        )
    energies = () if given is None else plain_energies(given)
    if not count and energies != ():
        raise InputError("initial.oscillator_energy does not apply to a box with no oscillator")
    if not isinstance(energies, tuple):
        energies = (energies,) * count
    if len(energies) != count:
        raise InputError(
            f"initial.oscillator_energy must be one number, or one for each oscillator, so {count}, "
            f"not {len(energies)}"
        )
    for oscillator, energy in zip(box.oscillators, energies, strict=True):
        if energy < 0 and not oscillator.singular:
            raise InputError(
                f"initial.oscillator_energy must not be negative in the truncated well, not {energy:g}: "
                'for that, set oscillator.potential = "singular"'
            )
        box_oscillator.check_energy(oscillator, "initial.oscillator_energy", energy)
    return [energies[number] for number in compartments.numbers]


def _draw_phases(
    box: BoxParameters, compartments: Compartments, kT: float, energies: list[float], random: Generator
) -> list[tuple[float, float]]:
    """Each oscillator's way from its centre, and its kinetic energy."""
    if not energies:
        return []
    pressures = (_PRESSED * kT, _CROWDED * max(kT, box.epsilon))
    sizes = (
        [(box.sigma, box.wall_distance)] if box.hard else [(box.closest_approach(e),) * 2 for e in pressures]
    )
    for spacing, margin in sizes:
        rooms, free = compartments.room(box, spacing, margin)
        if phases := phases_in_order(compartments.oscillators, energies, rooms, free, random):
            return phases
    raise InputError(
        f"there is no room for {' + '.join(map(str, compartments.counts))} particles between the walls and "
        "the oscillators, wherever those are on their orbits: change oscillator.centre, initial.left, "
        "box.length or initial.oscillator_energy"
    )


def phases_in_order(
    oscillators: Sequence[LogOscillator],
    energies: Sequence[float],
    rooms: Sequence[float],
    free: float,
    random: Generator,
    windows: Sequence[tuple[float, float]] | None = None,
) -> list[tuple[float, float]] | None:
    """Phases that leave each compartment some free length, with offsets within `windows`. Or None."""
    own = zip(rooms, windows or [(-math.inf, math.inf)] * len(rooms), strict=True)
    sides = [(min(room, -low), min(free - room, high)) for room, (low, high) in own]
    # At no energy, an oscillator rests at the bottom of the truncated well.
    orbits = [
        _orbit(each, energy, *side) if energy or each.singular else None
        for each, energy, side in zip(oscillators, energies, sides, strict=True)
    ]
    fits = [orbit.sides if orbit else min(side) >= 0 for orbit, side in zip(orbits, sides, strict=True)]
    for _ in range(_MOST_TRIES if free > 0 and all(fits) else 0):
        phases = [orbit.draw_oscillator(random) if orbit else (0.0, 0.0) for orbit in orbits]
        before = (room + offset for room, (offset, _) in zip(rooms, phases, strict=True))
        if all(one < other for one, other in pairwise(before)):
            return phases
    return None


@lru_cache(_CACHED_ORBITS)
def _orbit(oscillator: LogOscillator, energy: float, room_left: float, room_right: float) -> RodShell:
    """With no rods the shell is the orbit, and its weight dX / sqrt(K) is the time spent."""
    return RodShell(Rods(0, 0, 0, room_left, room_right), oscillator, energy)
