"""Piecewise polynomials, good to rounding, for the two integrals that have no elementary form.

Their layout is read by orbit.pyx and bounce.pyx.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

ROWS_PER_UNIT_SPEED = 4
SPEED_TERMS = 10
ANGLE_TERMS = 12
SPARE_CELLS = 6

BOUNCE_OCTAVES = 24
BOUNCE_CELLS_PER_OCTAVE = 8
BOUNCE_TERMS = 10


@cache
def _nodes(count: int) -> Array:
    """Chebyshev points in [-1, 1], ascending."""
    return -np.cos(np.pi * (np.arange(count) + 0.5) / count)


def _fit(values: Array, axis: int) -> Array:
    """Power-series coefficients from values at the Chebyshev points, which lie along `axis`."""
    values = np.moveaxis(values, axis, 0)
    count = len(values)
    # A solve, unlike a product with the inverse, leaves a residual at the level of rounding.
    powers = np.linalg.solve(np.vander(_nodes(count), increasing=True), values.reshape(count, -1))
    return np.moveaxis(powers.astype(float).reshape(values.shape), 0, axis)


@cache
def _gauss_rule(count: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(count)


def _gauss_points(edges: Array, count: int) -> tuple[Array, Array]:
    """Points and weights, indexed [panel, point], of a Gauss–Legendre rule on each panel between edges."""
    points, weights = _gauss_rule(count)
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + points), half * weights


@cache
def _flight_row(row: int) -> Array:
    """Cells [z cell, power of R, power of z] for R between row/4 and (row + 1)/4.

    In units of b and sqrt(kT/M), with u² = ln(1 + X²), an orbit is the circle u = R sin θ, V = R cos θ, and
    dt/dθ = u exp(u²) / sqrt(exp(u²) - 1). The table holds R t / X, where t is the time since the centre,
    against z = tan(θ/2). That ratio is smooth and of order one, so t has full relative precision even where
    X is 1e-13 of the orbit's reach. Its features narrow as 1/R, so the cells do too.
    """
    cells = row + SPARE_CELLS
    radius = ((row + (1 + _nodes(SPEED_TERMS)) / 2) / ROWS_PER_UNIT_SPEED)[:, None, None]
    z = ((np.arange(cells)[:, None] + (1 + _nodes(ANGLE_TERMS)) / 2) / cells).ravel()
    points, weights = _gauss_points(np.append(0, z), 5)
    u = radius * 2 * points / (1 + points**2)
    stretch = np.expm1(u * u)
    pieces = (u * (1 + stretch) / np.sqrt(stretch) * weights * 2 / (1 + points**2)).sum(axis=-1)
    distance = np.sqrt(np.expm1((radius[..., 0] * 2 * z / (1 + z * z)) ** 2))
    ratio = (radius[..., 0] * pieces.cumsum(axis=-1) / distance).reshape(SPEED_TERMS, cells, ANGLE_TERMS)
    return _fit(_fit(ratio, 0), 2).transpose(1, 0, 2)


@cache
def _flight_rows(rows: int) -> Array:
    return np.ascontiguousarray(np.concatenate([_flight_row(row) for row in range(rows)]))


def flight_table(energy: float) -> tuple[Array, float]:
    """The table for orbits of up to `energy` kT in the truncated well, and the R at which it ends."""
    rows = math.floor(math.sqrt(2 * energy) * (1 + 1e-6) * ROWS_PER_UNIT_SPEED) + 1
    return _flight_rows(rows), rows / ROWS_PER_UNIT_SPEED


def bounce_table(energy: float) -> tuple[Array, int]:
    """The table for pairs of up to `energy` ε, and how many octaves it has."""
    octaves = min(math.frexp(1 + math.sqrt(energy) * (1 + 1e-6))[1], BOUNCE_OCTAVES)
    return _bounce_octaves(octaves), octaves


@cache
def _bounce_octaves(count: int) -> Array:
    return np.ascontiguousarray(np.concatenate([_bounce_octave(octave) for octave in range(count)]))


def _bounce_octave(octave: int) -> Array:
    """Cells [cell, power] of I(a) = ∫ (1 + a sin θ)^(-7/6) dθ over [0, π/2], against 1 + a.

    With q = (r_c/r)⁶ - 1 the WCA energy is ε q². A pair of reduced mass μ that meets with energy ε a² has
    q = a sin θ, and so stays in range for the time (r_c/3) sqrt(μ/2ε) I(a).
    """
    within = (np.arange(BOUNCE_CELLS_PER_OCTAVE)[:, None] + (1 + _nodes(BOUNCE_TERMS)) / 2).ravel()
    # The integrand falls off over an angle 1/a, so the panels halve towards θ = 0.
    edges = np.pi / 2 * np.append(0, 0.5 ** np.arange(octave + 3, -1, -1))
    angles, weights = (each.ravel() for each in _gauss_points(edges, 12))
    a = 2.0**octave * (1 + within / BOUNCE_CELLS_PER_OCTAVE) - 1
    integrals = ((1 + a[:, None] * np.sin(angles)) ** (-7 / 6) * weights).sum(axis=1)
    return _fit(integrals.reshape(-1, BOUNCE_TERMS), 1)
