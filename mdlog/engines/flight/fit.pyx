"""Fits the polynomials of table.py, to the same bits everywhere."""

from libc.math cimport sqrt

from .arithmetic cimport exp_minus_one
from .layout cimport ANGLE_TERMS, ROWS_PER_UNIT_SPEED, SPARE_CELLS, SPEED_TERMS, row_start, speed_terms
from .quadrature cimport Rule, chebyshev_rule, gauss_rule, interpolate

import numpy as np

ROWS_PER_SPEED = ROWS_PER_UNIT_SPEED

cdef enum:
    # Of the Gauss–Legendre rule on each panel.
    FLIGHT_POINTS = 5


cdef double flight_time(const Rule* gauss, double radius, double low, double high) noexcept:
    """The time between two values of z = tan(θ/2), for which dθ = 2 dz / (1 + z²)."""
    cdef double half = (high - low) / 2, total = 0, z, slope, u, stretch
    cdef int k
    for k in range(FLIGHT_POINTS):
        z = low + half * (1 + gauss.points[k])
        slope = 2 / (1 + z * z)
        u = radius * z * slope
        stretch = exp_minus_one(u * u)
        total += u * (1 + stretch) / sqrt(stretch) * slope * gauss.weights[k]
    return half * total


cdef void tabulate(double[:, :, ::1] cells, int row, const Rule* speeds, const Rule* angles) noexcept:
    """Fill cells [z cell, node in R, node in z] with R t / X."""
    cdef int count = cells.shape[0], cell, i, j
    cdef Rule gauss = gauss_rule(FLIGHT_POINTS)
    cdef double radius, time, z, last_z, u
    for i in range(SPEED_TERMS):
        radius = (row + (1 + speeds.points[i]) / 2) / <double>ROWS_PER_UNIT_SPEED
        time = z = 0
        for cell in range(count):
            for j in range(ANGLE_TERMS):
                last_z, z = z, (cell + (1 + angles.points[j]) / 2) / count
                time += flight_time(&gauss, radius, last_z, z)
                u = radius * 2 * z / (1 + z * z)
                cells[cell, i, j] = radius * time / sqrt(exp_minus_one(u * u))


cdef void economise(double[:, ::1] cell) noexcept:
    """Cancel each term that is not kept by a product of two Chebyshev polynomials, which errs the least."""
    # Scaled to a leading coefficient of 1: T_(n+1) = x T_n - T_(n-1) / 4, but with a half for n = 1.
    cdef double[ANGLE_TERMS][ANGLE_TERMS] monic
    cdef double term
    cdef int i, j, k, n
    for n in range(ANGLE_TERMS):
        for k in range(ANGLE_TERMS):
            monic[n][k] = k == n
            if n > 1 and k < n:
                monic[n][k] = (monic[n - 1][k - 1] if k else 0) - monic[n - 2][k] * (0.25 if n > 2 else 0.5)
    for j in range(ANGLE_TERMS - 1, -1, -1):
        for i in range(SPEED_TERMS - 1, speed_terms(j) - 1, -1):
            term = cell[i, j]
            for n in range(i, -1, -2):
                for k in range(j, -1, -2):
                    cell[n, k] -= term * monic[i][n] * monic[j][k]


def fit_flight(int row):
    """One row of the table. See table._flight_row."""
    cdef int count = row + SPARE_CELLS, filled = SPEED_TERMS, cell, i, j
    cdef Rule speeds = chebyshev_rule(SPEED_TERMS), angles = chebyshev_rule(ANGLE_TERMS)
    cdef double[:, :, ::1] cells = np.empty((count, SPEED_TERMS, ANGLE_TERMS))
    packed = np.zeros(row_start(row + 1) - row_start(row))
    cdef double[::1] terms = packed
    tabulate(cells, row, &speeds, &angles)
    for cell in range(count):
        for j in range(ANGLE_TERMS):
            interpolate(speeds.points, SPEED_TERMS, &cells[cell, 0, j], ANGLE_TERMS)
        for i in range(SPEED_TERMS):
            interpolate(angles.points, ANGLE_TERMS, &cells[cell, i, 0], 1)
        economise(cells[cell])
        for j in range(0, ANGLE_TERMS, 2):
            for i in range(speed_terms(j)):
                terms[filled], terms[filled + 1] = cells[cell, i, j], cells[cell, i, j + 1]
                filled += 2
    for j in range(ANGLE_TERMS - 1, -1, -1):
        for i in range(speed_terms(j)):
            terms[i] += cells[count - 1, i, j]
    return packed
