"""Jams, and a grid that follows the particles. See review.pxd."""

from libc.math cimport INFINITY, sqrt

from mdlog.engines.events.clock cimport since

from .ball cimport place_ball, predict_ball
from .cells cimport ALL_AROUND, choose_grid, find_cell, link_all
from .planes cimport narrow_planes
from .predict cimport predict
from .state cimport AXES, JAMMED, JAMMED_BY_PISTON, Review, dot, locate

cdef enum:
    # More than the π sqrt(M/m) collisions that a light body makes in one place at a mass ratio of 1e12.
    JAM_EVENTS = 5_000_000
    JAM_EVENTS_PER_PARTICLE = 100

# In sigma. Bodies that travel less than this for each event do not move.
cdef double LEAST_TRAVEL = 1e-9
# F L / (n kT) diverges at a jam, as do the collisions on the way there. A piston stops at this value.
cdef double JAMMED_PRESSURE = 1000


cdef void fill_cells(Spheres* spheres) noexcept nogil:
    cdef double* position
    cdef Py_ssize_t particle
    for particle in range(spheres.count):
        position = spheres.anchors[particle].position
        locate(&spheres.bodies[particle], spheres.progress.clock, position)
        find_cell(spheres, position, spheres.predictions[particle].cell)
    link_all(spheres)
    for particle in range(spheres.count):
        predict(spheres, particle, ALL_AROUND)
    if spheres.ball:
        place_ball(spheres)
        predict_ball(spheres)


cdef bint piston_has_jammed(const Spheres* spheres, double elapsed) noexcept nogil:
    cdef const Review* seen = spheres.review
    cdef double[AXES] position
    cdef double low = INFINITY, high = -INFINITY
    cdef Py_ssize_t particle
    if not (spheres.walls[0].velocity > spheres.walls[1].velocity and seen.pushes and elapsed > 0):
        return False
    for particle in range(spheres.count):
        locate(&spheres.bodies[particle], spheres.progress.clock, position)
        low, high = min(low, position[0]), max(high, position[0])
    # The energy of a few particles may dip by chance. Those that hit a wall have a mean m v_x² of 2 kT.
    cdef double nkT = max(
        2 * spheres.totals.kinetic / spheres.dimensions, spheres.count * seen.push_energy / (2 * seen.pushes)
    )
    return seen.push_impulse / (2 * elapsed) * (high - low + spheres.sigma) > JAMMED_PRESSURE * nkT


cdef double fastest_speed(const Spheres* spheres) noexcept nogil:
    cdef double square = 0, own
    cdef Py_ssize_t index
    for index in range(spheres.count + (spheres.ball != NULL)):
        square = max(square, dot(spheres.bodies[index].velocity, spheres.bodies[index].velocity))
    for index in range(spheres.plane_count):
        own = spheres.planes[index].oscillator.speed_unit
        square = max(square, own * own)
    return sqrt(square)


cdef void review(Spheres* spheres) noexcept nogil:
    cdef Review* seen = spheres.review
    cdef double elapsed = since(spheres.progress.clock, seen.time)
    cdef bint collided = spheres.progress.collisions > seen.collisions_before
    cdef double travel = elapsed * fastest_speed(spheres) * (spheres.count + 1)
    cdef bint moved = travel > LEAST_TRAVEL * spheres.sigma * seen.events
    seen.events_without_collision = 0 if collided else seen.events_without_collision + seen.events
    seen.events_without_motion = 0 if moved or not collided else seen.events_without_motion + seen.events
    if piston_has_jammed(spheres, elapsed):
        spheres.progress.failure = JAMMED_BY_PISTON
    elif seen.events_without_motion > JAM_EVENTS + JAM_EVENTS_PER_PARTICLE * spheres.count:
        spheres.progress.failure = JAMMED
    seen.events, seen.time, seen.collisions_before = 0, spheres.progress.clock, spheres.progress.collisions
    seen.pushes, seen.push_impulse, seen.push_energy = 0, 0, 0
    narrow_planes(spheres)
    if choose_grid(spheres):
        fill_cells(spheres)
