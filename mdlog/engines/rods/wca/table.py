"""Piecewise polynomials, good to rounding, for the duration of a bounce. bounce.pyx reads them."""

import math
from functools import cache

import numpy as np

from mdlog.arrays import Array
from mdlog.engines.rods.wca import fit

BOUNCE_OCTAVES = 24


def bounce_table(energy: float) -> tuple[Array, int]:
    """The table for pairs of up to `energy` ε, and how many octaves it has."""
    octaves = min(math.frexp(1 + min(math.sqrt(energy), 2**BOUNCE_OCTAVES) * (1 + 1e-6))[1], BOUNCE_OCTAVES)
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
    return fit.fit_bounce(octave)
