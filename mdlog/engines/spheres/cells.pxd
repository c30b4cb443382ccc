# The grid of cells: its lists, and the particles near a cell.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from .state cimport AXES, FACES, HOME_IMAGE, Candidate, GridAxis, Spheres, candidate_of, image_of, particle_of

cdef extern from *:
    # A hint to bring this memory into the cache, which a few thousand particles already outgrow.
    void prefetch "__builtin_prefetch"(const void* address) noexcept nogil

cdef enum:
    # For `heads_of`: all the cells around, and not only those beyond one face.
    ALL_AROUND = FACES

# Choose the grid and the skin for the particles as they now lie, unless the present ones still suit them.
# If they are new, return True: every body then needs its cell, and a new prediction.
cdef bint choose_grid(Spheres* spheres) noexcept nogil

# The cell that holds a position inside the box.
cdef void find_cell(const Spheres* spheres, const double* position, int32_t* cell) noexcept nogil

# Make the cells' lists anew, and the offsets between them. Empty the neighbour lists.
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


cdef inline Candidate* add(Candidate* end, int32_t particle, int32_t image) noexcept nogil:
    """Append a particle, unless it is NOBODY. That cannot be foreseen, so nothing branches on it."""
    end[0] = candidate_of(particle, image)
    return end + (particle >= 0)


cdef inline bint is_inside(const Spheres* spheres, const int32_t* cell) noexcept nogil:
    """Whether it is away from the grid's edges."""
    cdef bint inside = True
    cdef int axis
    for axis in range(spheres.dimensions):
        inside &= (cell[axis] > 0) & (cell[axis] + 1 < spheres.grid[axis].cells)
    return inside


cdef inline Candidate* heads_inside(Spheres* spheres, const int32_t* cell, int face) noexcept nogil:
    """`heads_of`, for a cell that is inside."""
    cdef Candidate* found = spheres.candidates
    cdef const int32_t* own = list_of(spheres, cell)
    cdef const int32_t* offsets = spheres.offsets[face]
    cdef int row, k
    for row in range((3 if face == ALL_AROUND else 1) * (3 if spheres.dimensions == 3 else 1)):
        for k in range(3):
            found = add(found, own[offsets[3 * row + k]], HOME_IMAGE)
    return found


cdef inline Candidate* heads_anywhere(Spheres* spheres, const int32_t* cell, int face) noexcept nogil:
    """`heads_of`, for any cell."""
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
    # The axis of the face goes outermost, so that the loops have the same lengths whichever that is.
    cdef int outer = (face >> 1) % AXES, middle = 2 - (outer == 2), inner = 3 - outer - middle
    if face != ALL_AROUND:
        first[outer], last[outer] = max(first[outer], 2 * (face & 1)), min(last[outer], 2 * (face & 1))

    cdef Candidate* found = spheres.candidates
    cdef const int32_t* row
    cdef bint whole_rows = last[inner] - first[inner] == 2
    for i in range(first[outer], last[outer] + 1):
        for j in range(first[middle], last[middle] + 1):
            row = spheres.first_in_cell + indices[outer][i] + indices[middle][j]
            image = HOME_IMAGE + images[outer][i] + images[middle][j]
            if whole_rows:
                for k in range(3):
                    found = add(found, row[indices[inner][k]], image + images[inner][k])
            else:
                for k in range(first[inner], last[inner] + 1):
                    found = add(found, row[indices[inner][k]], image + images[inner][k])
    return found


cdef inline Candidate* heads_of(Spheres* spheres, const int32_t* cell, int face) noexcept nogil:
    """Put the first particle of a cell, and of each neighbour, into `candidates`. Return their end.

    With a `face`, take only the cells that have become neighbours by a step through it.
    """
    if is_inside(spheres, cell):
        return heads_inside(spheres, cell, face)
    return heads_anywhere(spheres, cell, face)


cdef inline Py_ssize_t gather(Spheres* spheres, const int32_t* cell, int face) noexcept nogil:
    """Put all the particles of those cells into `candidates`, and return how many they are."""
    cdef Candidate* known = spheres.candidates
    cdef Candidate* end = heads_of(spheres, cell, face)
    while known < end:
        prefetch(spheres.bodies + particle_of(known[0]))
        end = add(end, spheres.next_in_cell[particle_of(known[0])], image_of(known[0]))
        known += 1
    return end - spheres.candidates
