"""Levels of a potential in many dimensions, by population annealing with a fixed seed.

Walkers start hot, so that they cover every well, and are cooled by resampling. A move adds a multiple of
the difference between two other walkers (differential evolution), which fits any scale or tilt of a valley.
"""

import math

import numpy as np

from mdlog.theory.levels import BINS, Levels, NoGibbsLaw, Potential
from mdlog.theory.quadrature import Array

# Independent populations, whose scatter gives the error.
_FAMILIES = 8
_FIRST_TEMPERATURE = 30.0
_SWEEPS = 600
_MOST_STAGES = 400


class _Walkers:
    """Positions [family, walker, coordinate] and their energies."""

    def __init__(self, potential: Potential, dimensions: int) -> None:
        self.potential, self.random = potential, np.random.default_rng(0)
        size = max(512 if dimensions <= 16 else 256, 4 * dimensions)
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

    def sweep(self, beta: float, *, tune: bool) -> None:
        """One Metropolis move for each walker: one half of a family moves, guided by the other."""
        size, dimensions = self.positions.shape[1:]
        halves = slice(0, size // 2), slice(size // 2, size)
        for moving, guiding in (halves, halves[::-1]):
            guides, own, energies = (
                self.positions[:, guiding],
                self.positions[:, moving],
                self.energies[:, moving],
            )
            step = (
                guides[:, self.random.permutation(size // 2)] - guides[:, self.random.permutation(size // 2)]
            )
            scales = self.stride * self.random.uniform(0.2, 1.8, (size // 2, 1)) * np.ones(dimensions)
            # A whole difference, in one coordinate or in all, carries a walker from one well to another.
            leapers = self.random.choice(size // 2, size // 8, replace=False)
            scales[leapers] = np.arange(dimensions) == self.random.integers(
                dimensions, size=(len(leapers), 1)
            )
            scales[leapers[::4]] = 1
            step *= scales
            trial = self.potential(own + step)
            with np.errstate(invalid="ignore"):
                taken = beta * (trial - energies) < self.random.standard_exponential(trial.shape)
            own += step * taken[..., None]
            np.copyto(energies, trial, where=taken)
            if tune:
                self.stride = min(self.stride * math.exp(taken.mean() - 0.3), 1.0)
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
