"""Random starts in a box: uniform on the energy shell, or cold.

Integrating the n + 1 momenta out of δ(E - H) leaves the weight K^((n-1)/2) on positions, where K is the
kinetic energy that remains. So positions are drawn with that weight, and momenta on the sphere of energy K.

Of NumPy's arithmetic only + - * / and sqrt are used, and none of its sums, so that a seed gives the same
bits with any version and processor.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models.box_parameters import BoxParameters
from mdlog.models.draws import box_metropolis
from mdlog.models.draws.box_rods import Rods, RodShell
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


def draw_uniform(box: BoxParameters, energy: float, left: int, random: Generator) -> State:
    if box.hard:
        shell = _nonempty(_rod_shell(box, energy, left, box.sigma, box.wall_distance), energy)
        centre, kinetic = shell.draw_oscillator(random)
        centres = shell.rods.scatter(centre, random)
    else:
        exact = _draw_by_rejection(box, energy, left, random)
        centres = _draw_by_metropolis(box, energy, left, random) if exact is None else exact
        line = np.concatenate([[-box.length / 2], centres, [box.length / 2]])
        pairs = math.fsum(box.pair_potential(line[1:] - line[:-1]).tolist())
        kinetic = energy - (pairs + box.oscillator.well_at(float(centres[left])))
    masses = np.array((*box.masses[:left], box.oscillator.mass, *box.masses[left:]))
    return _state(box, centres, _draw_momenta(masses, kinetic, random), left, energy)


def draw_cold(box: BoxParameters, energy: float, left: int, random: Generator) -> State:
    oscillator = box.oscillator
    room = _room(box, left, box.contact_distance, box.wall_distance)
    if min(room) <= 0:
        raise InputError("a cold start needs room for the particles on each side, out of each other's range")
    thermal = box.body_count * box.kT / 2
    system = _COLD_SHARE * (thermal if oscillator.singular else min(thermal, energy))
    centre, kinetic = 0.0, energy - system
    if oscillator.singular:
        # The centre is out of bounds, so start part of the way out, and no further than the room allows.
        depth = min(kinetic - box.kT / 2, oscillator.well_at(min(room) / 2))
        centre, kinetic = oscillator.b * math.exp(depth / box.kT), kinetic - depth
    push = random.choice([-1, 1]) * math.sqrt(2 * oscillator.mass * kinetic)
    own = _draw_momenta(np.array(box.masses), system, random)
    centres = Rods(left, box.body_count - left, box.contact_distance, *room).scatter(centre, random)
    return _state(box, centres, np.concatenate([own[:left], [push], own[left:]]), left, energy)


def _state(box: BoxParameters, centres: Array, momenta: Array, left: int, energy: float) -> State:
    positions, own = (np.concatenate([each[:left], each[left + 1 :]]) for each in (centres, momenta))
    rest = None
    if box.oscillator.singular:
        rest = energy - math.fsum((own * own / (2 * np.array(box.masses))).tolist())
    return State(positions, own, float(centres[left]), float(momenta[left]), oscillator_energy=rest)


def _draw_momenta(masses: Array, kinetic: float, random: Generator) -> Array:
    direction = random.standard_normal(len(masses))
    norm = math.sqrt(math.fsum((direction * direction).tolist()))
    return direction * np.sqrt(2 * masses * kinetic) / (norm or 1)


def _room(box: BoxParameters, left: int, spacing: float, margin: float) -> tuple[float, float]:
    """The free length on each side of an oscillator at 0, for rods that keep `margin` from a wall."""
    half = box.length / 2 - margin
    return half - left * spacing, half - (box.body_count - left) * spacing


@lru_cache(_CACHED_SHELLS)
def _rod_shell(box: BoxParameters, energy: float, left: int, spacing: float, margin: float) -> RodShell:
    rods = Rods(left, box.body_count - left, spacing, *_room(box, left, spacing, margin))
    return RodShell(rods, box.oscillator, energy)


def _nonempty(shell: RodShell, energy: float) -> RodShell:
    if not shell.sides:
        raise InputError(
            f"initial.energy = {energy:g} is too low: the particles on one side push the oscillator "
            "further up its well than that"
        )
    return shell


def _closest_approach(box: BoxParameters, energy: float) -> float:
    """The distance at which a WCA pair has this energy."""
    return box.contact_distance / (1 + math.sqrt(energy / box.epsilon)) ** (1 / 6)


def _thermal_diameter(box: BoxParameters, kinetic: float) -> float:
    """The length of the hard rods that WCA bodies resemble, when they share this kinetic energy."""
    return _closest_approach(box, kinetic / (box.body_count + 1))


def _draw_by_rejection(box: BoxParameters, energy: float, left: int, random: Generator) -> Array | None:
    """Exactly, from rods as short as the energy allows. None if the box is too crowded for that."""
    count, closest = box.body_count, _closest_approach(box, energy)
    room = sum(_room(box, left, closest, closest))
    # With no particles the weight has no upper bound, so rejection holds only if the walls are out of reach.
    bounded = count or box.oscillator.well_at(max(box.length / 2 - box.wall_distance, 0)) > energy
    if not bounded or room <= 0:
        return None
    shell = _nonempty(_rod_shell(box, energy, left, closest, closest), energy)
    if count * count * (_thermal_diameter(box, energy) - closest) > _HOPELESS_OVERLAPS * room:
        return None
    return shell.draw_soft(box, min(max(_MOST_PLACED // (count + 1), _FEWEST_TRIES), _MOST_TRIES), random)


_relaxed_centre = lru_cache(_CACHED_SHELLS)(box_metropolis.relaxed_centre)


def _draw_by_metropolis(box: BoxParameters, energy: float, left: int, random: Generator) -> Array:
    centre = _relaxed_centre(box, left)
    kinetic = most = energy - box_metropolis.even_energy(box, left, centre)
    if most <= 0:
        raise InputError(
            f"initial.energy = {energy:g} is too low: this crowded box holds at least {energy - most:g}"
        )
    # Many particles can hold the oscillator far up its well, which Metropolis moves would be slow to find.
    diameter = _thermal_diameter(box, most)
    if sum(_room(box, left, diameter, diameter)) > 0:
        shell = _rod_shell(box, energy, left, diameter, diameter)
        trial = shell.draw_oscillator(random)[0] if shell.sides else centre
        if (remaining := energy - box_metropolis.even_energy(box, left, trial)) > 0:
            centre, kinetic = trial, remaining
    return box_metropolis.draw_positions(box, left, centre, kinetic, _LEAST_KINETIC_SHARE * most, random)
