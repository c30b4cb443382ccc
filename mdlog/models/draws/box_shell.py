"""Random starts in a box: uniform on the energy shell, or cold.

Integrating N momenta out of δ(E - H) leaves the weight K^(N/2 - 1) on positions, where K is the kinetic
energy that remains. So positions are drawn with that weight, and momenta on the sphere of energy K.

Of NumPy's arithmetic only + - * / and sqrt are used, and none of its sums, so that a seed gives the same
bits with any version and processor.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models.box_parameters import BoxParameters
from mdlog.models.draws import box_metropolis
from mdlog.models.draws.box_gibbs import place_of
from mdlog.models.draws.box_rods import Rods, RodShell
from mdlog.models.draws.box_wells import SeveralWells
from mdlog.models.draws.compartments import Compartments
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State

if TYPE_CHECKING:
    from numpy.random import Generator


# Rejection is tried this often, but less where that would mean placing more than so many bodies.
_MOST_TRIES, _FEWEST_TRIES = 300, 3
_MOST_PLACED = 20_000
# It is not tried at all if so many pairs are expected to overlap.
_HOPELESS_OVERLAPS = 12
# Metropolis moves are sized for a kinetic energy of at least this share of the most there can be.
_LEAST_KINETIC_SHARE = 0.1
# Of their thermal energy, the particles have this much in a cold start.
_COLD_SHARE = 0.01
# The replicas of an ensemble share what does not depend on the seed.
_CACHED_SHELLS = 4
# In the search for the least energy, each of several oscillators is relaxed so often.
_RELAXATIONS = 30


def draw_uniform(box: BoxParameters, compartments: Compartments, energy: float, random: Generator) -> State:
    if not box.hard:
        return _draw_soft(box, compartments, energy, random)
    if len(box.oscillators) == 1:
        left = compartments.counts[0]
        shell = _nonempty(_rod_shell(box, energy, left, box.sigma, box.wall_distance), energy)
        offset, kinetic = shell.draw_oscillator(random)
        centres = shell.rods.scatter(offset, random)
        return _state(box, centres, draw_momenta(compartments.masses(box), kinetic, random), left, energy)
    places: list[float] = []
    wells: list[float] = []
    kinetic = energy
    if box.oscillators:
        several = _several_wells(box, compartments, energy, box.sigma, box.wall_distance)
        if several.empty:
            raise _too_low(energy)
        places, wells, kinetic = several.draw(random)
    centres = compartments.scatter_rods(box, places, random)
    momenta = draw_momenta(compartments.masses(box), kinetic, random)
    own = zip(compartments.oscillators, momenta[compartments.slots].tolist(), wells, strict=True)
    energies = [well + momentum * momentum / (2 * each.mass) for each, momentum, well in own]
    return compartments.state(centres, momenta, energies)


def _draw_soft(box: BoxParameters, compartments: Compartments, energy: float, random: Generator) -> State:
    centres = None
    if len(box.oscillators) == 1:
        centres = _draw_by_rejection(box, energy, compartments.counts[0], random)
    if centres is None:
        centres = _draw_by_metropolis(box, compartments, energy, random)
    line = np.concatenate([box.walls[:1], centres, box.walls[1:]])
    pairs = math.fsum(box.pair_potential(line[1:] - line[:-1]).tolist())
    own = zip(compartments.oscillators, centres[compartments.slots].tolist(), strict=True)
    kinetic = energy - (pairs + math.fsum(each.well_at(place - each.centre) for each, place in own))
    return compartments.state(centres, draw_momenta(compartments.masses(box), max(kinetic, 0), random))


def cold_energy(oscillator: LogOscillator, freedom: int, energy: float) -> float:
    """What particles with so many momenta get of the `energy` of a cold start."""
    thermal = freedom * oscillator.kT / 2
    return _COLD_SHARE * (thermal if oscillator.singular else min(thermal, energy))


def draw_cold(box: BoxParameters, compartments: Compartments, energy: float, random: Generator) -> State:
    oscillator, left = box.oscillator, compartments.counts[0]
    room = _room(box, left, box.contact_distance, box.wall_distance)
    if min(room) <= 0:
        raise InputError("a cold start needs room for the particles on each side, out of each other's range")
    system = cold_energy(oscillator, box.body_count, energy)
    centre, kinetic = 0.0, energy - system
    if oscillator.singular:
        # The centre is out of bounds, so start part of the way out, and no further than the room allows.
        depth = min(kinetic - oscillator.kT / 2, oscillator.well_at(min(room) / 2))
        centre, kinetic = oscillator.b * math.exp(depth / oscillator.kT), kinetic - depth
    push = random.choice([-1, 1]) * math.sqrt(2 * oscillator.mass * kinetic)
    own = draw_momenta(np.array(box.masses), system, random)
    centres = Rods(left, box.body_count - left, box.contact_distance, *room).scatter(centre, random)
    return _state(box, centres, np.concatenate([own[:left], [push], own[left:]]), left, energy)


def _state(box: BoxParameters, centres: Array, momenta: Array, left: int, energy: float) -> State:
    """Of a box with one oscillator, from whose centre the `centres` are measured."""
    centres = place_of(box.oscillator, centres)
    positions, own = (np.concatenate([each[:left], each[left + 1 :]]) for each in (centres, momenta))
    rest = None
    if box.oscillator.singular:
        rest = energy - math.fsum((own * own / (2 * np.array(box.masses))).tolist())
    return State(positions, own, float(centres[left]), float(momenta[left]), oscillator_energy=rest)


def draw_momenta(masses: Array, kinetic: float, random: Generator) -> Array:
    """Uniform for this kinetic energy."""
    return momenta_along(random.standard_normal(len(masses)), masses, kinetic)


def momenta_along(direction: Array, masses: Array, kinetic: float) -> Array:
    """Those of this kinetic energy whose p / sqrt(m) point in this direction."""
    norm = math.sqrt(math.fsum((direction * direction).tolist()))
    return direction * np.sqrt(2 * masses * kinetic) / (norm or 1)


def _room(box: BoxParameters, left: int, spacing: float, margin: float) -> tuple[float, float]:
    """The free length on each side of an oscillator at its centre, for rods `margin` from a wall."""
    (left_wall, right_wall), centre = box.walls, box.oscillator.centre
    right = box.body_count - left
    return centre - left_wall - margin - left * spacing, right_wall - centre - margin - right * spacing


@lru_cache(_CACHED_SHELLS)
def _rod_shell(box: BoxParameters, energy: float, left: int, spacing: float, margin: float) -> RodShell:
    rods = Rods(left, box.body_count - left, spacing, *_room(box, left, spacing, margin))
    return RodShell(rods, box.oscillator, energy)


@lru_cache(_CACHED_SHELLS)
def _several_wells(
    box: BoxParameters, compartments: Compartments, energy: float, spacing: float, margin: float
) -> SeveralWells:
    return SeveralWells(compartments, *compartments.room(box, spacing, margin), energy)


def _nonempty(shell: RodShell, energy: float) -> RodShell:
    if not shell.sides:
        raise _too_low(energy)
    return shell


def _too_low(energy: float) -> InputError:
    return InputError(
        f"initial.energy = {energy:g} is too low: the particles on one side push the oscillator "
        "further up its well than that"
    )


def _thermal_diameter(box: BoxParameters, kinetic: float) -> float:
    """The length of the hard rods that WCA bodies resemble, when they share this kinetic energy."""
    return box.closest_approach(kinetic / (box.body_count + len(box.oscillators)))


def _draw_by_rejection(box: BoxParameters, energy: float, left: int, random: Generator) -> Array | None:
    """Exactly, from rods as short as the energy allows. None if the box is too crowded for that."""
    count, closest = box.body_count, box.closest_approach(energy)
    room = sum(_room(box, left, closest, closest))
    # With no particles the weight has no upper bound, so rejection holds only if the walls are out of reach.
    bounded = count or box.oscillator.well_at(max(min(_room(box, 0, 0, box.wall_distance)), 0)) > energy
    if not bounded or room <= 0:
        return None
    shell = _nonempty(_rod_shell(box, energy, left, closest, closest), energy)
    if count * count * (_thermal_diameter(box, energy) - closest) > _HOPELESS_OVERLAPS * room:
        return None
    found = shell.draw_soft(box, min(max(_MOST_PLACED // (count + 1), _FEWEST_TRIES), _MOST_TRIES), random)
    return None if found is None else place_of(box.oscillator, found)


@lru_cache(_CACHED_SHELLS)
def _relaxed_places(box: BoxParameters, compartments: Compartments) -> tuple[float, ...]:
    """Where the oscillators are in the arrangement of least energy."""
    counts, (left_wall, right_wall) = compartments.counts, box.walls
    gap = box.length / (sum(counts) + len(counts))
    ends = [left_wall, *(left_wall + (slot + 1) * gap for slot in compartments.slots), right_wall]
    for _ in range(_RELAXATIONS if box.oscillators[1:] else 1):
        for k, oscillator in enumerate(compartments.oscillators):
            ends[k + 1] = box_metropolis.relaxed_place(
                box, oscillator, ends[k], ends[k + 2], *counts[k : k + 2]
            )
    return tuple(ends[1:-1])


def _places_among_rods(
    box: BoxParameters, compartments: Compartments, energy: float, diameter: float, random: Generator
) -> Sequence[float] | None:
    """A draw of the oscillators' places, were the bodies hard rods. None if those would not fit."""
    if len(box.oscillators) > 1:
        several = _several_wells(box, compartments, energy, diameter, diameter)
        return None if several.empty else several.draw(random)[0]
    left = compartments.counts[0]
    if not box.oscillators or sum(_room(box, left, diameter, diameter)) <= 0:
        return None
    shell = _rod_shell(box, energy, left, diameter, diameter)
    return [box.oscillator.centre + shell.draw_oscillator(random)[0]] if shell.sides else None


def _draw_by_metropolis(
    box: BoxParameters, compartments: Compartments, energy: float, random: Generator
) -> Array:
    places: Sequence[float] = _relaxed_places(box, compartments)
    kinetic = most = energy - box_metropolis.even_energy(box, compartments, places)
    if most <= 0:
        raise InputError(
            f"initial.energy = {energy:g} is too low: this crowded box holds at least {energy - most:g}"
        )
    # Many particles can hold an oscillator far up its well, which Metropolis moves would be slow to find.
    trial = _places_among_rods(box, compartments, energy, _thermal_diameter(box, most), random)
    if trial and (remaining := energy - box_metropolis.even_energy(box, compartments, trial)) > 0:
        places, kinetic = trial, remaining
    least = _LEAST_KINETIC_SHARE * most
    return box_metropolis.draw_on_shell(box, compartments, places, kinetic, least, random)
