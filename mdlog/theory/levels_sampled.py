"""Levels of a potential in many dimensions, by population annealing with a fixed seed.

Walkers start hot, so that they cover every well, and are cooled by resampling. A move adds a multiple of
the difference between two other walkers (differential evolution), which fits any scale or tilt of a valley.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mdlog.errors import InputError
from mdlog.theory.levels import BINS, Levels, NoGibbsLaw, Potential
from mdlog.theory.quadrature import Array

MOST_DIMENSIONS = 64

# Independent populations, whose scatter gives the error.
_FAMILIES = 8
_FIRST_TEMPERATURE = 30.0
_SWEEPS = 400
_MOST_STAGES = 400
_MOST_MEASUREMENTS = 5
_WANTED_ERROR = 0.01


class _Walkers:
    """Positions [family, walker, coordinate] and their energies."""

    def __init__(self, potential: Potential, dimensions: int) -> None:
        self.potential, self.random = potential, np.random.default_rng(0)
        size = 512 if dimensions <= 16 else 256
        cloud = self.random.standard_normal((_FAMILIES, size, dimensions))
        # The widest cloud that is not far above the lowest one.
        scales = np.logspace(-30, 30, 121)
        heights = np.sort(potential(scales[:, None, None] * cloud[0, :64]), axis=1)[:, 8]
        fitting = np.flatnonzero(heights <= heights.min() + _FIRST_TEMPERATURE * dimensions)
        if fitting[-1] == len(scales) - 1 or not np.isfinite(heights.min()):
            raise NoGibbsLaw()
        self.positions = scales[fitting[-1] + 1] * cloud
        self.energies = potential(self.positions)
        self.stride = 1 / math.sqrt(dimensions)

    def _propose(self, own: Array, guides: Array) -> tuple[Array, Array, NDArray[np.int64]]:
        """Steps, the log of each one's Jacobian, and the walkers whose step depends on the stride."""
        random, (size, dimensions) = self.random, own.shape[1:]
        striding, leaping, stretching = np.split(random.permutation(size), [size // 2, 3 * size // 4])
        scales = self.stride * random.uniform(0.2, 1.8, (size, 1)) * np.ones(dimensions)
        # A whole difference, in one coordinate or in all, carries a walker from one well to another.
        scales[leaping] = np.eye(dimensions)[random.integers(dimensions, size=len(leaping))]
        scales[leaping[::4]] = 1
        steps = scales * (guides[:, random.permutation(size)] - guides[:, random.permutation(size)])
        # A stretch about the guides' centre changes the energy fast.
        log_stretch = np.zeros(size)
        log_stretch[stretching] = random.normal(0, 1 / math.sqrt(dimensions), len(stretching))
        offsets = own[:, stretching] - guides.mean(axis=1, keepdims=True)
        steps[:, stretching] = offsets * np.expm1(log_stretch[stretching, None])
        return steps, dimensions * log_stretch, striding

    def sweep(self, beta: float, *, tune: bool) -> None:
        """One Metropolis move for each walker: one half of a family moves, guided by the other."""
        halves = np.split(self.positions, 2, axis=1)
        for own, guides, energies in zip(
            halves, halves[::-1], np.split(self.energies, 2, axis=1), strict=True
        ):
            steps, log_jacobian, striding = self._propose(own, guides)
            trial = self.potential(own + steps)
            with np.errstate(invalid="ignore"):
                taken = beta * (trial - energies) - log_jacobian < self.random.standard_exponential(
                    trial.shape
                )
            own += steps * taken[..., None]
            np.copyto(energies, trial, where=taken)
            if tune:
                self.stride = min(self.stride * math.exp(taken[:, striding].mean() - 0.25), 1.0)
        if self.energies.min() < -1e13:
            raise NoGibbsLaw("has no lower bound")
        if np.abs(self.positions).max() > 1e35:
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
            marks = (np.arange(size) + self.random.random()) / size * cumulative[-1]
            kept = self.random.permutation(np.searchsorted(cumulative, marks))
            self.positions[family], self.energies[family] = (
                self.positions[family, kept],
                self.energies[family, kept],
            )
        return beta + step

    def spread(self) -> Array:
        return np.median(
            np.abs(self.positions - np.median(self.positions, axis=1, keepdims=True)), axis=(0, 1)
        )


def sampled_levels(potential: Potential, dimensions: int) -> Levels:
    if dimensions > MOST_DIMENSIONS:
        raise InputError(
            f"the Gibbs law of the energy is computed for at most {MOST_DIMENSIONS} degrees of freedom"
        )
    walkers, beta = _Walkers(potential, dimensions), 0.0
    if not np.isfinite(walkers.energies.min(axis=1)).all():
        raise NoGibbsLaw("is undefined almost everywhere")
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
    for _ in range(_MOST_MEASUREMENTS):
        levels = _measure(walkers)
        if levels.error < _WANTED_ERROR:
            break
    return levels


def _measure(walkers: _Walkers) -> Levels:
    spread = walkers.spread()
    energies = np.empty((_SWEEPS // 2, *walkers.energies.shape))
    for row in energies:
        walkers.sweep(1.0, tune=False)
        walkers.sweep(1.0, tune=False)
        row[:] = walkers.energies
    # Along a flat direction the walkers drive each other apart without end.
    if np.any(walkers.spread() > 5 * spread):
        raise NoGibbsLaw()
    edges = energies.min() + np.ptp(energies) * np.linspace(0, 1, BINS + 1) ** 2
    counts = np.array([np.histogram(energies[:, family], edges)[0] for family in range(_FAMILIES)])
    cdfs = np.cumsum(counts, axis=1) / counts[0].sum()
    scatter = 3 * cdfs.std(axis=0, ddof=1).max() / math.sqrt(_FAMILIES)
    # A drift that all the families share would not show in their scatter.
    early, late = (np.cumsum(np.histogram(half, edges)[0]) / half.size for half in np.split(energies, 2))
    with np.errstate(divide="ignore"):
        log_volumes = np.log(counts.sum(axis=0)) + (edges[:-1] + edges[1:]) / 2 - edges[0]
    return Levels(edges, log_volumes, float(max(scatter, np.abs(early - late).max())))
