# The Taylor terms of the two forces, each from the terms before it (automatic differentiation).

from libc.math cimport exp, fabs, log

from mdlog.engines.flight.double2 cimport Double2, both, double2, element, swapped

from .series cimport ORDER

cdef enum:
    FORCE_ORDER = ORDER - 2

cdef double[ORDER + 1] INVERSE
cdef Double2[FORCE_ORDER + 1][FORCE_ORDER + 1] POWER_WEIGHTS


cdef inline Double2 next_powers(Double2* powers, const Double2* depth, int k) noexcept nogil:
    """Term k of z^-13 and z^-7, where z = 1 - depth. `depth` is divided by z_0, and in both elements."""
    # Two sums that take turns, with the newest terms last, so that little has to be waited for.
    # They start from -0.0 since the compiler may drop the addition of that, but not of 0.0.
    cdef Double2 one = both(-0.0), other = both(-0.0)
    cdef int j
    for j in range(k - 1, 0, -1):
        one, other = other + POWER_WEIGHTS[k][j] * depth[j] * powers[k - j], one
    powers[k] = one + (other + POWER_WEIGHTS[k][k] * powers[0] * depth[k])
    return powers[k]


cdef inline double next_pull(Double2* reciprocal, const Double2* position, int k) noexcept nogil:
    """Term k of X / (b² + X²), the real part of r = 1 / (X + ib), in units of the present |X + ib|.

    `position` is in both elements. (X + ib) r = 1 gives r_k = -r_0 Σ X_j r_(k-j).
    """
    cdef Double2 start = reciprocal[0], total = both(-0.0), other = both(-0.0)
    cdef int j
    for j in range(k - 1, 0, -1):
        total, other = other + position[j] * reciprocal[k - j], total
    total += other + position[k] * start
    cdef double real = element(start, 0), imaginary = element(start, 1)
    reciprocal[k] = both(-real) * total + double2(imaginary, -imaginary) * swapped(total)
    return element(reciprocal[k], 0)


cdef inline double tail(double second_last, double last, double size) noexcept nogil:
    """A force's last term beside its size. The one before counts too, since either may vanish by symmetry."""
    return (2 * fabs(second_last) + fabs(last)) / size if size > 0 else 0.0


cdef inline double pull_tail(const Double2* reciprocal) noexcept nogil:
    cdef double size = 0
    cdef int k
    for k in range(3):
        size += fabs(element(reciprocal[k], 0))
    return tail(element(reciprocal[FORCE_ORDER - 1], 0), element(reciprocal[FORCE_ORDER], 0), size)


cdef inline double longest_step(double largest_tail) noexcept nogil:
    """In ticks: where the tail is 4e-14. The impulse that is cut off is some hundred times smaller still."""
    return exp(log(4e-14 / (largest_tail + 1e-30)) * (1.0 / FORCE_ORDER))
