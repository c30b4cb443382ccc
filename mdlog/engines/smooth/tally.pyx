"""Counts observed values into histograms, one group of replicas at a time, without the GIL."""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

cdef enum:
    ENERGY, SPEED, MOMENTUM, QUANTITIES


cdef struct Bins:
    # Bin 0 lies below `origin`, bins 1 to `count` are 1 / `density` wide, and one more takes the rest.
    double origin
    double density
    double count


cdef inline Py_ssize_t bin_of(double offset, const Bins* bins) noexcept nogil:
    return <Py_ssize_t>min(max(offset * bins.density + 1, 0.0), bins.count + 1)


def tally(
    const double[:, :, ::1] counted,
    int64_t first_tick,
    const double[::1] weights,
    Py_ssize_t particles,
    const double[:, ::1] ranges,
    int64_t[:, :, :, ::1] counts,
    int64_t block_ticks,
    double[:, :, :, ::1] moments,
    Py_ssize_t first_group,
    Py_ssize_t last_group,
):
    """Add counted[tick, replica, value] to counts[block, group, quantity, bin] and to the moments.

    `counts` starts at the block of `first_tick`, for blocks of `block_ticks`. moments[group, block, quantity]
    holds a sum and a sum of squares. Their rounding depends on the order of adding, so they go through
    every doubling of the block length on the very tick on which it falls due.
    """
    cdef Py_ssize_t groups = moments.shape[0], blocks = moments.shape[1], replicas = counted.shape[1]
    cdef Py_ssize_t group, place, first, last, quantity, bin_count = counts.shape[3]
    cdef int64_t tick, length
    cdef Bins[3] bins
    for quantity in range(QUANTITIES):
        bins[quantity] = Bins(ranges[quantity, 0], ranges[quantity, 1], bin_count - 2)
    cdef int64_t run
    with nogil:
        for group in range(first_group, last_group):
            first, last = replicas * group // groups, replicas * (group + 1) // groups
            length = 1
            while length * blocks < first_tick:
                length *= 2
            place = 0
            while place < counted.shape[0]:
                tick = first_tick + place
                if tick == length * blocks:
                    merge_pairs(moments[group])
                    length *= 2
                run = min(length - tick % length, counted.shape[0] - place)
                count_run(
                    counted[place : place + run, first:last],
                    weights,
                    particles,
                    bins,
                    counts[tick // block_ticks - first_tick // block_ticks, group],
                    &moments[group, tick // length, 0, 0],
                )
                place += run


cdef void count_run(
    const double[:, :, :] counted,
    const double[::1] weights,
    Py_ssize_t particles,
    const Bins* bins,
    int64_t[:, ::1] counts,
    double* moments,
) noexcept nogil:
    """Ticks that all fall in one block."""
    cdef Py_ssize_t tick, replica, at
    cdef const double* values
    cdef double value, height
    cdef double[2 * QUANTITIES] sums
    cdef Bins[QUANTITIES] local
    for at in range(QUANTITIES):
        sums[2 * at], sums[2 * at + 1], local[at] = moments[2 * at], moments[2 * at + 1], bins[at]
    for tick in range(counted.shape[0]):
        for replica in range(counted.shape[1]):
            values = &counted[tick, replica, 0]
            value = values[0]
            height = value - local[ENERGY].origin
            counts[<int>ENERGY, bin_of(sqrt(height), &local[ENERGY]) if height >= 0 else 0] += 1
            add_moments(&sums[2 * ENERGY], value)
            for at in range(particles):
                value = fabs(values[1 + at]) * weights[at]
                counts[<int>SPEED, bin_of(value, &local[SPEED])] += 1
                add_moments(&sums[2 * SPEED], value)
            for at in range(particles, weights.shape[0]):
                value = values[1 + at] * weights[at]
                counts[<int>MOMENTUM, bin_of(value - local[MOMENTUM].origin, &local[MOMENTUM])] += 1
                add_moments(&sums[2 * MOMENTUM], value)
    for at in range(2 * QUANTITIES):
        moments[at] = sums[at]


cdef inline void add_moments(double* sums, double value) noexcept nogil:
    sums[0] += value
    sums[1] += value * value


cdef void merge_pairs(double[:, :, ::1] moments) noexcept nogil:
    cdef Py_ssize_t block, quantity, power, blocks = moments.shape[0]
    for block in range(blocks):
        for quantity in range(QUANTITIES):
            for power in range(2):
                moments[block, quantity, power] = (
                    moments[2 * block, quantity, power] + moments[2 * block + 1, quantity, power]
                    if 2 * block < blocks
                    else 0
                )
