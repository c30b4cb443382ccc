"""Random starts for smooth models: uniform on the energy shell, by Metropolis moves.

Integrating N momenta out of δ(E - H) leaves the weight K^(N/2 - 1) on positions, where K is the kinetic
energy that remains. In Method II the shift Y = X - g(x, p) has unit Jacobian and takes g out of H.
Y ranges over many decades, so it is held as ρ = ln|Y|, with Jacobian exp(f ρ), and a direction.

A pool of walkers is brought to equilibrium once for each model and energy. A draw picks one by its seed and
moves it further, so that hundreds of draws cost little more than one.
"""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING

import numpy as np

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.models.formulas.expression import Expression, evaluate_at
from mdlog.models.oscillator import LogOscillator
from mdlog.models.regions.region import Region

if TYPE_CHECKING:
    from numpy.random import Generator


_WALKERS = 512
_MOVES_PER_DRAW = 20
# The moves that bring the pool to equilibrium: so many, and so many more for each coordinate.
_FIRST_MOVES, _FIRST_MOVES_PER_COORDINATE = 300, 20
# A move shifts about this many coordinates, but at most this share of them.
_COORDINATES_PER_MOVE, _MOST_SHARE_MOVED = 4, 0.6
# The sizes of moves range over this many decades on either side of the widths.
_MOVE_DECADES = 0.8
# How many positions, and how many distances of the oscillator, are tried for the first walker.
_TRIAL_POSITIONS, _TRIAL_DISTANCES = 256, 2000
# In ln|Y|, those distances run from this far beyond the reach to this far, and n more, within it.
_BEYOND_REACH, _WITHIN_REACH = 2, 30
# A walker outside the shell is drawn in by this factor, and to the centre from below this share of a width.
_SHRINK, _LEAST_OFFSET = 0.7, 1e-9
_CACHED_SHELLS = 8


def draw(
    region: Region,
    kT: float,
    energy: float,
    seed: int,
    oscillator: LogOscillator | None = None,
    h: Expression | None = None,
) -> tuple[Array, Array]:
    """Positions and momenta on the shell: the system's, and then Y and P if there is an oscillator.

    `h` is the coupling of Method I, in which Y is X itself.
    """
    random = np.random.default_rng(checks.random_seed("initial.seed", seed))
    energy = checks.finite("initial.energy", energy)
    # The walkers depend on where the search set out, and a draw must not depend on earlier ones.
    return _shell(region.point.tobytes(), region, oscillator, h, kT, energy).draw(random)


