"""When a particle next meets another, a wall, or the end of its cell."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from mdlog.engines.events.calendar cimport set_due
from mdlog.engines.events.clock cimport Time, before, later, never

from .cells cimport ALL_AROUND, cell_face, follow, gather_heads
from .pairs cimport speed_rounding, touching_delay
from .state cimport (AXES, COLLISION, FIRST_WALL, NOBODY, Body, Candidate, Prediction, Wall, dot, locate,
                     outward, wall_position)

# The first test of a pair allows so much for its own rounding.
cdef double ALLOWANCE = 1 + 16 * DBL_EPSILON


cdef inline void relative_motion(
    const Spheres* spheres, const Body* own, Candidate candidate, double* separation, double* velocity
) noexcept nogil:
    """Of a candidate, as seen from `own` at the epoch of that."""
    cdef const Body* other = &spheres.bodies[candidate.particle]
    cdef const double* shift = spheres.image_shifts[candidate.image]
    cdef int axis
    locate(other, own.epoch, separation)
    for axis in range(AXES):
        separation[axis] = (separation[axis] - own.position[axis]) + shift[axis]
        velocity[axis] = other.velocity[axis] - own.velocity[axis]


cdef inline Py_ssize_t keep_on_course(Spheres* spheres, const Body* own, Py_ssize_t count) noexcept nogil:
    """Go through the cells whose heads are the candidates. Keep those that may hit, and return how many."""
    cdef double[AXES] separation, velocity
    cdef double approach, excess, sigma_squared = spheres.sigma * spheres.sigma
    cdef Py_ssize_t place = 0, kept = 0
    cdef Candidate candidate
    while place < count:
        candidate = spheres.candidates[place]
        count = follow(spheres, candidate, count)
        relative_motion(spheres, own, candidate, separation, velocity)
        approach, excess = dot(separation, velocity), dot(separation, separation) - sigma_squared
        spheres.candidates[kept] = candidate
        kept += (approach < 0) & (ALLOWANCE * approach * approach > dot(velocity, velocity) * excess)
        place += 1
    return kept


cdef void predict(Spheres* spheres, Py_ssize_t particle, int face) noexcept nogil:
    cdef Prediction* prediction = &spheres.predictions[particle]
    cdef Body own = spheres.bodies[particle]
    cdef double[AXES] separation, velocity
    cdef double delay, soonest = INFINITY
    cdef Candidate candidate
    cdef int64_t label, best = -1
    cdef Py_ssize_t place
    locate(&own, spheres.progress.clock, own.position)
    own.epoch = spheres.progress.clock
    for place in range(keep_on_course(spheres, &own, gather_heads(spheres, prediction.cell, face))):
        candidate = spheres.candidates[place]
        relative_motion(spheres, &own, candidate, separation, velocity)
        delay = touching_delay(
            separation, velocity, spheres.sigma,
            speed_rounding(own.velocity, spheres.bodies[candidate.particle].velocity),
        )
        # Ties go by the label, so that the order within the cells' lists does not matter.
        label = (<int64_t>candidate.particle << 32) + candidate.image
        best ^= (best ^ label) & -<int64_t>((delay < soonest) | ((delay == soonest) & (label < best)))
        soonest = min(soonest, delay)
    cdef Time time = later(own.epoch, soonest)
    if face == ALL_AROUND:
        prediction.collision_time, prediction.partner = never(), NOBODY
    if before(time, prediction.collision_time):
        prediction.collision_time, prediction.partner, prediction.image = time, best >> 32, <int32_t>best
        prediction.partner_flight = spheres.predictions[prediction.partner].flight
    schedule_from(spheres, particle, &own)


cdef void schedule(Spheres* spheres, Py_ssize_t particle) noexcept nogil:
    cdef Body own = spheres.bodies[particle]
    locate(&own, spheres.progress.clock, own.position)
    own.epoch = spheres.progress.clock
    schedule_from(spheres, particle, &own)


cdef inline void schedule_from(Spheres* spheres, Py_ssize_t particle, const Body* own) noexcept nogil:
    cdef Prediction* prediction = &spheres.predictions[particle]
    cdef double delay, closing, soonest = INFINITY
    cdef const Wall* wall
    cdef int axis, face, event = COLLISION, upper
    for axis in range(spheres.dimensions):
        upper = own.velocity[axis] > 0
        delay = (cell_face(spheres, prediction.cell, axis, upper) - own.position[axis]) / own.velocity[axis]
        if own.velocity[axis] == 0:
            continue
        event ^= (event ^ (2 * axis + upper)) & -(delay < soonest)
        soonest = min(soonest, delay)
    for face in range(2 * spheres.dimensions if spheres.has_walls else 0):
        wall, axis = &spheres.walls[face], face >> 1
        closing = outward(face) * (own.velocity[axis] - wall.velocity)
        if closing > 0 and not spheres.periodic[axis] and not is_shielded(spheres, particle, face):
            delay = outward(face) * (wall_position(wall, own.epoch) - own.position[axis]) - spheres.sigma / 2
            if delay < soonest * closing:
                soonest, event = delay / closing, FIRST_WALL + face
    cdef Time due = later(own.epoch, max(soonest, 0.0))
    if not before(due, prediction.collision_time):
        due, event = prediction.collision_time, COLLISION
    prediction.event = event
    set_due(&spheres.calendar, particle, due)


cdef inline bint is_shielded(const Spheres* spheres, Py_ssize_t particle, int face) noexcept nogil:
    """Whether a plane lies between it and this wall."""
    if face > 1 or not spheres.plane_count:
        return False
    return spheres.compartments[particle] != face * spheres.plane_count
