"""Finds two disks or spheres that overlap, in linear time however large or sparse the box is."""

from libc.math cimport fabs, floor, rint, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t

import numpy as np

# 2^64 over the golden ratio.
cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15ULL


cdef inline uint64_t mix(uint64_t mixed, int64_t number) noexcept nogil:
    mixed = (mixed + <uint64_t>number) * GOLDEN
    return mixed ^ (mixed >> 29)


cdef inline uint64_t bucket(int64_t x, int64_t y, int64_t z, int bits) noexcept nogil:
    """Knuth's multiplicative hash of a cell. Eight in a row stay together, which saves cache misses."""
    cdef uint64_t mixed = mix(mix(mix(0, z), y), x >> 3)
    return ((mixed * GOLDEN) >> (64 - bits)) ^ <uint64_t>(x & 7)


def first_overlap(centres, lengths, periodic, double least):
    """The numbers of two centres that are less than `least` apart, and their distance. Else None.

    The centres count from the box's lower corner. Along a periodic axis the nearest image is taken.
    """
    cdef const double[:, ::1] places = np.ascontiguousarray(centres, float)
    cdef Py_ssize_t count = places.shape[0], index, other
    cdef int dimensions = places.shape[1], bits = int(2 * count + 8).bit_length(), axis, step, code
    cdef int32_t[::1] first = np.full(1 << bits, -1, np.int32), following = np.empty(count, np.int32)
    cdef double[3] period = [0, 0, 0], width
    cdef int64_t[3] cells
    # Along each axis: the centre's own cell, and those on either side.
    cdef int64_t[3][3] near = [[0, 0, 0], [0, 0, 0], [0, 0, 0]]
    cdef int64_t home, cell
    cdef uint64_t own
    cdef double square, offset
    for axis in range(dimensions):
        cells[axis] = max(<int64_t>(lengths[axis] / least), 1)
        width[axis] = lengths[axis] / cells[axis]
        period[axis] = lengths[axis] if periodic[axis] else 0
    for index in range(count):
        for axis in range(dimensions):
            home = <int64_t>floor(places[index, axis] / width[axis])
            for step in range(3):
                cell = home + (step + 1) % 3 - 1
                if period[axis] and not 0 <= cell < cells[axis]:
                    cell = (cell % cells[axis] + cells[axis]) % cells[axis]
                near[axis][step] = cell
        for code in range(26 if dimensions == 3 else 8, -1, -1):
            other = first[bucket(near[0][code % 3], near[1][code // 3 % 3], near[2][code // 9], bits)]
            while other >= 0:
                square = 0
                for axis in range(dimensions):
                    offset = places[index, axis] - places[other, axis]
                    if period[axis] and 2 * fabs(offset) > period[axis]:
                        offset -= period[axis] * rint(offset / period[axis])
                    square += offset * offset
                if square < least * least:
                    return other, index, sqrt(square)
                other = following[other]
        own = bucket(near[0][0], near[1][0], near[2][0], bits)
        following[index], first[own] = first[own], index
    return None
