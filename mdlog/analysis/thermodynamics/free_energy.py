"""Free energies from samples of work. All energies here are in units of kT."""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from mdlog.analysis.measured import Measured
from mdlog.arrays import Array

_MOST_NEWTON_STEPS, _NEWTON_TOLERANCE = 100, 1e-10
# The tail of n samples is so many times √n of them, and at most this share.
_TAIL_ROOTS, _TAIL_SHARE = 3, 0.2


class Estimate(NamedTuple):
    """A free energy, and how many equally weighted samples those that make it up are worth."""

    free_energy: Measured
    effective_samples: float


def jarzynski(work: Array) -> Estimate:
    """ΔF = -ln <exp(-W)>. Its error is that of the mean, over the mean.

    >>> round(math.exp(-jarzynski(-np.log([1, 3])).free_energy.value), 12)
    2.0
    """
    least = float(work.min())
    weights = np.exp(least - work)
    mean = float(weights.mean())
    error = float(weights.std(ddof=1)) / mean / math.sqrt(len(work))
    return Estimate(Measured(least - math.log(mean), error), float(weights.sum() ** 2 / (weights @ weights)))


def tail_shape(work: Array) -> float:
    """Hill's estimate of k, where the chance of a weight exp(-W) above w falls as w^(-1/k).

    From k = 1/2 on the weights have no variance, and their scatter understates the error of their mean.
    """
    count = max(int(min(_TAIL_SHARE * len(work), _TAIL_ROOTS * math.sqrt(len(work)))), 1)
    lowest = np.partition(work, count)[: count + 1]
    return float(lowest[-1] - lowest[:-1].mean())


def bennett(forward: Array, reverse: Array) -> Estimate:
    """The most likely ΔF, given Crooks' relation P_F(W) / P_R(-W) = exp(W - ΔF).

    By that relation, a value w from the pool of W_F and -W_R is a forward one with the chance
    q = expit(w - ΔF + ln(n_F/n_R)). The likelihood peaks where the q add up to n_F. Its curvature there is
    Σ q (1 - q), and the variance is one over that, less 1/n_F + 1/n_R since those counts are fixed.
    """
    pool = np.concatenate([forward, -reverse]) + math.log(len(forward) / len(reverse))
    margin = math.log(len(pool)) + 1

    def imbalance(change: float) -> float:
        # Σ_R q against Σ_F (1 - q), in logarithms, which stay finite however far apart the two lie.
        forward_part, reverse_part = np.split(pool - change, [len(forward)])
        return float(
            special.logsumexp(special.log_expit(reverse_part))
            - special.logsumexp(special.log_expit(-forward_part))
        )

    change = float(optimize.brentq(imbalance, pool.min() - margin, pool.max() + margin))
    overlap = float(special.expit(pool - change) @ special.expit(change - pool))
    variance = 1 / overlap - 1 / len(forward) - 1 / len(reverse) if overlap else math.inf
    return Estimate(Measured(change, math.sqrt(max(variance, 0))), overlap)


def crooks_slope(forward: Array, reverse: Array) -> Measured | None:
    """The slope of ln[P_F(W) / P_R(-W)] against W, which Crooks' relation puts at 1.

    It is a logistic regression of the direction on the work, so it needs no bins. None if the two samples do
    not overlap, since the likelihood then has no peak.
    """
    if forward.min() >= -reverse.min() or forward.max() <= -reverse.max():
        return None
    pool = np.concatenate([forward, -reverse])
    spread = float(pool.std())
    terms = np.stack([np.ones_like(pool), (pool - pool.mean()) / spread])
    is_forward, fit = np.arange(len(pool)) < len(forward), np.zeros(2)
    for _ in range(_MOST_NEWTON_STEPS):
        chances = special.expit(fit @ terms)
        covariance = np.linalg.pinv(terms * chances * (1 - chances) @ terms.T)
        step = covariance @ terms @ (is_forward - chances)
        fit += step
        if np.abs(step).max() < _NEWTON_TOLERANCE * (1 + np.abs(fit).max()):
            return Measured(float(fit[1]) / spread, math.sqrt(covariance[1, 1]) / spread)
    return None
