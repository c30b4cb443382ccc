"""Random starts in a box: uniform on the energy shell, or cold.

Integrating the n + 1 momenta out of δ(E - H) leaves the weight K^((n-1)/2) on positions, where K is the
kinetic energy that remains. So positions are drawn with that weight, and momenta on the sphere of energy K.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdlog.errors import InputError
from mdlog.models.state import State

if TYPE_CHECKING:
    from numpy.random import Generator

    from mdlog.models.box import Box

Array = NDArray[np.float64]

_GRID = 4096
_REJECTION_TRIES = 300
_METROPOLIS_SWEEPS = 300
_COLD_SHARE = 0.01


class _Rods(NamedTuple):
    """The box with the bodies taken as hard rods that keep `spacing` apart, and `margin` from a wall."""

    box: Box
    left: int
    spacing: float
    margin: float

    @property
    def room(self) -> tuple[float, float]:
        """The free length on each side while the oscillator is at 0."""
        half = self.box.length / 2 - self.margin
        return half - self.left * self.spacing, half - (len(self.box.masses) - self.left) * self.spacing

    def scatter(self, centre: float, random: Generator) -> Array:
        """Every body's position, in order: uniform around an oscillator at `centre`."""
        right = len(self.box.masses) - self.left
        lefts = np.sort(random.uniform(-self.room[0], centre, self.left))
        rights = np.sort(random.uniform(centre, self.room[1], right))
        return np.concatenate([lefts, [centre], rights]) + self.spacing * np.arange(-self.left, right + 1)


def draw_uniform(box: Box, energy: float, left: int, random: Generator) -> State:
    if box.hard:
        rods = _Rods(box, left, box.sigma, box.wall_distance)
        centre, kinetic = next(_oscillator_draws(rods, energy, random))
        centres = rods.scatter(centre, random)
    else:
        centres = _draw_soft_positions(box, energy, left, random)
        kinetic = energy - _potential_energy(box, centres, left)
    masses = np.insert(np.array(box.masses), left, box.oscillator.mass)
    return _state(box, centres, _draw_momenta(masses, kinetic, random), left, energy)


def draw_cold(box: Box, energy: float, left: int, random: Generator) -> State:
    oscillator = box.oscillator
    rods = _Rods(box, left, box.contact_distance, box.wall_distance)
    if min(rods.room) <= 0:
        raise InputError("a cold start needs room for the particles on each side, out of each other's range")
    thermal = len(box.masses) * box.kT / 2
    system = _COLD_SHARE * (thermal if oscillator.singular else min(thermal, energy))
    centre, kinetic = 0.0, energy - system
    if oscillator.singular:
        # The centre is out of bounds, so start part of the way out, and no further than the room allows.
        depth = min(kinetic - box.kT / 2, float(oscillator.well(min(rods.room) / 2)))
        centre, kinetic = oscillator.b * math.exp(depth / box.kT), kinetic - depth
    push = random.choice([-1, 1]) * math.sqrt(2 * oscillator.mass * kinetic)
    momenta = np.insert(_draw_momenta(np.array(box.masses), system, random), left, push)
    return _state(box, rods.scatter(centre, random), momenta, left, energy)


def _state(box: Box, centres: Array, momenta: Array, left: int, energy: float) -> State:
    positions, own = np.delete(centres, left), np.delete(momenta, left)
    rest = energy - math.fsum(own**2 / (2 * np.array(box.masses))) if box.oscillator.singular else None
    return State(positions, own, centres[left], momenta[left], oscillator_energy=rest)


def _draw_momenta(masses: Array, kinetic: float, random: Generator) -> Array:
    direction = random.standard_normal(len(masses))
    return direction * np.sqrt(2 * masses * kinetic) / (np.linalg.norm(direction) or 1)


def _oscillator_draws(rods: _Rods, energy: float, random: Generator) -> Iterator[tuple[float, float]]:
    """Draws of the oscillator's position X among hard rods, and of the kinetic energy K that it leaves.

    The weight is K^((n-1)/2) (room_l + X)^n_l (room_r - X)^n_r dX. Each side of the well is drawn in a
    variable in which that is smooth: k = sqrt(K/kT) for the singular well, and for the truncated one
    the angle with K = E cos²(angle).
    """
    box, (room_left, room_right) = rods.box, rods.room
    count, b, top = len(box.masses), box.oscillator.b, energy / box.kT
    singular = box.oscillator.singular

    def place(variable: Array) -> tuple[Array, Array, Array]:
        """|X|, K/kT and the log of K^((n-1)/2) d|X|/d(variable), up to a constant."""
        if singular:
            return b * np.exp(top - variable**2), variable**2, count * np.log(variable) - variable**2
        well = top * np.sin(variable) ** 2
        stretch = np.sqrt(np.expm1(2 * well))
        weight = count * np.log(np.cos(variable)) + np.log(np.sin(variable) / stretch) + 2 * well
        return b * stretch, top * np.cos(variable) ** 2, weight

    def variable_at(distance: float) -> float:
        well = float(box.oscillator.well(distance)) / box.kT
        if singular:
            return min(math.sqrt(max(top - well, 0)), math.sqrt(count + max(top, 0)) + 40)
        return math.asin(math.sqrt(min(well / top, 1)))

    def log_weight(variable: Array, side: int) -> Array:
        distance, _, weight = place(variable)
        for room, power in ((room_left + side * distance, rods.left), (room_right - side * distance, right)):
            weight = weight + power * np.log(np.maximum(room, 1e-300))
        return weight

    right = count - rods.left
    cells = []
    for side, near, far in ((1, -room_left, room_right), (-1, -room_right, room_left)):
        low, high = sorted((variable_at(max(near, 0)), variable_at(max(far, 0))))
        if low < high:
            cells.append((side, *_tabulate(partial(log_weight, side=side), low, high)))
    if not cells:
        raise InputError(
            f"initial.energy = {energy:g} is too low: the particles on one side push the oscillator "
            "further up its well than that"
        )
    weights = np.concatenate([log_mass for _, _, log_mass in cells])
    totals = np.exp(weights - weights.max()).cumsum()
    while True:
        which, cell = divmod(int(totals.searchsorted(random.random() * totals[-1], "right")), _GRID)
        side, edges, _ = cells[which]
        distance, kinetic, _ = place(np.array(random.uniform(edges[cell], edges[cell + 1])))
        yield side * float(distance), float(kinetic) * box.kT


