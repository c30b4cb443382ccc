"""Random starts in a box: particles from Gibbs's law, among oscillators of given energies.

Each oscillator is put at a moment that is uniform in time, over the part of its orbit for which the rods
leave room. The particles are then drawn with the oscillators held there.
"""

from __future__ import annotations

import math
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


def draw(
    box: BoxParameters, compartments: Compartments, kT: object, oscillator_energy: Any, random: Generator
) -> State:
    kT = checks.moderate("initial.kT", kT)
    given = _checked_energies(box, oscillator_energy)
    energies = [given[number] for number in compartments.numbers]
    phases = _draw_phases(box, compartments, kT, energies, random)
    # Adding a zero would lose the sign of an offset that has underflowed.
    own = list(zip(compartments.oscillators, phases, strict=True))
    places = [each.centre + offset if each.centre else offset for each, (offset, _) in own]
    if box.hard:
        centres = compartments.scatter_rods(box, places, random)
    else:
        centres = box_metropolis.draw_at_temperature(box, compartments, places, kT, random)
    momenta = random.standard_normal(len(centres)) * np.sqrt(compartments.masses(box) * kT)
    for slot, (oscillator, (_, kinetic)) in zip(compartments.slots, own, strict=True):
        momenta[slot] = math.copysign(math.sqrt(2 * oscillator.mass * kinetic), momenta[slot])
    return compartments.state(centres, momenta, energies)


def oscillator_energies(given: Any) -> float | tuple[float, ...]:
    """initial.oscillator_energy in its plain type."""
    many = isinstance(given, list | tuple) or np.ndim(given)
    return (checks.finite_list if many else checks.finite)("initial.oscillator_energy", given)


def _checked_energies(box: BoxParameters, given: Any) -> tuple[float, ...]:
    count = len(box.oscillators)
    if given is None and count:
        raise InputError(
            "initial.kT needs initial.oscillator_energy beside it. In the truncated well that is the heat "
            "which it can give, such as 5 kT. In the singular well, -1e6 kT makes it a thermal wall"
        )
    energies = () if given is None else oscillator_energies(given)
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
    return energies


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
        own = zip(compartments.oscillators, energies, rooms, strict=True)
        # At no energy, an oscillator rests at the bottom of the truncated well.
        orbits = [_orbit(each, e, room, free - room) if e or each.singular else None for each, e, room in own]
        fits = [
            orbit.sides if orbit else 0 <= room <= free for orbit, room in zip(orbits, rooms, strict=True)
        ]
        for _ in range(_MOST_TRIES if free > 0 and all(fits) else 0):
            phases = [orbit.draw_oscillator(random) if orbit else (0.0, 0.0) for orbit in orbits]
            before = (room + offset for room, (offset, _) in zip(rooms, phases, strict=True))
            if all(one < other for one, other in pairwise(before)):
                return phases
    raise InputError(
        f"there is no room for {' + '.join(map(str, compartments.counts))} particles between the walls and "
        "the oscillators, wherever those are on their orbits: change oscillator.centre, initial.left, "
        "box.length or initial.oscillator_energy"
    )


@lru_cache(_CACHED_ORBITS)
def _orbit(oscillator: LogOscillator, energy: float, room_left: float, room_right: float) -> RodShell:
    """With no rods the shell is the orbit, and its weight dX / sqrt(K) is the time spent."""
    return RodShell(Rods(0, 0, 0, room_left, room_right), oscillator, energy)
