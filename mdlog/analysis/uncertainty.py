"""Error bars for time averages of correlated series, by batch means.

Each replica's run is cut into batches. Their scatter gives the error of that replica's average, and is
widened by (1 + r)/(1 - r) if successive batches still have a correlation r. The scatter between replicas is
a second estimate of the same error, and the larger of the two counts.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mdlog.engines.base import Histogram
from mdlog.theory.law import Law

Array = NDArray[np.float64]

_BATCHES = 32
_MOST_CORRELATION = 0.9
# An upper bound on a distance has only to hold at the one point where the true difference peaks. A lower
# bound, and a disagreement between replicas, can be met by chance at any point, so they are stricter.
_UPPER_LEVEL, _LOWER_LEVEL, _DISAGREEMENT_LEVEL = 0.99, 0.9995, 0.9999


class Measured(NamedTuple):
    """A value and its standard error, which is None where there is too little to tell."""

    value: float
    error: float | None


class Distance(NamedTuple):
    """A KS distance as seen, and bounds on the one that an endless run would have."""

    value: float
    low: float
    high: float


class _Averages:
    """The averages of several observables, from their totals[group, block, k] and sizes[group, block]."""

    def __init__(self, totals: NDArray[np.float64] | NDArray[np.int64], sizes: NDArray[np.int64]) -> None:
        groups, blocks = sizes.shape
        batches = min(blocks, _BATCHES)
        firsts = np.arange(batches) * blocks // batches
        totals, sizes = np.add.reduceat(totals, firsts, axis=1), np.add.reduceat(sizes, firsts, axis=1)
        own_sizes = np.maximum(sizes.sum(axis=1), 1)[:, None]
        self.weights = own_sizes[:, 0] / own_sizes.sum()
        self.own = totals.sum(axis=1) / own_sizes
        self.mean = self.weights @ self.own
        residuals = (totals - sizes[..., None] * self.own[:, None]) / own_sizes[..., None]
        squares = np.square(residuals).sum(axis=1)
        lagged = float(np.sum(residuals[:, 1:] * residuals[:, :-1]))
        # Measured about the batches' own mean, a correlation r comes out too low by (1 + 4r)/batches.
        seen = lagged / (squares.sum() or 1)
        self.correlation = seen + (1 + 4 * seen) / batches
        bounded = min(max(self.correlation, 0), _MOST_CORRELATION)
        widening = (1 + bounded) / (1 - bounded)
        # Variances: of each group's own average, and of the pooled one by the two estimates.
        self.own_variance = squares * widening * batches / max(batches - widening, batches / 2)
        self.within = self.weights**2 @ self.own_variance
        self.between = self.weights**2 @ np.square(self.own - self.mean) * groups / max(groups - 1, 1)
        self.variance = np.maximum(self.within, self.between)
        self.freedom = max((batches - 1) / widening, 1)


def mean_square(histogram: Histogram) -> Measured | None:
    """The time average of the counted values' squares."""
    sizes = histogram.counts.sum(axis=2)
    if not sizes.any():
        return None
    averages = _Averages(histogram.squares[..., None], sizes)
    return Measured(float(averages.mean[0]), math.sqrt(averages.variance[0]) if sizes.shape[1] >= 4 else None)


class Sampled:
    """How well a run has sampled one quantity.

    `effective_size` is the number of independent draws that would be as precise. `own_size` is the same
    for a typical replica by itself, within whatever region it visits. A `frozen` quantity never changed.
    """

    def __init__(self, histogram: Histogram, replicas: int) -> None:
        sizes = histogram.counts.sum(axis=2)
        self._edges, self._pooled = histogram.edges[1:], replicas / len(sizes)
        self._cdf = cdf = _Averages(np.cumsum(histogram.counts, axis=2), sizes)
        values = _Averages(histogram.sums[..., None], sizes)
        own_squares = histogram.squares.sum(axis=1) / np.maximum(sizes.sum(axis=1), 1)
        own_spread = own_squares - values.own[:, 0] ** 2
        spread = values.weights @ own_squares - values.mean[0] ** 2
        # Below this a variance is rounding, and only the bins can tell.
        rounding = 1e-10 * (values.weights @ own_squares)

        self.count = int(sizes.sum())
        self.frozen = bool(spread <= rounding and np.count_nonzero(histogram.counts.any(axis=(0, 1))) <= 2)
        by_bins = _size(np.sum(cdf.mean * (1 - cdf.mean)), cdf.variance.sum(), 1e-12)
        by_values = _size(spread, values.variance[0], rounding)
        enough = sizes.shape[1] > 1 and not self.frozen
        self.effective_size = float(np.clip(min(by_bins, by_values), 1, self.count)) if enough else 1.0

        by_bins = _size(np.sum(cdf.own * (1 - cdf.own), axis=1), cdf.own_variance.sum(axis=1), 1e-12)
        by_values = _size(own_spread, values.own_variance[:, 0], rounding)
        own_size = np.median(np.minimum(np.minimum(by_bins, by_values), sizes.sum(axis=1))) / self._pooled
        # In a pooled group, replicas that stand still look like one that moves. Their drift gives them away.
        drifting = self._pooled > 1 and values.correlation > 0.5
        self.own_size = 1.0 if drifting or sizes.shape[1] == 1 else float(own_size)

    def distance(self, law: Law) -> Distance:
        cdf, expected = self._cdf, law.cdf(self._edges)
        gaps = np.abs(cdf.mean - expected)
        # Batches show no scatter in a tail that the run has yet to visit.
        unseen = expected * (1 - expected) / (self.count if self.frozen else self.effective_size)
        errors = np.sqrt(np.maximum(cdf.variance, unseen))
        freedom = max(cdf.freedom, len(cdf.own) - 1)
        high = np.max(gaps + special.stdtrit(freedom, _UPPER_LEVEL) * errors) + law.error
        low = np.max(gaps - special.stdtrit(freedom, _LOWER_LEVEL) * errors) - law.error
        return Distance(float(gaps.max()), max(float(low), 0.0), min(float(high), 1.0))

    def disagreement(self) -> tuple[float, float]:
        """How far, in root mean square, the replicas' cdfs lie from their pool's, beyond their own noise.

        An estimate, which is 0 unless it is significant, and a lower bound.
        """
        cdf, groups = self._cdf, len(self._cdf.own)
        if groups == 1:
            return 0.0, 0.0
        by_chance = cdf.within * special.fdtri(groups - 1, groups * cdf.freedom, _DISAGREEMENT_LEVEL)
        scale = math.sqrt((groups - 1) * self._pooled)
        estimate = np.sqrt(np.where(cdf.between > by_chance, np.maximum(cdf.between - cdf.within, 0), 0))
        least = np.sqrt(cdf.between) - np.sqrt(by_chance)
        # Numbers between 0 and 1 cannot scatter by more than a half.
        return min(scale * float(estimate.max()), 0.5), scale * max(float(least.max()), 0.0)


def _size(spread: Array | float, variance: Array | float, rounding: float) -> Array:
    """The variance of one value over that of the average. Infinite where there is nothing to go by."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.greater(spread, rounding), np.divide(spread, variance), np.inf)[()]
