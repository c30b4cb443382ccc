"""Fits the polynomials of tables.py.

A box is chaotic, so the last bit of a coefficient decides its orbit. Hence no library is called here: each
number comes from IEEE arithmetic in a fixed order, and is the same with any NumPy, LAPACK or processor.
"""

from libc.math cimport M_PI, ldexp, sqrt

from .arithmetic cimport exp_minus_one, inverse_sixth_root, sine

cdef enum:
    MOST_POINTS = 12
    # Of the Gauss–Legendre rule on each panel.
    FLIGHT_POINTS = 5
    BOUNCE_POINTS = 12


cdef struct Rule:
    # On [-1, 1], ascending.
    double[MOST_POINTS] points
    double[MOST_POINTS] weights


cdef Rule chebyshev_rule(int count) except *:
    if count > MOST_POINTS:
        raise ValueError("too many terms")
    cdef Rule rule
    cdef int k
    for k in range(count):
        rule.points[k], rule.weights[k] = sine(M_PI * (2 * k + 1 - count) / (2 * count)), M_PI / count
    return rule


cdef Rule gauss_rule(int count) noexcept:
    """The roots of the Legendre polynomial P, by Newton's method, and their weights 2 / ((1 - x²) P'²)."""
    cdef Rule rule
    cdef double x, value, previous, slope = 0
    cdef int k, degree, _round
    for k in range(count):
        x = sine(M_PI * (2 * k + 1 - count) / (2 * count + 1))
        for _round in range(8):
            previous, value = 1, x
            for degree in range(2, count + 1):
                previous, value = value, ((2 * degree - 1) * x * value - (degree - 1) * previous) / degree
            slope = count * (previous - x * value) / ((1 - x) * (1 + x))
            x -= value / slope
        rule.points[k], rule.weights[k] = x, 2 / ((1 - x) * (1 + x) * slope * slope)
    return rule


cdef void interpolate(const double* nodes, int count, double* values, int stride) noexcept:
    """Turn values at the nodes into power-series coefficients, through Newton's divided differences.

    The differences of a smooth function are small, and so are their rounding errors.
    """
    cdef int k, i
    for k in range(1, count):
        for i in range(count - 1, k - 1, -1):
            values[i * stride] = (values[i * stride] - values[(i - 1) * stride]) / (nodes[i] - nodes[i - k])
    for k in range(count - 2, -1, -1):
        for i in range(k, count - 1):
            values[i * stride] -= nodes[k] * values[(i + 1) * stride]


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
    """Fill cells [z cell, power of R, power of z] with R t / X. See tables._flight_row."""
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


def fit_bounce(double[:, ::1] cells, int octave):
    """Fill cells [cell, power] with I(a), over one octave of 1 + a. See tables._bounce_octave."""
    cdef int count = cells.shape[0], terms = cells.shape[1], panel, cell, j, k
    cdef Rule nodes = chebyshev_rule(terms), gauss = gauss_rule(BOUNCE_POINTS)
    cdef double[BOUNCE_POINTS] sines
    cdef double low = 0, high, half, a, base, total
    cells[:, :] = 0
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
                cells[cell, j] += half * total
        low = high
    for cell in range(count):
        interpolate(nodes.points, terms, &cells[cell, 0], 1)
