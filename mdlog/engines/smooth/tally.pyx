"""Counts observed values into histograms, for a range of groups of replicas, without the GIL."""

from libc.math cimport fabs, floor, sqrt
from libc.stdint cimport int64_t

cpdef enum Binning:
    # Bin 0 lies below the origin, the last bin takes all that is too large, and those between are even in:
    # the value; its magnitude; the root of its height above the origin; the value brought into the period
    # that is centred on 0, whose lower end is the origin.
    LINEAR
    MAGNITUDE
    ROOT
    PERIODIC
    # Every bin is even in u / (1 + |u|), with u = (value - origin) * density. They cover the whole line.
    UNBOUNDED


cdef struct Axis:
    Binning binning
    double origin
    # Bins to a unit.
    double density
    # The number of the last bin.
    double last
    # What a value is multiplied by first.
    double weight


def tally(
    const double[:, :, ::1] counted,
    int64_t first_tick,
    const int64_t[:, ::1] routes,
    const double[::1] weights,
    const int64_t[::1] binnings,
    const double[:, ::1] ranges,
    const int64_t[::1] bounds,
    int64_t[:, :, :, ::1] counts,
    int64_t block_ticks,
    double[:, :, :, ::1] moments,
    Py_ssize_t first_group,
    Py_ssize_t last_group,
):
    """Add counted[tick, value, replica] to counts[block, group, quantity, bin] and to the moments.

    Each row of `routes` names a value and the quantity that it counts as, once multiplied by its weight.
    A quantity has a binning, and a row (origin, density) of `ranges`. Group k is the replicas from bounds[k]
    to bounds[k + 1]. `counts` starts at the block of `first_tick`, for blocks of `block_ticks`.

    moments[group, block, quantity] holds a sum and a sum of squares. Their rounding depends on the order of
    adding, so they go through every doubling of the block length on the very tick on which it falls due.
    """
    cdef Py_ssize_t place, route, quantity, group, block, moment_block, blocks = moments.shape[1]
    cdef int64_t tick
    cdef int doublings = 0, final_doublings = 0
    cdef Axis axis
    with nogil:
        while <int64_t>blocks << doublings < first_tick:
            doublings += 1
        while <int64_t>1 << final_doublings < block_ticks:
            final_doublings += 1
        for place in range(counted.shape[0]):
            tick = first_tick + place
            if tick == <int64_t>blocks << doublings:
                for group in range(first_group, last_group):
                    merge_pairs(&moments[group, 0, 0, 0], blocks, 2 * moments.shape[2])
                doublings += 1
            block = (tick >> final_doublings) - (first_tick >> final_doublings)
            moment_block = tick >> doublings
            for route in range(routes.shape[0]):
                quantity = routes[route, 1]
                axis = Axis(
                    <Binning>binnings[quantity],
                    ranges[quantity, 0],
                    ranges[quantity, 1],
                    counts.shape[3] - 1,
                    weights[route],
                )
                for group in range(first_group, last_group):
                    count(
                        &counted[place, routes[route, 0], bounds[group]],
                        bounds[group + 1] - bounds[group],
                        axis,
                        &counts[block, group, quantity, 0],
                        &moments[group, moment_block, quantity, 0],
                    )


cdef inline void count(
    const double* values, Py_ssize_t size, Axis axis, int64_t* counts, double* moments
) noexcept nogil:
    cdef Py_ssize_t at
    cdef double value, offset, place, total = 0, squares = 0
    for at in range(size):
        value = values[at] * axis.weight
        if axis.binning == MAGNITUDE:
            value = fabs(value)
        elif axis.binning == PERIODIC:
            value += 2 * axis.origin * floor(0.5 - value / (2 * axis.origin))
        offset = value - axis.origin
        if axis.binning == UNBOUNDED:
            offset *= axis.density
            place = (1 + offset / (1 + fabs(offset))) * (0.5 * (axis.last + 1))
        elif offset < 0:
            place = 0
        else:
            place = (sqrt(offset) if axis.binning == ROOT else offset) * axis.density + 1
        # Written so that a NaN, from a coordinate that has overflowed, also goes to the last bin.
        counts[<Py_ssize_t>(place if place < axis.last else axis.last)] += 1
        total += value
        squares += value * value
    moments[0] += total
    moments[1] += squares


cdef void merge_pairs(double* moments, Py_ssize_t blocks, Py_ssize_t size) noexcept nogil:
    """Blocks of `size` doubles are added up in pairs, into the first half of them."""
    cdef Py_ssize_t block, at
    for block in range(blocks // 2):
        for at in range(size):
            moments[block * size + at] = moments[2 * block * size + at] + moments[(2 * block + 1) * size + at]
    for at in range(blocks // 2 * size, blocks * size):
        moments[at] = 0
