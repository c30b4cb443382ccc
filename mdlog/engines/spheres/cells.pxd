# The grid of cells: its lists, and the particles near a cell.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from .state cimport AXES, HOME_IMAGE, Candidate, GridAxis, Spheres

cdef enum:
    # For `gather_heads`: all the cells around, and not only those beyond one face.
    ALL_AROUND = -1

# Choose the grid for the particles as they now lie, unless the present one still suits them. If it is new,
# return True: every body then needs its cell, and a new prediction.
cdef bint choose_grid(Spheres* spheres) noexcept nogil

# The cell that holds a position inside the box.
cdef void find_cell(const Spheres* spheres, const double* position, int32_t* cell) noexcept nogil

# Make the lists anew from the particles' cells.
cdef void link_all(Spheres* spheres) noexcept nogil


cdef inline int32_t* list_of(const Spheres* spheres, const int32_t* cell) noexcept nogil:
    cdef const GridAxis* grid = spheres.grid
    return spheres.first_in_cell + (cell[0] * grid[1].cells + cell[1]) * grid[2].cells + cell[2]


cdef inline void link(Spheres* spheres, int32_t particle) noexcept nogil:
    cdef int32_t* first = list_of(spheres, spheres.predictions[particle].cell)
    spheres.next_in_cell[particle], first[0] = first[0], particle


cdef inline void unlink(Spheres* spheres, int32_t particle) noexcept nogil:
    cdef int32_t* entry = list_of(spheres, spheres.predictions[particle].cell)
    while entry[0] != particle:
        entry = spheres.next_in_cell + entry[0]
    entry[0] = spheres.next_in_cell[particle]


cdef inline double cell_face(const Spheres* spheres, const int32_t* cell, int axis, int upper) noexcept nogil:
    """Where it lies along its axis. It is infinite for the outer end of a cell between walls."""
    cdef const GridAxis* grid = &spheres.grid[axis]
    cdef int64_t edge = cell[axis] + upper
    if not spheres.periodic[axis] and (edge == 0 or edge == grid.cells):
        return INFINITY if upper else -INFINITY
    return grid.start + grid.width * edge


cdef inline bint step_cell(const Spheres* spheres, int32_t* cell, int face) noexcept nogil:
    """Go on to the cell beyond a face. True if that wraps round the box."""
    cdef int axis = face >> 1
    cdef int64_t cells = spheres.grid[axis].cells
    cell[axis] += 2 * (face & 1) - 1
    if 0 <= cell[axis] < cells:
        return False
    cell[axis] = cells - 1 if cell[axis] < 0 else 0
    return True


cdef inline Py_ssize_t gather_heads(Spheres* spheres, const int32_t* cell, int face) noexcept nogil:
    """Put the first particle of each neighbouring cell into `candidates`, and return how many there are.

    With a `face`, take only the cells that have become neighbours by a step through it. Whether a cell is
    empty cannot be foreseen, so nothing branches on that.
    """
    # For each axis: the cells' parts of their index and of their image.
    cdef int64_t[AXES][3] indices
    cdef int32_t[AXES][3] images
    cdef int[AXES] first, last
    cdef int64_t stride = 1, cells, own
    cdef int32_t weight = 9, image
    cdef int axis, i, j, k
    for axis in range(AXES - 1, -1, -1):
        cells, own = spheres.grid[axis].cells, cell[axis]
        indices[axis][0] = stride * (own - 1 + cells * (own == 0))
        indices[axis][1] = stride * own
        indices[axis][2] = stride * (own + 1) * (own + 1 < cells)
        images[axis][0], images[axis][1] = -weight * (own == 0), 0
        images[axis][2] = weight * (own + 1 == cells)
        first[axis], last[axis] = 0, 2
        if not spheres.periodic[axis]:
            first[axis], last[axis] = own == 0, 1 + (own + 1 < cells)
        stride, weight = stride * cells, weight // 3
    if face != ALL_AROUND:
        first[face >> 1] = max(first[face >> 1], 2 * (face & 1))
        last[face >> 1] = min(last[face >> 1], 2 * (face & 1))

    cdef Candidate* found = spheres.candidates
    cdef const int32_t* row
    for i in range(first[0], last[0] + 1):
        for j in range(first[1], last[1] + 1):
            row = spheres.first_in_cell + indices[0][i] + indices[1][j]
            image = HOME_IMAGE + images[0][i] + images[1][j]
            for k in range(first[2], last[2] + 1):
                found[0] = Candidate(row[indices[2][k]], image + images[2][k])
                found += found.particle >= 0
    return found - spheres.candidates


cdef inline Py_ssize_t follow(Spheres* spheres, Candidate candidate, Py_ssize_t count) noexcept nogil:
    """Add the next particle in this one's cell, if any, to the candidates. Return their count."""
    candidate.particle = spheres.next_in_cell[candidate.particle]
    spheres.candidates[count] = candidate
    return count + (candidate.particle >= 0)
