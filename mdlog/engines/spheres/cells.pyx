"""Lays the grid of cells over the part of the box that the particles take up."""

from libc.math cimport M_PI, fabs, floor

from .state cimport IMAGES, NOBODY, UNLISTED, locate

cdef enum:
    # Between walls, fewer cells than this would all be neighbours.
    FEWEST_CELLS = 3

# The factors by which cells grow until they are few enough: at first, and in the end.
cdef double COARSE_GROWTH = 2, FINE_GROWTH = 1.02
# A grid is kept while it is within this share of the one that would be chosen, or one cell.
cdef double GRID_TOLERANCE = 0.15
# Spheres get neighbour lists above the first packing, and keep them down to the second.
cdef double DENSE_PACKING = 0.38, STILL_DENSE_PACKING = 0.35
# In sigma. A wider skin makes the lists longer, and lets them last longer.
cdef double SKIN = 0.48
# Cells are wider than a list's range by this share of the skin, which is far more than rounding.
cdef double CELL_MARGIN = 1e-3


cdef double fill_grid(const Spheres* spheres, const double* low, const double* high, double width,
                      GridAxis* grid) noexcept nogil:
    """With cells of at least this width. Return their number."""
    cdef double cells, total = 1
    cdef int axis
    for axis in range(AXES):
        cells = floor((high[axis] - low[axis]) / width)
        if cells < (1 if spheres.periodic[axis] else FEWEST_CELLS):
            cells = 1
        grid[axis] = GridAxis(<int64_t>min(cells, 1e15), low[axis], (high[axis] - low[axis]) / cells)
        total *= cells
    return total


cdef bint is_like(const GridAxis* old, const GridAxis* new) noexcept nogil:
    cdef double slack = GRID_TOLERANCE * new.cells + 1
    cdef double end = new.start + new.cells * new.width, old_end = old.start + old.cells * old.width
    if old.cells == 1 or new.cells == 1:
        return old.cells == new.cells
    return (
        old.cells > 0
        and fabs(<double>(old.cells - new.cells)) <= slack
        and max(fabs(old.start - new.start), fabs(old_end - end)) <= slack * new.width
    )


cdef double choose_skin(const Spheres* spheres, const double* low, const double* high) noexcept nogil:
    """The particles' centres lie between `low` and `high`."""
    cdef double packing = spheres.count * M_PI / 6
    cdef int axis
    # Disks find as few others in their cells as in a list, and a ball would find more in wider cells.
    if spheres.dimensions < AXES or spheres.ball:
        return 0
    for axis in range(AXES):
        packing /= (high[axis] - low[axis]) / spheres.sigma + (not spheres.periodic[axis])
    return SKIN * spheres.sigma * (packing > (STILL_DENSE_PACKING if spheres.skin[0] else DENSE_PACKING))


cdef bint choose_grid(Spheres* spheres) noexcept nogil:
    cdef double[AXES] low, high, position
    cdef GridAxis[AXES] grid
    cdef Py_ssize_t particle
    cdef int axis
    for axis in range(AXES):
        low[axis], high[axis] = INFINITY, -INFINITY
    for particle in range(spheres.count):
        locate(&spheres.bodies[particle], spheres.progress.clock, position)
        for axis in range(AXES):
            low[axis], high[axis] = min(low[axis], position[axis]), max(high[axis], position[axis])
    for axis in range(AXES):
        if spheres.periodic[axis] or not spheres.count:
            low[axis], high[axis] = spheres.walls[2 * axis].position, spheres.walls[2 * axis + 1].position
    cdef double skin = choose_skin(spheres, low, high), width = spheres.sigma + (1 + CELL_MARGIN) * skin
    cdef bint suits = skin == spheres.skin[0]
    spheres.skin[0] = skin
    while fill_grid(spheres, low, high, COARSE_GROWTH * width, grid) > spheres.most_cells:
        width *= COARSE_GROWTH
    while fill_grid(spheres, low, high, width, grid) > spheres.most_cells:
        width *= FINE_GROWTH
    for axis in range(AXES):
        suits = suits and is_like(&spheres.grid[axis], &grid[axis])
    for axis in range(0 if suits else AXES):
        spheres.grid[axis] = grid[axis]
    return not suits


cdef void find_cell(const Spheres* spheres, const double* position, int32_t* cell) noexcept nogil:
    cdef const GridAxis* grid = spheres.grid
    cdef double place
    cdef int axis
    for axis in range(AXES):
        place = (position[axis] - grid[axis].start) / grid[axis].width if grid[axis].cells > 1 else 0
        cell[axis] = <int32_t>min(max(place, 0.0), grid[axis].cells - 1.0)


cdef void find_offsets(Spheres* spheres) noexcept nogil:
    cdef int32_t[AXES] step
    cdef int face, code, count
    for face in range(FACES + 1):
        count = 0
        for code in range(IMAGES):
            step[0], step[1], step[2] = code // 9 - 1, code // 3 % 3 - 1, code % 3 - 1
            if step[2] and spheres.dimensions == 2:
                continue
            if face == ALL_AROUND or step[face >> 1] == 2 * (face & 1) - 1:
                spheres.offsets[face][count] = list_of(spheres, step) - spheres.first_in_cell
                count += 1


cdef void link_all(Spheres* spheres) noexcept nogil:
    cdef Py_ssize_t index
    find_offsets(spheres)
    for index in range(spheres.most_cells):
        spheres.first_in_cell[index] = NOBODY
    for index in range(spheres.count):
        link(spheres, index)
    for index in range(spheres.count if spheres.skin[0] else 0):
        spheres.lists[index].size = UNLISTED
