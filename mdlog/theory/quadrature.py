"""Integrals of functions given by their logarithm, whose values may lie far outside a double's range."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from mdlog.arrays import Array

LogFunction = Callable[[Array], Array]

# A function counts as zero where it is below exp(-DEPTH) of its peak.
DEPTH = 36.0
_SCAN = 32
_MOST_ZOOMS = 8
_NODES = 64


def log_sum(terms: Array) -> Array:
    """ln Σ exp(terms) along the last axis."""
    peak = terms.max(axis=-1)
    peak = np.where(np.isfinite(peak), peak, 0)
    with np.errstate(divide="ignore"):
        return peak + np.log(np.exp(terms - peak[..., None]).sum(axis=-1))


def evaluate(log_function: LogFunction, points: Array) -> Array:
    """The function, taken as zero where rounding has put a point on or past the edge of its domain."""
    with np.errstate(all="ignore"):
        values = log_function(points)
    return np.where(np.isfinite(values), values, -np.inf)


def live_range(log_function: LogFunction, low: ArrayLike, high: ArrayLike) -> tuple[Array, Array]:
    """Narrow each range to where the function is not negligible. The function gets points[..., k]."""
    start, end = np.broadcast_arrays(np.asarray(low, dtype=float), np.asarray(high, dtype=float))
    for _ in range(_MOST_ZOOMS):
        cell = (end - start) / _SCAN
        values = evaluate(log_function, start[..., None] + cell[..., None] * (np.arange(_SCAN) + 0.5))
        alive = values >= values.max(axis=-1, keepdims=True) - DEPTH
        before, after = (np.maximum(side.argmax(axis=-1) - 1, 0) for side in (alive, alive[..., ::-1]))
        start, end = start + before * cell, end - after * cell
        if np.all(before + after < _SCAN / 2):
            break
    return start, end


@cache
def _rule() -> tuple[Array, Array]:
    """Gauss-Legendre on [0, 1] in the angle of x = sin²θ, which smooths half-integer end powers."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    angles = (nodes + 1) * np.pi / 4
    return np.sin(angles) ** 2, np.log(weights * np.pi / 4 * np.sin(2 * angles))


def log_integral(log_function: LogFunction, low: ArrayLike, high: ArrayLike) -> Array:
    """ln ∫ exp(log_function) over each range. An empty range gives -inf."""
    start, end = live_range(log_function, low, np.maximum(low, high))
    shares, log_weights = _rule()
    values = evaluate(log_function, start[..., None] + (end - start)[..., None] * shares)
    with np.errstate(divide="ignore"):
        return log_sum(values + log_weights) + np.log(end - start)
