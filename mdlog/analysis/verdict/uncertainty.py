"""Error bars for time averages of correlated series, by batch means.

Each replica's run is cut into batches. Their scatter gives the error of that replica's average, and is
widened by (1 + r)/(1 - r) if successive batches still have a correlation r. The scatter between replicas is
a second estimate of the same error, and the larger of the two counts.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mdlog.analysis.measured import Measured
from mdlog.arrays import Array
from mdlog.engines.base import Histogram
from mdlog.theory.law import Law

_BATCHES, _FEWEST_BATCHES = 32, 4
_MOST_CORRELATION = 0.9
_DRIFTING_CORRELATION = 0.5
# An upper bound on a distance has only to hold at the one point where the true difference peaks. A lower
# bound, and a disagreement between replicas, can be met by chance at any point, so they are stricter.
# Where many quantities of one kind are judged, they share those two risks (Bonferroni). The first need not
# be shared, since a run passes only if every upper bound does, the worst quantity's included.
_UPPER_LEVEL, _LOWER_LEVEL, _DISAGREEMENT_LEVEL = 0.99, 0.9995, 0.9999
# The KS distance between two nearby Maxwell laws, for each unit of ln T: the peak of v ρ(v) / 2.
_DISTANCE_PER_LOG_TEMPERATURE = 1 / math.sqrt(2 * math.pi * math.e)
# Standard errors by which one observable's own correlation must pass the common one before it is believed.
_OWN_CORRELATION_MARGIN = 3


class Distance(NamedTuple):
    """A Kolmogorov-Smirnov distance from a law, as a named tuple. It lies between 0 and 1.

    Attributes
    ----------
    value : float
        As seen in this run.
    low : float
        A lower bound on the one that an endless run would have.
    high : float
        An upper bound on it.

    Examples
    --------
    >>> Distance(value=0.007, low=0.0, high=0.016).high < 0.02
    True
    """

    value: float
    low: float
    high: float


class BatchAverages:
    """The averages of several observables, from their totals[group, block, k] and sizes[group, block].

    They share one estimate of the batches' correlation. If `unrelated`, one that is clearly slower than the
    rest keeps its own.
    """

    def __init__(self, totals: Array | NDArray[np.int64], sizes: NDArray[np.int64], unrelated: bool = False):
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
        lagged = np.sum(residuals[:, 1:] * residuals[:, :-1], axis=(0, 1))
        seen = lagged.sum() / (squares.sum() or 1)
        if unrelated:
            own = lagged / np.where(squares.any(axis=0), squares.sum(axis=0), 1)
            seen = np.where(own > seen + _OWN_CORRELATION_MARGIN / math.sqrt(groups * batches), own, seen)
        # Measured about the batches' own mean, a correlation r comes out too low by (1 + 4r)/batches.
        self.correlation = seen + (1 + 4 * seen) / batches
        bounded = np.clip(self.correlation, 0, _MOST_CORRELATION)
        widening = (1 + bounded) / (1 - bounded)
        # Variances: of each group's own average, and of the pooled one by the two estimates.
        self.own_variance = squares * widening * batches / np.maximum(batches - widening, batches / 2)
        self.within = self.weights**2 @ self.own_variance
        self.between = self.weights**2 @ np.square(self.own - self.mean) * groups / max(groups - 1, 1)
        self.variance = np.maximum(self.within, self.between)
        # Degrees of freedom: of one group's variance, and of the pooled one.
        self.freedom = np.maximum((batches - 1) / widening, 1)
        self.pooled_freedom = np.maximum(self.freedom, groups - 1)

    def disagreement(self, pooled: float, peers: int) -> tuple[float, float]:
        """How far, in root mean square, a replica lies from the pool, beyond its own noise.

        An estimate, which is 0 unless it is significant, and a lower bound, each for the worst observable.
        A group holds `pooled` replicas, and `peers` quantities share the risk of a false alarm.
        """
        groups = len(self.own)
        if groups == 1:
            return 0.0, 0.0
        level = _shared(_DISAGREEMENT_LEVEL, peers)
        by_chance = self.within * special.fdtri(groups - 1, groups * self.freedom, level)
        scale = math.sqrt((groups - 1) * pooled)
        estimate = np.sqrt(np.where(self.between > by_chance, np.maximum(self.between - self.within, 0), 0))
        least = np.sqrt(self.between) - np.sqrt(by_chance)
        # Numbers between 0 and 1 cannot scatter by more than a half.
        return min(scale * float(estimate.max()), 0.5), min(scale * max(float(least.max()), 0.0), 0.5)


def mean_square(histogram: Histogram) -> Measured | None:
    """The time average of the counted values' squares."""
    sizes = histogram.counts.sum(axis=2)
    if not sizes.any():
        return None
    averages = BatchAverages(histogram.squares[..., None], sizes)
    error = math.sqrt(averages.variance[0]) if sizes.shape[1] >= _FEWEST_BATCHES else None
    return Measured(float(averages.mean[0]), error)


