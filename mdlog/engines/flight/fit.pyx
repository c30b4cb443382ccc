"""Fits the polynomials of table.py, to the same bits everywhere."""

from libc.math cimport sqrt

from .arithmetic cimport exp_minus_one
from .quadrature cimport Rule, chebyshev_rule, gauss_rule, interpolate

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


def fit_flight(double[:, :, ::1] cells, double least_radius, double radius_width):
    """Fill cells [z cell, power of R, power of z] with R t / X. See table._flight_row."""
    cdef int count = cells.shape[0], speed_terms = cells.shape[1], angle_terms = cells.shape[2], cell, i, j
    cdef Rule speeds = chebyshev_rule(speed_terms), angles = chebyshev_rule(angle_terms)
    cdef Rule gauss = gauss_rule(FLIGHT_POINTS)
    cdef double radius, time, z, last_z, u
    for i in range(speed_terms):
        radius = least_radius + radius_width * (1 + speeds.points[i]) / 2
        time = z = 0
        for cell in range(count):
            for j in range(angle_terms):
                last_z, z = z, (cell + (1 + angles.points[j]) / 2) / count
                time += flight_time(&gauss, radius, last_z, z)
                u = radius * 2 * z / (1 + z * z)
                cells[cell, i, j] = radius * time / sqrt(exp_minus_one(u * u))
    for cell in range(count):
        for j in range(angle_terms):
            interpolate(speeds.points, speed_terms, &cells[cell, 0, j], angle_terms)
        for i in range(speed_terms):
            interpolate(angles.points, angle_terms, &cells[cell, i, 0], 1)
