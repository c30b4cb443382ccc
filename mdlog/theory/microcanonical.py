"""The laws of a system with no thermostat, on the part of its energy shell that its starts can reach.

Integrating n momenta out of δ(E - H) leaves the weight K^(n/2 - 1) on positions, with K = E - U. Walkers
sample it by Metropolis moves, with a fixed seed. Each sets out from one of the starts and keeps its energy,
so an ensemble gets the mixture of its shells. Given K, the p/√m lie evenly on a sphere, so the share of K
that one of them holds has the law Beta(1/2, (n - 1)/2).

Unlike Gibbs's law, this needs U to confine only below E, as Morse's or Hénon and Heiles's does.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models.isolated import Isolated
from mdlog.models.regions.region import Region
from mdlog.models.state import State
from mdlog.theory.law import (
    LEAST_SPREAD,
    QUANTILES,
    Law,
    MicrocanonicalLaws,
    PiecewiseLaw,
    constant_law,
    sample_cdfs,
)
from mdlog.theory.volumes_sampled import MOST_DIMENSIONS

# The scatter among so many groups of walkers gives the error.
_GROUPS = 8
# The walkers' positions hold about this many numbers, within these limits on the walkers.
_VALUES, _FEWEST_WALKERS, _MOST_WALKERS = 2**16, 1024, 4096
# The first moves range over these powers of ten of the widths, to spread the walkers from one point.
_FIRST_SWEEPS, _FIRST_DECADES = 40, (-3, 0.3)
# A round is so many sweeps, and so many more for each coordinate.
_SWEEPS, _SWEEPS_PER_COORDINATE = 40, 4
_MOST_ROUNDS = 8
# The walkers have settled once no coordinate's scatter grows by more than this in a round.
_SETTLED_GROWTH = 1.15
# No valley is this much longer than the walkers' first scatter, unless it has no end.
_RUNAWAY_GROWTH = 1e9
# Measurements, and the rounds over which they are spread.
_MEASUREMENTS, _MEASURED_ROUNDS = 48, 4
# A move is a multiple of the difference between two other walkers: at most this over √n.
_STRIDE = 2.5
# Sweeps from one stretch to the next. Few coordinates need none, and one could jump a barrier there.
_STRETCH_INTERVAL = 5
# In few dimensions a move is as long as a well is wide, and could jump a barrier that the motion cannot. So
# points along it have to be on the shell too. They are the same both ways, which keeps the balance.
_FEW_COORDINATES = 4
# How many of them fall within a coordinate's first width, and later its scatter, and the most on one move.
_WAYPOINTS_PER_WIDTH, _WAYPOINTS_PER_SCATTER, _MOST_WAYPOINTS = 16, 6, 128


class _ShellWalkers:
    """positions[walker, coordinate], each on its own shell and in its own region."""

    def __init__(self, model: Isolated, starts: Sequence[State]) -> None:
        self.system, self.partition, self.count = model.system, model.partition, model.degrees_of_freedom
        self.random = np.random.default_rng(0)
        size = int(np.clip(_VALUES // self.count, _FEWEST_WALKERS, _MOST_WALKERS)) // _GROUPS * _GROUPS
        chosen = [starts[walker * len(starts) // size] for walker in range(size)]
        self.positions = self.system.wrap([start.positions for start in chosen])
        # A Region of no cells has the bounds alone.
        self.space = Region(self.partition, (), self.positions[0].copy())
        self.cells = self.partition.cells(self.positions)
        self.kinetic = np.square([start.momenta for start in chosen]) @ (0.5 / model.momentum_masses)
        self.energies = self.kinetic + self.space.potential(self.positions)
        widths = self.space.widths(self.space.point, model.thermal_scale(starts))
        self.spacing = widths / _WAYPOINTS_PER_WIDTH
        for _ in range(_FIRST_SWEEPS):
            sizes = widths * 10 ** self.random.uniform(*_FIRST_DECADES, (size, 1))
            self._move(slice(None), sizes * self.random.standard_normal(self.positions.shape))

    def sweep(self, times: int) -> None:
        """Each half moves by differences within the other, which fit any scale or tilt of a valley."""
        half = len(self.positions) // 2
        sides = (slice(half), slice(half, None))
        self.spacing = self.scatter() / _WAYPOINTS_PER_SCATTER
        for time in range(times):
            for own, other in (sides, sides[::-1]):
                if self.count > _FEW_COORDINATES and time % _STRETCH_INTERVAL == 0:
                    self._stretch(own, self.positions[other].mean(axis=0))
                first, second = self.positions[other][self.random.integers(half, size=(2, half))]
                # The short steps serve a walker whose own shell is far smaller than the others'.
                stride = _STRIDE / math.sqrt(self.count) * self.random.random((half, 1)) ** 1.5
                self._move(own, stride * self.system.wrap(first - second))

    def scatter(self) -> Array:
        return np.abs(self.positions - self.positions.mean(axis=0)).mean(axis=0)

    def _stretch(self, some: slice, centre: Array) -> None:
        """All but the angles, away from a centre or towards it, which changes K fast."""
        offsets, straight = self.positions[some] - centre, np.equal(self.system.periods, 0)
        logarithms = self.random.standard_normal(len(offsets)) / math.sqrt(self.count)
        self._move(some, offsets * straight * np.expm1(logarithms)[:, None], straight.sum() * logarithms)

    def _move(self, some: slice, steps: Array, log_jacobian: Array | float = 0.0) -> None:
        positions, kinetic = self.positions[some], self.kinetic[some]
        walkers = np.arange(len(self.positions))[some]
        trial = self._kinetic(walkers, positions + steps)
        with np.errstate(all="ignore"):
            gain = (
                np.where(kinetic > 0, (self.count / 2 - 1) * np.log(trial / kinetic), np.inf) + log_jacobian
            )
        taken = np.flatnonzero((trial > 0) & (gain > -self.random.standard_exponential(len(trial))))
        if self.count <= _FEW_COORDINATES:
            taken = taken[self._unobstructed(walkers[taken], steps[taken])]
        positions[taken], kinetic[taken] = self.system.wrap(positions[taken] + steps[taken]), trial[taken]

    def _unobstructed(self, walkers: NDArray[np.int64], steps: Array) -> NDArray[np.bool_]:
        counts = np.fmin(np.abs(steps / self.spacing).max(axis=1), _MOST_WAYPOINTS).astype(int)
        move = np.repeat(np.arange(len(walkers)), counts)
        shares = (np.arange(len(move)) - (np.cumsum(counts) - counts)[move] + 1) / (counts[move] + 1)
        points = self.positions[walkers[move]] + shares[:, None] * steps[move]
        return np.bincount(move[self._kinetic(walkers[move], points) <= 0], minlength=len(walkers)) == 0

    def _kinetic(self, walkers: NDArray[np.int64], positions: Array) -> Array:
        """What these walkers would have there. It is not positive where they cannot be."""
        kinetic = self.energies[walkers] - self.space.potential(positions)
        within = (self.partition.cells(positions) == self.cells[walkers]).all(axis=-1)
        return np.where(within & np.isfinite(kinetic), kinetic, 0)


def sampled_laws(model: Isolated, starts: Sequence[State]) -> MicrocanonicalLaws:
    count = model.degrees_of_freedom
    if count > MOST_DIMENSIONS:
        raise InputError(f"it is computed for at most {MOST_DIMENSIONS} degrees of freedom")
    sweeps = _SWEEPS + _SWEEPS_PER_COORDINATE * count
    with np.errstate(all="ignore"):
        walkers = _ShellWalkers(model, starts)
        if not walkers.kinetic.any():
            raise InputError("the system is at rest, with no energy to move")
        _settle(walkers, sweeps)
        kinetic = np.empty((_MEASUREMENTS, *walkers.kinetic.shape))
        positions = np.empty((_MEASUREMENTS, *walkers.positions.shape))
        before = walkers.scatter()
        for time in range(_MEASUREMENTS):
            walkers.sweep(_MEASURED_ROUNDS * sweeps // _MEASUREMENTS)
            kinetic[time], positions[time] = walkers.kinetic, walkers.positions
        if not np.all(walkers.scatter() <= _SETTLED_GROWTH**_MEASURED_ROUNDS * before):
            raise _not_confined()
    energy = _sampled_law(kinetic, (0.0, math.inf))
    ranges = [
        (-period / 2, period / 2) if period else pair
        for period, pair in zip(model.system.periods, model.system.bounds, strict=True)
    ]
    return MicrocanonicalLaws(
        energy,
        _sampled_law(np.sqrt(2 * kinetic), (0.0, math.inf)) if count == 1 else _speed_law(energy, count),
        2 * float(kinetic.mean()) / count,
        tuple(map(_sampled_law, np.moveaxis(positions, -1, 0), ranges)),
    )


def _speed_law(kinetic: Law, momenta: int) -> Law:
    """The law of one |p|/√m, among two or more momenta that share a kinetic energy of this law."""
    energies = kinetic.quantile((np.arange(QUANTILES // 4) + 0.5) / (QUANTILES // 4))
    speeds = np.linspace(0, math.sqrt(2 * energies[-1]), QUANTILES + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.fmin(speeds[:, None] ** 2 / (2 * energies), 1)
    cdf = special.betainc(0.5, (momenta - 1) / 2, shares).mean(axis=1)
    return PiecewiseLaw(speeds, cdf, (0.0, math.inf), kinetic.error)


def _settle(walkers: _ShellWalkers, sweeps: int) -> None:
    """Along a direction in which U stays below E, the walkers drive each other apart without end."""
    first = walkers.scatter()
    for _ in range(_MOST_ROUNDS):
        before = walkers.scatter()
        walkers.sweep(sweeps)
        if np.all(walkers.scatter() <= _SETTLED_GROWTH * before):
            return
        if np.any(walkers.scatter() > _RUNAWAY_GROWTH * first):
            break
    raise _not_confined()


def _not_confined() -> InputError:
    return InputError(
        "system.potential does not confine the system at this energy: give a coordinate walls with "
        "system.bounds, or say with system.periods that it is an angle"
    )


def _sampled_law(values: Array, support: tuple[float, float]) -> Law:
    """From values[time, walker]."""
    if np.ptp(values) <= LEAST_SPREAD * abs(values.max()):
        return constant_law(float(values.max()))
    points, cdfs, drift = sample_cdfs(values.reshape(len(values), -1, _GROUPS).swapaxes(1, 2))
    scatter = 3 * float(cdfs.std(axis=0, ddof=1).max()) / math.sqrt(_GROUPS)
    return PiecewiseLaw(points, cdfs.mean(axis=0), support, max(scatter, drift))
