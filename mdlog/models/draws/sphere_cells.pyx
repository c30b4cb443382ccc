"""Disks or spheres in one room, and the ways to place them that suit a gas. Lengths are in diameters."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport floor, pow
from libc.string cimport memset

from .random_stream cimport Stream, stream_of, uniform

import numpy as np

cdef enum:
    # Up to so many centres, looking at all is quicker than looking through cells.
    FEW = 24
    CELLS_PER_CENTRE = 2
    # Far more than can touch one sphere, or lie in its way within two cells of a few centres each.
    MOST_NEIGHBOURS = 512
    SIGNAL_INTERVAL = 65536

# The excess over a diameter lets a sphere advance from anywhere in its cell.
cdef double LEAST_WIDTH = 1.05
cdef double[3] ORIGIN = [0, 0, 0]


@cython.final
cdef class Cells:
    """Room for `count` centres within the `spans`, and for a pinned one beside them."""

    def __init__(self, int count, spans, periodic, bint pinned=False):
        cdef int axis
        self.dimensions, self.count, self.pinned = len(spans), count + pinned, pinned
        for axis in range(self.dimensions):
            self.spans[axis], self.periodic[axis] = spans[axis], periodic[axis]
        centres = bytearray(self.count * sizeof(Centre))
        heads = bytearray((CELLS_PER_CENTRE * self.count + 1) * sizeof(int32_t))
        found = bytearray(MOST_NEIGHBOURS * sizeof(Neighbour))
        self.memory = [centres, heads, found]
        self.centres, self.heads = <Centre*><char*>centres, <int32_t*><char*>heads
        self.found = <Neighbour*><char*>found
        memset(self.heads, NOBODY, len(heads))
        self.lay_out()

    cdef void lay_out(self) noexcept:
        """Cells as near to cubes as can be, and no more of them than there is memory for."""
        cdef double most = CELLS_PER_CENTRE * self.count + 1, width = LEAST_WIDTH, volume
        cdef int axis, long_axes
        for _ in range(3):
            volume, long_axes = 1, 0
            for axis in range(3):
                if self.spans[axis] > width:
                    volume *= self.spans[axis]
                    long_axes += 1
            if long_axes:
                width = max(width, pow(volume / most, 1.0 / long_axes))
        for axis in range(3):
            self.shape[axis] = max(<int>(self.spans[axis] / width), 1)
            self.widths[axis] = self.spans[axis] / self.shape[axis] if self.spans[axis] else 1

    def resize(self, double span):
        """Empty it, and give it this span along x."""
        self.keep_pinned()
        self.spans[0] = span
        self.lay_out()

    def pin(self, given):
        """Empty it, and put the pinned centre here."""
        cdef double[3] place = [0, 0, 0]
        cdef int axis
        for axis in range(self.dimensions):
            place[axis] = given[axis]
        self.keep_pinned()
        if not self.placed:
            self.add(ORIGIN)
        self.move(0, place)

    cdef void keep_pinned(self) noexcept:
        while self.placed > self.pinned:
            self.placed -= 1
            self.heads[self.centres[self.placed].cell] = NOBODY
        if self.placed:
            self.heads[self.centres[0].cell], self.centres[0].following = 0, NOBODY

    cdef int layer(self, const double* place, int axis) noexcept:
        return min(<int>(place[axis] / self.widths[axis]), self.shape[axis] - 1)

    cdef void add(self, const double* place) noexcept:
        cdef Centre* centre = &self.centres[self.placed]
        cdef int axis
        for axis in range(3):
            centre.place[axis] = place[axis]
        link(self, self.placed, cell_at(self, place))
        self.placed += 1

    cdef void move(self, int index, double* place) noexcept:
        cdef Centre* centre = &self.centres[index]
        cdef int32_t* entry = &self.heads[centre.cell]
        cdef int axis, cell
        for axis in range(3):
            if self.periodic[axis] and not 0 <= place[axis] < self.spans[axis]:
                place[axis] -= self.spans[axis] * floor(place[axis] / self.spans[axis])
            centre.place[axis] = min(max(place[axis], 0.0), self.spans[axis])
        cell = cell_at(self, centre.place)
        if cell != centre.cell:
            while entry[0] != index:
                entry = &self.centres[entry[0]].following
            entry[0] = centre.following
            link(self, index, cell)

    cdef int gather(self, const double* place, int skip, double reach, int ray_axis, int sign) noexcept:
        cdef int[3][3] layers
        cdef double[3][3] origins
        cdef double[3] counted = [1, 1, 1]
        cdef int[3] sizes = [0, 0, 0]
        cdef int axis, step, layer, home, i, j, k, row, other, total = 0
        cdef double x, y, z, origin
        cdef Neighbour* entry
        for axis in range(3):
            home = self.layer(place, axis)
            for step in range(-1, 2):
                layer, origin = home + step, place[axis]
                if axis == ray_axis and step == -sign:
                    continue
                if not 0 <= layer < self.shape[axis]:
                    if not self.periodic[axis]:
                        continue
                    layer, origin = layer - step * self.shape[axis], origin - step * self.spans[axis]
                layers[axis][sizes[axis]], origins[axis][sizes[axis]] = layer, origin
                sizes[axis] += 1
        if ray_axis != ALL_ROUND:
            counted[ray_axis] = 0
        for k in range(sizes[2]):
            for j in range(sizes[1]):
                row = (layers[2][k] * self.shape[1] + layers[1][j]) * self.shape[0]
                for i in range(sizes[0]):
                    other = self.heads[row + layers[0][i]]
                    while other != NOBODY:
                        x = self.centres[other].place[0] - origins[0][i]
                        y = self.centres[other].place[1] - origins[1][j]
                        z = self.centres[other].place[2] - origins[2][k]
                        # Writing it whether it counts or not saves a branch that cannot be predicted.
                        entry = &self.found[total]
                        entry.offset[0], entry.offset[1], entry.offset[2], entry.index = x, y, z, other
                        entry.square = counted[0] * x * x + counted[1] * y * y + counted[2] * z * z
                        total += (entry.square < reach * reach) & (other != skip)
                        total = min(total, MOST_NEIGHBOURS - 1)
                        other = self.centres[other].following
        return total

    cdef bint is_free(self, const double* place, int skip) noexcept:
        cdef int other, axis
        cdef double square, way
        if self.placed > FEW:
            return not self.gather(place, skip, 1, ALL_ROUND, 0)
        for other in range(self.placed):
            square = 0
            for axis in range(3):
                way = abs(self.centres[other].place[axis] - place[axis])
                if self.periodic[axis]:
                    way = min(way, self.spans[axis] - way)
                square += way * way
            if square < 1 and other != skip:
                return False
        return True

    def scatter(self, int tries, random):
        """An exact draw: all are placed uniformly, and afresh after an overlap. Whether a try succeeded."""
        cdef Stream* stream = stream_of(random)
        for _ in range(tries):
            self.keep_pinned()
            while self.placed < self.count and try_to_add(self, stream):
                pass
            if self.placed == self.count:
                return True
        return False

    def insert(self, Py_ssize_t tries, random):
        """Add one after another wherever it fits, in so many tries in all. Whether all found a place."""
        cdef Stream* stream = stream_of(random)
        self.keep_pinned()
        while tries and self.placed < self.count:
            try_to_add(self, stream)
            tries -= 1
        return self.placed == self.count

    def jump(self, int sweeps, random):
        """Metropolis moves: in each sweep, each centre tries a place anywhere in the room."""
        cdef Stream* stream = stream_of(random)
        cdef double[3] place
        cdef int index
        for _ in range(sweeps):
            for index in range(self.pinned, self.placed):
                anywhere(self, stream, place)
                if self.is_free(place, index):
                    self.move(index, place)
                if index % SIGNAL_INTERVAL == 0:
                    PyErr_CheckSignals()

    def fill(self, places):
        """Put the centres at these places, [centre, axis]."""
        cdef double[3] place = [0, 0, 0]
        cdef int axis
        self.keep_pinned()
        for row in places[: self.count - self.pinned].tolist():
            for axis in range(self.dimensions):
                place[axis] = row[axis]
            self.add(ORIGIN)
            self.move(self.placed - 1, place)

    def places(self):
        """[centre, axis], without the pinned one."""
        rows = np.frombuffer(self.memory[0]).reshape(self.count, sizeof(Centre) // sizeof(double))
        return rows[self.pinned : self.placed, : self.dimensions].copy()


cdef inline int cell_at(Cells cells, const double* place) noexcept:
    cdef int row = cells.layer(place, 2) * cells.shape[1] + cells.layer(place, 1)
    return row * cells.shape[0] + cells.layer(place, 0)


cdef inline void link(Cells cells, int index, int cell) noexcept:
    cells.centres[index].cell, cells.centres[index].following = cell, cells.heads[cell]
    cells.heads[cell] = index


cdef inline void anywhere(Cells cells, Stream* stream, double* place) noexcept:
    cdef int axis
    for axis in range(3):
        place[axis] = cells.spans[axis] * uniform(stream) if axis < cells.dimensions else 0


cdef inline bint try_to_add(Cells cells, Stream* stream) noexcept:
    cdef double[3] place
    anywhere(cells, stream, place)
    if not cells.is_free(place, NOBODY):
        return False
    cells.add(place)
    return True
