"""The configuration volumes of a potential in many dimensions, by population annealing with a fixed seed.

Walkers start hot, and are cooled by resampling. A move adds a multiple of the difference between two other
walkers (differential evolution), which fits any scale or tilt of a valley, or maps one known well on another.
Each family starts in a well of its own, so weights that the moves cannot settle show in the error.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array
from mdlog.theory.law import QUANTILES, Law, PiecewiseLaw, sample_cdfs
from mdlog.theory.volumes import LOWEST_POTENTIAL, ConfigurationVolumes, NoGibbsLaw, ScaledRegion, bin_edges
from mdlog.theory.wells import Wells

MOST_DIMENSIONS = 64

# Independent populations, whose scatter gives the error.
_FAMILIES = 8
_FIRST_TEMPERATURE = 30.0
# In kT for each coordinate.
_HIGHEST_START = 300.0
_SWEEPS = 400
_MOST_STAGES = 400
_MOST_MEASUREMENTS = 5
_WANTED_ERROR, _WANTED_POSITION_ERROR = 0.005, 0.03
# Positions are kept after every so many measurements of the energy.
_POSITION_INTERVAL = 8
# Families whose cdfs differ by more than this are not in equilibrium, and any one of them may be right.
_DISAGREEMENT = 0.2
# The least range of energies, in kT, for a potential that is flat between its walls.
_LEAST_RANGE = 1e-6
# Walkers that get this far, or whose scatter grows by this factor in one measurement, are not confined.
_FURTHEST_POSITION, _MOST_WIDENING = 1e35, 5


class _Walkers:
    """Positions [family, walker, coordinate] and their energies."""

    def __init__(self, space: ScaledRegion, wells: Wells) -> None:
        self.space, self.wells, self.random = space, wells, np.random.default_rng(0)
        # The coordinates that are not angles.
        self.straight, dimensions = space.periods == 0, len(space.periods)
        size = 512 if dimensions <= 16 else 256
        # The wells are in order of their distance from the lowest, and the families cover that range.
        centres = wells.minima[np.linspace(0, len(wells.minima) - 1, _FAMILIES).round().astype(int), None]
        offsets = self.random.standard_normal((_FAMILIES, size, dimensions))
        offsets *= space.widths(wells.minima[0], _FIRST_TEMPERATURE)
        ceiling = space.potential(centres) + _HIGHEST_START * dimensions
        while True:
            # A well at a wall has room on one side only.
            beyond = (centres + offsets < space.low) | (centres + offsets > space.high)
            offsets[beyond] *= -1
            outside = ~(space.potential(centres + offsets) <= ceiling)
            if not outside.any():
                break
            offsets[outside] *= 0.7
        self.positions = space.wrap(centres + offsets)
        self.energies = space.potential(self.positions)
        self.stride = 1 / math.sqrt(dimensions)

    def _propose(self, own: Array, guides: Array) -> tuple[Array, Array, NDArray[np.int64]]:
        """Steps, the log of each one's Jacobian, and the walkers whose step depends on the stride."""
        random, (size, dimensions) = self.random, own.shape[1:]
        striding, leaping, stretching = np.split(random.permutation(size), [size // 2, 3 * size // 4])
        scales = self.stride * random.uniform(0.2, 1.8, (size, 1)) * np.ones(dimensions)
        # A whole difference, in one coordinate or in all, carries a walker from one well to another.
        scales[leaping] = np.eye(dimensions)[random.integers(dimensions, size=len(leaping))]
        scales[leaping[::4]] = 1
        differences = guides[:, random.permutation(size)] - guides[:, random.permutation(size)]
        steps = scales * self.space.wrap(differences)
        # A stretch about the guides' centre changes the energy fast.
        log_stretch = np.zeros(size)
        log_stretch[stretching] = random.normal(0, 1 / math.sqrt(dimensions), len(stretching))
        offsets = own[:, stretching] - guides.mean(axis=1, keepdims=True)
        steps[:, stretching] = offsets * np.expm1(log_stretch[stretching, None]) * self.straight
        log_jacobian = self.straight.sum() * log_stretch
        if not self.straight.all():
            # Coupled rotors turn together far more freely than one by one.
            turning = stretching[:: 1 + self.straight.any()]
            steps[:, turning] = random.uniform(-0.5, 0.5, (len(turning), 1)) ** 3 * 4 * self.space.periods
            log_jacobian[turning] = 0
        if len(self.wells.minima) > 1:
            hopping = leaping[::2]
            steps[:, hopping], log_jacobian[hopping] = self._hop(own[:, hopping])
        return steps, log_jacobian, striding

    def _hop(self, own: Array) -> tuple[Array, Array]:
        """Steps that map one well on another, and their log Jacobians. A map is as likely as its inverse."""
        minima, widths = self.wells
        pairs = self.random.integers(len(minima), size=(own.shape[1], 2))
        pairs[::2, 0], pairs[::2, 1] = 0, self.random.integers(1, len(minima), size=len(pairs[::2]))
        source, target = self.random.permuted(pairs, axis=1).T
        ratios = np.where(self.straight, widths[target] / widths[source], 1)
        return minima[target] + (own - minima[source]) * ratios - own, np.log(ratios).sum(axis=1)

    def sweep(self, beta: float, *, tune: bool) -> None:
        """One Metropolis move for each walker: one half of a family moves, guided by the other."""
        halves = np.split(self.positions, 2, axis=1)
        for own, guides, energies in zip(
            halves, halves[::-1], np.split(self.energies, 2, axis=1), strict=True
        ):
            steps, log_jacobian, striding = self._propose(own, guides)
            trial = self.space.potential(own + steps)
            with np.errstate(invalid="ignore"):
                taken = beta * (trial - energies) - log_jacobian < self.random.standard_exponential(
                    trial.shape
                )
            own += steps * taken[..., None]
            if not self.straight.all():
                own[:] = self.space.wrap(own)
            np.copyto(energies, trial, where=taken)
            if tune:
                self.stride = min(self.stride * math.exp(taken[:, striding].mean() - 0.25), 1.0)
        if self.energies.min() < LOWEST_POTENTIAL:
            raise NoGibbsLaw("has no lower bound")
        if np.abs(self.positions).max() > _FURTHEST_POSITION:
            raise NoGibbsLaw()

    def cool(self, beta: float) -> float:
        """Resample towards beta = 1, by a step that keeps most walkers. Return the new beta."""
        step = 1 - beta
        heights = self.energies - self.energies.min(axis=1, keepdims=True)
        while True:
            weights = np.exp(-step * heights)
            if weights.mean() ** 2 >= 0.7 * np.mean(weights**2) * np.isfinite(heights).mean():
                break
            step /= 1.5
        size = weights.shape[1]
        for family, cumulative in enumerate(np.cumsum(weights, axis=1)):
            thresholds = (np.arange(size) + self.random.random()) / size * cumulative[-1]
            kept = self.random.permutation(np.searchsorted(cumulative, thresholds))
            self.positions[family], self.energies[family] = (
                self.positions[family, kept],
                self.energies[family, kept],
            )
        return beta + step

    def mean_deviation(self) -> Array:
        return np.abs(self.positions - np.median(self.positions, axis=(0, 1))).mean(axis=(0, 1))


def sampled_volumes(space: ScaledRegion, wells: Wells | None) -> ConfigurationVolumes:
    if wells is None:
        raise NoGibbsLaw("has no lower bound")
    if not space.region.confines(space.temperature):
        raise NoGibbsLaw()
    walkers, beta = _Walkers(space, wells), 0.0
    for _ in range(_MOST_STAGES):
        beta = walkers.cool(beta)
        for _ in range(8):
            walkers.sweep(beta, tune=True)
        if beta >= 1 - 1e-12:
            break
    else:
        raise NoGibbsLaw("has no minimum that could be found")
    for _ in range(_SWEEPS // 3):
        walkers.sweep(1.0, tune=True)
    # In many dimensions the walkers lag behind the cooling, and need longer to settle.
    measurements = []
    for count in range(1, _MOST_MEASUREMENTS + 1):
        measurements.append(_measure(walkers))
        energies, positions = map(np.concatenate, zip(*measurements[count // 2 :], strict=True))
        volumes = _tabulate(energies, positions, space)
        if volumes.error < _WANTED_ERROR and volumes.position_error < _WANTED_POSITION_ERROR:
            break
    return volumes


def _measure(walkers: _Walkers) -> tuple[Array, Array]:
    """energies[time, family, walker], and positions[time, family, walker, coordinate] at fewer times."""
    deviation = walkers.mean_deviation()
    energies = np.empty((_SWEEPS // 2, *walkers.energies.shape))
    positions = []
    for count, row in enumerate(energies, 1):
        walkers.sweep(1.0, tune=False)
        walkers.sweep(1.0, tune=False)
        row[:] = walkers.energies
        if count % _POSITION_INTERVAL == 0:
            positions.append(walkers.positions.copy())
    # Along a flat direction the walkers drive each other apart without end.
    if np.any(walkers.mean_deviation() > _MOST_WIDENING * deviation):
        raise NoGibbsLaw()
    return energies, np.array(positions)


def _tabulate(energies: Array, positions: Array, space: ScaledRegion) -> ConfigurationVolumes:
    edges = bin_edges(energies.min(), max(np.ptp(energies), _LEAST_RANGE), 2)
    counts = np.array([np.histogram(energies[:, family], edges)[0] for family in range(_FAMILIES)])
    cdfs = np.cumsum(counts, axis=1) / counts[0].sum()
    scatter = 3 * cdfs.std(axis=0, ddof=1).max() / math.sqrt(_FAMILIES)
    # A drift that all the families share would not show in their scatter.
    early, late = (np.cumsum(np.histogram(half, edges)[0]) / half.size for half in np.split(energies, 2))
    with np.errstate(divide="ignore"):
        log_volumes = np.log(counts.sum(axis=0)) + (edges[:-1] + edges[1:]) / 2 - edges[0]
    error = max(scatter, np.abs(early - late).max(), _disagreement(cdfs))
    laws = map(_position_law, np.moveaxis(positions, -1, 0), space.ranges)
    return ConfigurationVolumes(edges, log_volumes, float(error), tuple(laws))


def _disagreement(cdfs: Array) -> float:
    apart = float(np.ptp(cdfs, axis=0).max())
    return apart if apart > _DISAGREEMENT else 0.0


def _position_law(values: Array, support: tuple[float, float]) -> Law:
    """From one coordinate's values[time, family, walker]."""
    points, cdfs, drift = sample_cdfs(values)
    # Wider than for the energy, since it has to hold for every coordinate at once.
    scatter = 4 * cdfs.std(axis=0, ddof=1).max() / math.sqrt(_FAMILIES)
    error = max(scatter, drift, _disagreement(cdfs)) + 1 / QUANTILES
    return PiecewiseLaw(points, cdfs.mean(axis=0), support, float(min(error, 1)))
