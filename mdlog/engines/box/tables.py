"""Piecewise polynomials, good to rounding, for the two integrals that have no elementary form.

fits.pyx computes them. Their layout is read by orbit.pyx and bounce.pyx.
"""

import math
from functools import cache

import numpy as np

from mdlog.arrays import Array
from mdlog.engines.box import fits

ROWS_PER_UNIT_SPEED = 4
SPEED_TERMS = 10
ANGLE_TERMS = 12
SPARE_CELLS = 6

BOUNCE_OCTAVES = 24
BOUNCE_CELLS_PER_OCTAVE = 8
BOUNCE_TERMS = 10


@cache
def _flight_row(row: int) -> Array:
    """Cells [z cell, power of R, power of z] for R between row/4 and (row + 1)/4.

    In units of b and sqrt(kT/M), with u² = ln(1 + X²), an orbit is the circle u = R sin θ, V = R cos θ, and
    dt/dθ = u exp(u²) / sqrt(exp(u²) - 1). The table holds R t / X, where t is the time since the centre,
    against z = tan(θ/2). That ratio is smooth and of order one, so t has full relative precision even where
    X is 1e-13 of the orbit's reach. Its features narrow as 1/R, so the cells do too.
    """
    cells = np.empty((row + SPARE_CELLS, SPEED_TERMS, ANGLE_TERMS))
    fits.fit_flight(cells, row / ROWS_PER_UNIT_SPEED, 1 / ROWS_PER_UNIT_SPEED)
    return cells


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


@cache
def _bounce_octave(octave: int) -> Array:
    """Cells [cell, power] of I(a) = ∫ (1 + a sin θ)^(-7/6) dθ over [0, π/2], against 1 + a.

    With q = (r_c/r)⁶ - 1 the WCA energy is ε q². A pair of reduced mass μ that meets with energy ε a² has
    q = a sin θ, and so stays in range for the time (r_c/3) sqrt(μ/2ε) I(a).
    """
    cells = np.empty((BOUNCE_CELLS_PER_OCTAVE, BOUNCE_TERMS))
    fits.fit_bounce(cells, octave)
    return cells