class Sampled:
    """How well a run has sampled one quantity.

    `effective_size` is the number of independent draws that would be as precise. `own_size` is the same
    for a typical replica by itself, within whatever region it visits. A `frozen` quantity never changed.
    """

    def __init__(self, histogram: Histogram, replicas: int, *, one_law: bool = True) -> None:
        """Without `one_law`, barriers or energies part the replicas, and their scatter is no error."""
        sizes = histogram.counts.sum(axis=2)
        self._edges, self._pooled = histogram.edges[1:], replicas / len(sizes)
        self._cdf = cdf = BatchAverages(np.cumsum(histogram.counts, axis=2), sizes)
        values = BatchAverages(histogram.sums[..., None], sizes)
        if not one_law:
            for averages in (cdf, values):
                averages.variance = averages.between = averages.within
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
        drifting = self._pooled > 1 and values.correlation > _DRIFTING_CORRELATION
        self.own_size = 1.0 if drifting or sizes.shape[1] == 1 else float(own_size)

    def distance(self, law: Law, peers: int = 1) -> Distance:
        """From a law. `peers` quantities of this kind are judged together."""
        cdf, expected = self._cdf, law.cdf(self._edges)
        gaps = np.abs(cdf.mean - expected)
        # Batches show no scatter in a tail that the run has yet to visit.
        unseen = expected * (1 - expected) / (self.count if self.frozen else self.effective_size)
        errors = np.sqrt(np.maximum(cdf.variance, unseen))
        high = np.max(gaps + special.stdtrit(cdf.pooled_freedom, _UPPER_LEVEL) * errors) + law.error
        low = np.max(gaps - special.stdtrit(cdf.pooled_freedom, _shared(_LOWER_LEVEL, peers)) * errors)
        low -= law.error
        return Distance(float(gaps.max()), max(float(low), 0.0), min(float(high), 1.0))

    def disagreement(self, peers: int = 1) -> tuple[float, float]:
        """How far the replicas' cdfs lie from their pool's: an estimate, and a lower bound."""
        return self._cdf.disagreement(self._pooled, peers)


class SampledTemperatures:
    """How well a run has measured each degree of freedom's own temperature, <p²/m>.

    A temperature is judged by the KS distance between its Maxwell law and that at kT. Sizes count the
    independent draws from Maxwell's law that would be as precise, since one draw has the variance 2T².
    """

    def __init__(
        self, squares: Array, sizes: NDArray[np.int64], replicas: int, kT: float, *, one_law: bool = True
    ) -> None:
        """squares[group, block, k] adds up sizes[group, block] values of p²/m. `one_law` is as in Sampled."""
        self._pooled, self._scale = replicas / len(sizes), _DISTANCE_PER_LOG_TEMPERATURE / kT
        # In units in which a small difference is a KS distance.
        self._averages = averages = BatchAverages(squares * self._scale, sizes, unrelated=True)
        if not one_law:
            averages.variance = averages.between = averages.within
        self.values, self.errors = averages.mean / self._scale, np.sqrt(averages.variance) / self._scale
        self.has_errors = sizes.shape[1] >= _FEWEST_BATCHES
        own_sizes = _size(2 * averages.own**2, averages.own_variance, 0)
        self.own_sizes = np.median(own_sizes, axis=0) / self._pooled
        if sizes.shape[1] == 1:
            self.own_sizes = np.ones_like(self.values)
        elif self._pooled > 1:
            self.own_sizes[averages.correlation > _DRIFTING_CORRELATION] = 1

    def distances(self) -> tuple[Array, Array, Array]:
        """For each degree of freedom: as seen, and the lower and upper bound."""
        averages, peers = self._averages, len(self.values)
        with np.errstate(divide="ignore"):
            gaps = np.abs(np.log(averages.mean / _DISTANCE_PER_LOG_TEMPERATURE))
        # A mean of squares is skewed, and its logarithm much less so.
        errors = self.errors / np.where(self.values > 0, self.values, 1)
        # A temperature can err to either side.
        low = gaps - special.stdtrit(averages.pooled_freedom, _shared(_LOWER_LEVEL, 2 * peers)) * errors
        high = gaps + special.stdtrit(averages.pooled_freedom, _UPPER_LEVEL) * errors
        return maxwell_distance(gaps), maxwell_distance(np.maximum(low, 0)), maxwell_distance(high)

    def disagreement(self) -> tuple[float, float]:
        """How far the replicas' temperatures lie from their pool's: an estimate, and a lower bound."""
        return self._averages.disagreement(self._pooled, len(self.values))


def maxwell_distance(log_ratio: Array) -> Array:
    """The KS distance between two laws of the speed whose temperatures differ by the factor r = e^log_ratio.

    It is largest where the densities cross, at v² = T ln r / (1 - 1/r), with T the lower temperature.

    >>> maxwell_distance(np.log([1, 1.1, 2, np.inf])).round(4)
    array([0.    , 0.0231, 0.1661, 1.    ])
    """
    log_ratio = np.clip(log_ratio, 1e-300, 700)
    half_square = log_ratio / -np.expm1(-log_ratio) / 2
    return special.erf(np.sqrt(half_square)) - special.erf(np.sqrt(half_square * np.exp(-log_ratio)))


def _shared(level: float, peers: int) -> float:
    return 1 - (1 - level) / peers


def _size(spread: Array | float, variance: Array | float, rounding: float) -> Array:
    """The variance of one value over that of the average. Infinite where there is nothing to go by."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.greater(spread, rounding), np.divide(spread, variance), np.inf)[()]
