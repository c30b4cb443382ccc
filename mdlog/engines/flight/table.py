"""Piecewise polynomials, good to rounding, for the time along an orbit. orbit.pyx reads them."""

import math
from functools import cache

import numpy as np

from mdlog.arrays import Array
from mdlog.engines.flight import fit
from mdlog.models import limits


@cache
def _flight_row(row: int) -> Array:
    """The polynomials for R between row/4 and (row + 1)/4: one in R for z = 1, and one for each cell of z.

    In units of b and sqrt(kT/M), with u² = ln(1 + X²), an orbit is the circle u = R sin θ, V = R cos θ, and
    dt/dθ = u exp(u²) / sqrt(exp(u²) - 1). The table holds R t / X, where t is the time since the centre,
    against z = tan(θ/2). That ratio is smooth and of order one, so t has full relative precision even where
    X is 1e-13 of the orbit's reach. Its features narrow as 1/R, so the cells do too.

    A cell holds the powers of z two at a time, side by side, each with the powers of R that layout.pxd gives.
    """
    return fit.fit_flight(row)


@cache
def _flight_rows(rows: int) -> Array:
    return np.ascontiguousarray(np.concatenate([_flight_row(row) for row in range(rows)]))


def flight_table(energy: float) -> tuple[Array, float]:
    """The table for orbits of up to `energy` kT in the truncated well, and the R at which it ends."""
    rows = math.floor(math.sqrt(2 * energy) * (1 + 1e-6) * fit.ROWS_PER_SPEED) + 1
    return _flight_rows(rows), rows / fit.ROWS_PER_SPEED


def well_of(singular: bool, energy: float) -> dict[str, float]:
    """The values of a Well (orbit.pxd) for orbits of up to `energy` kT, within the limits."""
    if singular:
        limit = math.sqrt(2 * limits.MAX_SINGULAR_KINETIC_ENERGY) * (1 + 1e-12)
        return {"singular": True, "table": 0, "speed_limit": limit}
    # The tables are cached for good, which keeps them alive.
    table, limit = flight_table(min(energy, limits.MAX_OSCILLATOR_ENERGY))
    return {"singular": False, "table": table.ctypes.data, "speed_limit": limit}
