"""Counts observed values into histograms, for a range of groups of replicas, without the GIL."""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

cdef enum Quantity:
    ENERGY, SPEED, MOMENTUM, QUANTITIES


cdef struct Axis:
    # Bin 0 lies below `origin`, the bins up to `last` are 1 / `density` wide, and `last` takes the rest.
    double origin
    double density
    double last
    # What a value is multiplied by first.
    double weight


def tally(
    const double[:, :, ::1] counted,
    int64_t first_tick,
    const double[::1] weights,
    Py_ssize_t particles,
    const double[:, ::1] ranges,
    const int64_t[::1] bounds,
    int64_t[:, :, :, ::1] counts,
    int64_t block_ticks,
    double[:, :, :, ::1] moments,
    Py_ssize_t first_group,
    Py_ssize_t last_group,
):
    """Add counted[tick, value, replica] to counts[block, group, quantity, bin] and to the moments.

    The values are E_S, then `particles` momenta, then the oscillator's. Group k is the replicas from
    bounds[k] to bounds[k + 1]. `counts` starts at the block of `first_tick`, for blocks of `block_ticks`.

    moments[group, block, quantity] holds a sum and a sum of squares. Their rounding depends on the order of
    adding, so they go through every doubling of the block length on the very tick on which it falls due.
    """
    cdef Py_ssize_t place, value, group, size, block, moment_block, blocks = moments.shape[1]
    cdef int64_t tick
    cdef int doublings = 0, final_doublings = 0
    cdef Py_ssize_t quantity
    cdef Axis axis
    cdef const double* values
    with nogil:
        while <int64_t>blocks << doublings < first_tick:
            doublings += 1
        while <int64_t>1 << final_doublings < block_ticks:
            final_doublings += 1
        for place in range(counted.shape[0]):
            tick = first_tick + place
            if tick == <int64_t>blocks << doublings:
                for group in range(first_group, last_group):
                    merge_pairs(&moments[group, 0, 0, 0], blocks)
                doublings += 1
            block = (tick >> final_doublings) - (first_tick >> final_doublings)
            moment_block = tick >> doublings
            for value in range(counted.shape[1]):
                quantity = ENERGY if value == 0 else SPEED if value <= particles else MOMENTUM
                axis = Axis(ranges[quantity, 0], ranges[quantity, 1], counts.shape[3] - 1, weights[value])
                for group in range(first_group, last_group):
                    values, size = &counted[place, value, bounds[group]], bounds[group + 1] - bounds[group]
                    count(
                        values,
                        size,
                        quantity,
                        axis,
                        &counts[block, group, quantity, 0],
                        &moments[group, moment_block, quantity, 0],
                    )


cdef inline void count(
    const double* values, Py_ssize_t size, Py_ssize_t quantity, Axis axis, int64_t* counts, double* moments
) noexcept nogil:
    cdef Py_ssize_t at
    cdef double value, offset, total = 0, squares = 0
    for at in range(size):
        value = values[at] * axis.weight
        if quantity == SPEED:
            value = fabs(value)
        offset = value - axis.origin
        if offset < 0:
            counts[0] += 1
        else:
            offset = sqrt(offset) if quantity == ENERGY else offset
            counts[<Py_ssize_t>min(offset * axis.density + 1, axis.last)] += 1
        total += value
        squares += value * value
    moments[0] += total
    moments[1] += squares


cdef void merge_pairs(double* moments, Py_ssize_t blocks) noexcept nogil:
    cdef Py_ssize_t block, at, size = 2 * QUANTITIES
    for block in range(blocks // 2):
        for at in range(size):
            moments[block * size + at] = moments[2 * block * size + at] + moments[(2 * block + 1) * size + at]
    for at in range(blocks // 2 * size, blocks * size):
        moments[at] = 0