def _tabulate(log_density: Callable[[Array], Array], low: float, high: float) -> tuple[Array, Array]:
    """Cell edges that cover where a density lives, and the log of each cell's mass."""
    for _ in range(3):
        edges = np.linspace(low, high, _GRID + 1)
        log_mass = log_density((edges[:-1] + edges[1:]) / 2) + math.log((high - low) / _GRID)
        alive = np.flatnonzero(log_mass > log_mass.max() - 40)
        low, high = edges[max(alive[0] - 1, 0)], edges[min(alive[-1] + 2, _GRID)]
    return edges, log_mass


def _pair_energy(box: Box, centres: Array) -> float:
    distances = np.diff(centres, prepend=-box.length / 2, append=box.length / 2)
    return float(box.pair_potential(distances).sum()) if distances.min() > 0 else math.inf


def _potential_energy(box: Box, centres: Array, left: int) -> float:
    return _pair_energy(box, centres) + float(box.oscillator.well(centres[left]))


def _draw_soft_positions(box: Box, energy: float, left: int, random: Generator) -> Array:
    """Exactly, by rejection from rods as short as the energy allows; in a crowded box, by Metropolis."""
    power = (len(box.masses) - 1) / 2
    closest = box.contact_distance / (1 + math.sqrt(energy / box.epsilon)) ** (1 / 6)
    rods = _Rods(box, left, closest, closest)
    # With no particles the weight has no upper bound, so rejection holds only if the walls are out of reach.
    bounded = power >= 0 or box.oscillator.well(max(box.length / 2 - box.wall_distance, 0)) > energy
    tries = _REJECTION_TRIES if bounded and sum(rods.room) > 0 else 0
    for centre, kinetic in islice(_oscillator_draws(rods, energy, random), tries):
        centres = rods.scatter(centre, random)
        share = 1 - _pair_energy(box, centres) / kinetic
        if share > 0 and random.random() < share**power:
            return centres
    return _metropolis(box, energy, left, random)


def _relaxed_positions(box: Box, left: int) -> Array:
    """The arrangement of least energy: even on each side, with the oscillator's place found by search."""
    half, right = box.length / 2, len(box.masses) - left
    low, high = -half, half
    for _ in range(6):
        centre = np.linspace(low, high, _GRID + 1)[1:-1]
        pairs = sum(
            (count + 1) * box.pair_potential(room / (count + 1))
            for count, room in ((left, half + centre), (right, half - centre))
        )
        best = centre[np.argmin(pairs + box.oscillator.well(centre))]
        low, high = best - (high - low) / _GRID, best + (high - low) / _GRID
    return np.append(np.linspace(-half, best, left + 2)[1:-1], np.linspace(best, half, right + 2)[:-1])


def _metropolis(box: Box, energy: float, left: int, random: Generator) -> Array:
    """Single-body moves, with steps of every size from the gap's down, so that nothing needs tuning.

    The gaps on each side are also shuffled, which costs no energy and brings in the long density waves.
    """
    power = (len(box.masses) - 1) / 2
    centres = _relaxed_positions(box, left)
    kinetic = energy - _potential_energy(box, centres, left)
    if kinetic <= 0:
        raise InputError(
            f"initial.energy = {energy:g} is too low: this crowded box holds at least {energy - kinetic:g}"
        )
    line = np.concatenate([[-box.length / 2], centres, [box.length / 2]])

    def local_energy(bodies: NDArray[np.int64], at: Array) -> Array:
        pairs = box.pair_potential(at - line[bodies - 1]) + box.pair_potential(line[bodies + 1] - at)
        return pairs + np.where(bodies == left + 1, box.oscillator.well(at), 0)

    for sweep in range(2 * _METROPOLIS_SWEEPS):
        for side in (line[: left + 2], line[left + 1 :]):
            side[1:-1] = side[0] + random.permutation(np.diff(side))[:-1].cumsum()
        # Every other body at once: their costs are independent, and only K links them.
        bodies = np.arange(1 + sweep % 2, len(line) - 1, 2)
        lower, upper = line[bodies - 1], line[bodies + 1]
        reach = (upper - lower) * 10 ** random.uniform(-2.5, 0, len(bodies))
        trial = line[bodies] + reach * random.uniform(-1, 1, len(bodies))
        costs = local_energy(bodies, trial) - local_energy(bodies, line[bodies])
        costs[(trial <= lower) | (trial >= upper)] = math.inf
        chances = np.log1p(-random.random(len(bodies)))
        for place, (cost, chance) in enumerate(zip(costs.tolist(), chances.tolist(), strict=True)):
            if cost < kinetic and chance < power * math.log1p(-cost / kinetic):
                line[bodies[place]] = trial[place]
                kinetic -= cost
    return line[1:-1]