class _Shell:
    """A walker is a row: x, then with an oscillator ρ and a normal vector that gives Y's direction."""

    def __init__(
        self, region: Region, oscillator: LogOscillator | None, h: Expression | None, kT: float, energy: float
    ) -> None:
        self.region, self.oscillator, self.h, self.energy = region, oscillator, h, energy
        system = region.system
        self.count = len(system.masses)
        self.dimensions = oscillator.dimensions if oscillator else 0
        self.masses = np.array(system.masses + ((oscillator.mass,) * self.dimensions if oscillator else ()))
        random = np.random.default_rng(0)
        centre, self.widths = self._seed_walker(kT, random)
        moves = _FIRST_MOVES + _FIRST_MOVES_PER_COORDINATE * len(centre)
        self.pool = self._move(self._scatter(centre, random), moves, random)

    def draw(self, random: Generator) -> tuple[Array, Array]:
        walker = self._move(self.pool[random.integers(_WALKERS, size=1)], _MOVES_PER_DRAW, random)
        kinetic = self.energy - self._potential(walker)[0]
        direction = random.standard_normal(len(self.masses))
        momenta = direction * np.sqrt(2 * self.masses * kinetic / (direction @ direction))
        positions = self.region.system.wrap(walker[0, : self.count])
        return np.append(positions, self._offset(walker) if self.oscillator else []), momenta

    def _offset(self, walkers: Array) -> Array:
        direction = walkers[:, self.count + 1 :]
        return direction * (np.exp(walkers[:, self.count]) / np.linalg.norm(direction, axis=1))[:, None]

    def _potential(self, walkers: Array) -> Array:
        x = walkers[:, : self.count]
        potential = self.region.potential(x)
        if self.oscillator:
            potential += self.oscillator.well(np.exp(walkers[:, self.count]))
            if self.h is not None:
                potential += evaluate_at(self.h, x=x, X=self._offset(walkers))
        return potential

    def _log_weight(self, walkers: Array) -> Array:
        with np.errstate(all="ignore"):
            weight = (len(self.masses) / 2 - 1) * np.log(self.energy - self._potential(walkers))
        if self.oscillator:
            direction = walkers[:, self.count + 1 :]
            weight += self.dimensions * walkers[:, self.count] - np.square(direction).sum(axis=1) / 2
        return np.where(np.isfinite(weight), weight, -np.inf)

    def _seed_walker(self, kT: float, random: Generator) -> tuple[Array, Array]:
        """A walker inside the shell, and the size of a good move in each of its coordinates."""
        potential = self.region.potential
        trials = random.standard_normal((_TRIAL_POSITIONS, self.count))
        trials *= 10 ** random.uniform(-1, 1, (_TRIAL_POSITIONS, 1))
        trials = np.concatenate([np.zeros((1, self.count)), np.sort(trials), np.sort(np.abs(trials))])
        values = np.nan_to_num(potential(trials), posinf=np.inf, neginf=np.inf)
        # These trials suit reduced units. The region's own point suits any.
        suited = values.min() <= potential(self.region.point) + self.count * kT
        x = self.region.lowest_point(kT, trials[values.argmin()] if suited else None)
        if x is None or not np.isfinite(potential(x)):
            raise InputError(
                "found no minimum of system.potential to draw around: give an explicit start, or walls "
                "with system.bounds"
            )
        walker, spare = x, self.energy - float(potential(x))
        rise = abs(spare) / len(self.masses)
        if oscillator := self.oscillator:
            if abs(spare) > limits.MAX_OSCILLATOR_ENERGY * kT:
                raise InputError(
                    f"initial.energy is {spare / kT:g} kT from the potential's minimum, past the limit of "
                    f"±{limits.MAX_OSCILLATOR_ENERGY:g} kT"
                )
            rise = kT if oscillator.singular else min(kT, rise)
            # The likeliest of a range of distances, from well inside the reach out to the reach itself.
            reach = math.log(oscillator.b) + spare / (self.dimensions * kT)
            walkers = np.tile(np.concatenate([x, [0], np.ones(self.dimensions)]), (_TRIAL_DISTANCES, 1))
            walkers[:, self.count] = reach - np.linspace(
                -_BEYOND_REACH, _WITHIN_REACH + self.count, len(walkers)
            )
            walker = walkers[self._log_weight(walkers).argmax()]
        if self._log_weight(walker[None])[0] == -np.inf:
            raise InputError(
                f"initial.energy = {self.energy:g} is too low: the least potential energy found is "
                f"{self._potential(walker[None])[0]:.6g}"
            )
        moves = [self.region.widths(x, rise)]
        if self.oscillator:
            moves += [np.array([2 / self.dimensions]), np.ones(self.dimensions)]
        return walker, np.concatenate(moves)

    def _scatter(self, centre: Array, random: Generator) -> Array:
        """Walkers spread about as widely as they will end up, each drawn in until it is inside the shell."""
        offsets = _SHRINK * self.widths * random.standard_normal((_WALKERS, len(centre)))
        while (outside := self._log_weight(centre + offsets) == -np.inf).any():
            offsets[outside] *= np.where(np.abs(offsets[outside]) > _LEAST_OFFSET * self.widths, _SHRINK, 0)
        return centre + offsets

    def _move(self, walkers: Array, moves: int, random: Generator) -> Array:
        """Each move shifts a few coordinates, by a step of any size from short to well-hopping."""
        weights = self._log_weight(walkers)
        share = min(_MOST_SHARE_MOVED, _COORDINATES_PER_MOVE / walkers.shape[1])
        for _ in range(moves):
            sizes = 10 ** random.uniform(-_MOVE_DECADES, _MOVE_DECADES, (len(walkers), 1)) * self.widths
            trials = walkers + sizes * random.standard_normal(walkers.shape) * (
                random.random(walkers.shape) < share
            )
            trial_weights = self._log_weight(trials)
            taken = trial_weights > weights - random.standard_exponential(len(walkers))
            walkers[taken], weights[taken] = trials[taken], trial_weights[taken]
        return walkers


@functools.lru_cache(_CACHED_SHELLS)
def _shell(
    _point: bytes,
    region: Region,
    oscillator: LogOscillator | None,
    h: Expression | None,
    kT: float,
    energy: float,
) -> _Shell:
    return _Shell(region, oscillator, h, kT, energy)
