"""Finds two disks or spheres that overlap, in linear time however large or sparse the box is."""

from libc.math cimport floor, rint, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t

import numpy as np


cdef inline uint64_t bucket(const int64_t* cell, int bits) noexcept nogil:
    """Knuth's multiplicative hash of a cell's three numbers."""
    cdef uint64_t mixed = 0
    cdef int axis
    for axis in range(3):
        mixed = (mixed + <uint64_t>cell[axis]) * 0x9E3779B97F4A7C15ULL
        mixed ^= mixed >> 29
    return (mixed * 0x9E3779B97F4A7C15ULL) >> (64 - bits)


def first_overlap(centres, lengths, periodic, double least):
    """The numbers of two centres that are less than `least` apart, and their distance. Else None.

    The centres count from the box's lower corner. Along a periodic axis the nearest image is taken.
    """
    cdef const double[:, ::1] places = np.ascontiguousarray(centres, float)
    cdef Py_ssize_t count = places.shape[0], index, other
    cdef int dimensions = places.shape[1], bits = int(2 * count + 1).bit_length(), axis, code, rest
    cdef int32_t[::1] first = np.full(1 << bits, -1, np.int32), following = np.empty(count, np.int32)
    cdef double[3] period = [0, 0, 0], width
    cdef int64_t[3] cells, home = [0, 0, 0], cell = [0, 0, 0]
    cdef double square, offset
    for axis in range(dimensions):
        cells[axis] = max(<int64_t>(lengths[axis] / least), 1)
        width[axis] = lengths[axis] / cells[axis]
        period[axis] = lengths[axis] if periodic[axis] else 0
    for index in range(count):
        for axis in range(dimensions):
            home[axis] = <int64_t>floor(places[index, axis] / width[axis])
        # The cell itself comes last, so that `cell` is left at it.
        for code in range(26 if dimensions == 3 else 8, -1, -1):
            rest = code
            for axis in range(dimensions):
                cell[axis] = home[axis] + (rest + 1) % 3 - 1
                rest //= 3
                if period[axis]:
                    cell[axis] = (cell[axis] % cells[axis] + cells[axis]) % cells[axis]
            other = first[bucket(cell, bits)]
            while other >= 0:
                square = 0
                for axis in range(dimensions):
                    offset = places[index, axis] - places[other, axis]
                    if period[axis]:
                        offset -= period[axis] * rint(offset / period[axis])
                    square += offset * offset
                if square < least * least:
                    return other, index, sqrt(square)
                other = following[other]
        following[index] = first[bucket(cell, bits)]
        first[bucket(cell, bits)] = index
    return None
