"""When a particle next meets another, a wall, or the end of its cell or of its skin."""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t

from mdlog.engines.events.calendar cimport set_due
from mdlog.engines.events.clock cimport Time, before, later

from .cells cimport ALL_AROUND, cell_face, gather
from .hits cimport Hit, find_hits
from .neighbour_lists cimport move_anchor, neighbours_of
from .state cimport (AXES, COLLISION, END_OF_SKIN, FIRST_WALL, NOBODY, Body, Candidate, Meeting, Plane,
                     Prediction, Wall, dot, drift, leaf_of, outward, particle_of, plane_face, wall_position,
                     watched_range)

# The share of the skin that a particle may stray from its anchor: a half, less far more than rounding.
cdef double STRAY = 0.4999


cdef inline Meeting meeting_of(const Spheres* spheres, Hit hit) noexcept nogil:
    cdef Time time = later(spheres.progress.clock, hit.delay.time)
    return Meeting(time, hit.candidate, spheres.flights[max(particle_of(hit.candidate), 0)])


cdef inline void take_earlier(const Spheres* spheres, Prediction* prediction, const Hit* hits) noexcept nogil:
    cdef Meeting meeting
    cdef int index
    for index in range(2):
        if hits[index].candidate < 0:
            break
        meeting = meeting_of(spheres, hits[index])
        if before(meeting.time, prediction.first.time):
            prediction.first, prediction.second = meeting, prediction.first
        elif before(meeting.time, prediction.second.time):
            prediction.second = meeting


cdef void predict(Spheres* spheres, Py_ssize_t particle, int face) noexcept nogil:
    cdef Prediction* prediction = &spheres.predictions[particle]
    cdef Body own = spheres.bodies[particle]
    cdef const Candidate* listed = spheres.candidates
    cdef Py_ssize_t count
    cdef Hit[2] hits
    drift(&own, spheres.progress.clock)
    if spheres.skin[0]:
        listed = neighbours_of(spheres, particle, &count)
    else:
        count = gather(spheres, prediction.cell, face)
    find_hits(spheres, &own, listed, count, hits)
    if face == ALL_AROUND:
        prediction.first, prediction.second = meeting_of(spheres, hits[0]), meeting_of(spheres, hits[1])
    else:
        take_earlier(spheres, prediction, hits)
    schedule_from(spheres, particle, &own)


cdef void renew_list(Spheres* spheres, Py_ssize_t particle) noexcept nogil:
    cdef Body own = spheres.bodies[particle]
    cdef Py_ssize_t count = move_anchor(spheres, particle)
    cdef Hit[2] hits
    drift(&own, spheres.progress.clock)
    find_hits(spheres, &own, spheres.candidates, count, hits)
    take_earlier(spheres, &spheres.predictions[particle], hits)
    schedule_from(spheres, particle, &own)


cdef void schedule(Spheres* spheres, Py_ssize_t particle) noexcept nogil:
    cdef Body own = spheres.bodies[particle]
    drift(&own, spheres.progress.clock)
    schedule_from(spheres, particle, &own)


cdef inline double cell_delay(
    const Spheres* spheres, const int32_t* cell, const Body* own, int* event
) noexcept nogil:
    """Until it leaves its cell."""
    cdef double delay, soonest = INFINITY
    cdef int axis, upper
    for axis in range(spheres.dimensions):
        upper = own.velocity[axis] > 0
        delay = (cell_face(spheres, cell, axis, upper) - own.position[axis]) / own.velocity[axis]
        if own.velocity[axis] == 0:
            continue
        event[0] ^= (event[0] ^ (2 * axis + upper)) & -(delay < soonest)
        soonest = min(soonest, delay)
    return soonest


cdef inline double skin_delay(
    const Spheres* spheres, Py_ssize_t particle, const Body* own, int* event
) noexcept nogil:
    """Until it has strayed as far from its anchor as it may, or leaves the periodic box."""
    cdef double[AXES] offset
    cdef int axis, face
    for axis in range(AXES):
        offset[axis] = own.position[axis] - spheres.anchors[particle].position[axis]
    cdef double speed_squared = dot(own.velocity, own.velocity), along = dot(offset, own.velocity)
    cdef double stray = STRAY * spheres.skin[0], room = max(stray * stray - dot(offset, offset), 0.0), end
    if speed_squared == 0:
        return INFINITY
    # The later root of |offset + velocity t| = stray.
    cdef double delay = (sqrt(along * along + speed_squared * room) - along) / speed_squared
    event[0] = END_OF_SKIN
    for axis in range(AXES):
        face = 2 * axis + (own.velocity[axis] > 0)
        end = spheres.walls[face].position - own.position[axis]
        if (end - own.velocity[axis] * delay) * own.velocity[axis] < 0 and spheres.periodic[axis]:
            delay, event[0] = end / own.velocity[axis], face
    return delay


cdef inline void schedule_from(Spheres* spheres, Py_ssize_t particle, const Body* own) noexcept nogil:
    cdef Prediction* prediction = &spheres.predictions[particle]
    cdef double delay, soonest
    cdef int axis, face, event = COLLISION
    if spheres.skin[0]:
        soonest = skin_delay(spheres, particle, own, &event)
    else:
        soonest = cell_delay(spheres, prediction.cell, own, &event)
    for axis in range(spheres.dimensions if spheres.has_walls else 0):
        for face in range(2 * axis, 2 * axis + 2 * (not spheres.periodic[axis])):
            delay = wall_delay(spheres, particle, own, face)
            event ^= (event ^ (FIRST_WALL + face)) & -(delay < soonest)
            soonest = min(soonest, delay)
    cdef Time due = later(own.epoch, max(soonest, 0.0))
    if not before(due, prediction.first.time):
        due, event = prediction.first.time, COLLISION
    prediction.event = event
    set_due(&spheres.calendar, particle, due)


cdef inline double wall_delay(
    const Spheres* spheres, Py_ssize_t particle, const Body* own, int face
) noexcept nogil:
    """Until it meets a wall. Where a plane hides that, until the plane is to begin or cease to watch it."""
    cdef const Wall* wall = &spheres.walls[face]
    cdef Py_ssize_t hiding = plane_face(spheres, particle, face)
    cdef double closing, gap
    cdef const Plane* plane
    if hiding == NOBODY:
        closing = outward(face) * (own.velocity[face >> 1] - wall.velocity)
        gap = outward(face) * (wall_position(wall, own.epoch) - own.position[face >> 1]) - spheres.sigma / 2
    else:
        plane = &spheres.planes[hiding >> 1]
        if plane.wide:
            return INFINITY
        closing = outward(face) * own.velocity[0]
        gap = outward(face) * (plane.oscillator.centre - own.position[0]) - spheres.sigma
        gap -= watched_range(spheres)
        if leaf_of(spheres, particle, hiding).winner != NOBODY:
            closing, gap = -closing, -gap
    return gap / closing if closing > 0 else INFINITY
