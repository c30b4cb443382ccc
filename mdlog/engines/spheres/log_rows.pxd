# Rows of the collision log. Their vectors are as long as the box has axes: log_dtype.py names the columns.

from libc.stdint cimport int32_t, int64_t

from mdlog.engines.events.clock cimport Time

from .state cimport AXES, Spheres

cdef enum:
    # The codes of models/box_parameters.py.
    OSCILLATOR = -1
    WALL = -2
    NO_WALL = -1
    VECTORS_IN_ROW = 6


cdef struct RowHead:
    Time time
    int32_t left
    int32_t right
    int64_t wall


cdef struct Partner:
    # One side of a collision. A wall has mass 0.
    int32_t name
    double mass
    double position[AXES]
    double velocity_before[AXES]
    double velocity_after[AXES]


cdef inline void count_collision(
    Spheres* spheres, const Partner* left, const Partner* right, int wall, double passed
) noexcept nogil:
    """Log it too, if there is a log."""
    spheres.progress.collisions += 1
    if spheres.log.rows == NULL:
        return
    cdef Py_ssize_t size = spheres.dimensions, axis
    cdef Py_ssize_t row_bytes = sizeof(RowHead) + (VECTORS_IN_ROW * size + 1) * sizeof(double)
    cdef RowHead* head = <RowHead*>(spheres.log.rows + spheres.log.count * row_bytes)
    cdef double* numbers = <double*>(head + 1)
    head[0] = RowHead(spheres.progress.clock, left.name, right.name, wall)
    for axis in range(size):
        numbers[axis], numbers[size + axis] = left.position[axis], right.position[axis]
        numbers[2 * size + axis] = left.mass * left.velocity_before[axis]
        numbers[3 * size + axis] = right.mass * right.velocity_before[axis]
        numbers[4 * size + axis] = left.mass * left.velocity_after[axis]
        numbers[5 * size + axis] = right.mass * right.velocity_after[axis]
    numbers[VECTORS_IN_ROW * size] = passed
    spheres.log.count += 1


cdef inline void note_before(const Spheres* spheres, Py_ssize_t body, Partner* partner) noexcept nogil:
    """Of a particle or the ball, whose epoch is now."""
    cdef int axis
    partner.name, partner.mass = body, spheres.masses[body]
    for axis in range(AXES):
        partner.position[axis] = spheres.bodies[body].position[axis]
        partner.velocity_before[axis] = spheres.bodies[body].velocity[axis]
    if body == spheres.count:
        partner.name = OSCILLATOR
        partner.position[0] += spheres.ball_centre


cdef inline void note_after(const Spheres* spheres, Py_ssize_t body, Partner* partner) noexcept nogil:
    cdef int axis
    for axis in range(AXES):
        partner.velocity_after[axis] = spheres.bodies[body].velocity[axis]


cdef inline void note_flat(
    Partner* partner, int32_t name, double mass, const double* beside, int along, double position
) noexcept nogil:
    """Of a wall or a plane at rest, at the point of it that is nearest to `beside`."""
    cdef int axis
    partner.name, partner.mass = name, mass
    for axis in range(AXES):
        partner.position[axis] = position if axis == along else beside[axis]
        partner.velocity_before[axis] = partner.velocity_after[axis] = 0


cdef inline double energy_gain(const Partner* partner) noexcept nogil:
    cdef double total = 0, after, before
    cdef int axis
    for axis in range(AXES):
        after, before = partner.velocity_after[axis], partner.velocity_before[axis]
        total += (after - before) * (after + before)
    return 0.5 * partner.mass * total
