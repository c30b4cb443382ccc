# The centres of disks or spheres in one room, sorted into cells. Lengths are in diameters.

cimport cython
from libc.stdint cimport int32_t

cdef enum:
    NOBODY = -1
    ALL_ROUND = -1


cdef struct Centre:
    # Each component lies in [0, span]. In two dimensions the last is 0.
    double[3] place
    int32_t cell
    # The next centre in its cell, or NOBODY.
    int32_t following


cdef struct Neighbour:
    # The way to one of its images.
    double[3] offset
    double square
    int32_t index


@cython.final
cdef class Cells:
    cdef readonly int dimensions
    # The centres, of which the first `pinned` (0 or 1) never move, and the first `placed` are in cells.
    cdef readonly int count, pinned
    cdef int placed
    # How far a centre can go along each axis: the period, or the way between two walls less a diameter.
    cdef double[3] spans
    cdef bint[3] periodic
    # A cell is wider than a diameter, unless it is the only one between two walls.
    cdef int[3] shape
    cdef double[3] widths
    cdef Centre* centres
    # The first centre in each cell, or NOBODY.
    cdef int32_t* heads
    cdef Neighbour* found
    cdef list memory

    cdef void lay_out(self) noexcept
    cdef void keep_pinned(self) noexcept
    cdef int layer(self, const double* place, int axis) noexcept
    cdef void add(self, const double* place) noexcept
    # Brings the place into the room: it is wrapped, or stopped at a wall.
    cdef void move(self, int index, double* place) noexcept
    # Fills `found` with all but `skip` that are within `reach`, and returns their number. With an axis
    # and a sign, it takes those within `reach` of that ray instead, as far as the end of the next cell.
    cdef int gather(self, const double* place, int skip, double reach, int ray_axis, int sign) noexcept
    cdef bint is_free(self, const double* place, int skip) noexcept
