"""Fits the polynomials of table.py, to the same bits everywhere."""

from libc.math cimport M_PI, ldexp
from libc.string cimport memset

from mdlog.engines.flight.arithmetic cimport inverse_sixth_root, sine
from mdlog.engines.flight.quadrature cimport Rule, chebyshev_rule, gauss_rule, interpolate

from .layout cimport BOUNCE_CELLS_PER_OCTAVE, BOUNCE_TERMS

import numpy as np

cdef enum:
    # Of the Gauss–Legendre rule on each panel.
    BOUNCE_POINTS = 12


def fit_bounce(int octave):
    """Cells [cell, power] of I(a), over one octave of 1 + a. See table._bounce_octave."""
    cdef int count = BOUNCE_CELLS_PER_OCTAVE, terms = BOUNCE_TERMS, panel, cell, j, k
    cdef double[BOUNCE_CELLS_PER_OCTAVE][BOUNCE_TERMS] cells
    cdef Rule nodes = chebyshev_rule(terms), gauss = gauss_rule(BOUNCE_POINTS)
    cdef double[BOUNCE_POINTS] sines
    cdef double low = 0, high, half, a, base, total
    memset(cells, 0, sizeof(cells))
    # The integrand falls off over an angle 1/a, so the panels halve towards θ = 0.
    for panel in range(octave + 3, -1, -1):
        high = ldexp(M_PI / 2, -panel)
        half = (high - low) / 2
        for k in range(BOUNCE_POINTS):
            sines[k] = sine(low + half * (1 + gauss.points[k]))
        for cell in range(count):
            for j in range(terms):
                a = ldexp(1 + (cell + (1 + nodes.points[j]) / 2) / count, octave) - 1
                total = 0
                for k in range(BOUNCE_POINTS):
                    base = 1 + a * sines[k]
                    total += inverse_sixth_root(base) / base * gauss.weights[k]
                cells[cell][j] += half * total
        low = high
    for cell in range(count):
        interpolate(nodes.points, terms, cells[cell], 1)
    return np.array(cells)
