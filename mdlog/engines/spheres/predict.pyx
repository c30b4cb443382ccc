"""When a particle next meets another, a wall, or the end of its cell."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t

from mdlog.engines.events.calendar cimport set_due
from mdlog.engines.events.clock cimport Time, before, later
from mdlog.engines.flight.double2 cimport Double2, double2, element, swapped

from .cells cimport ALL_AROUND, add, cell_face, heads_around, heads_inside, is_inside
from .pairs cimport touching_delay
from .state cimport (AXES, COLLISION, FIRST_WALL, HOME_IMAGE, NOBODY, Body, Candidate, Meeting, Plane,
                     Prediction, Wall, dot, leaf_of, locate, outward, plane_face, wall_position,
                     watched_range)


cdef union Delay:
    # It is never negative, so its bits are ordered as it is.
    double time
    int64_t bits


cdef struct Hit:
    Delay delay
    # The candidate, as one number. Ties go by it, so that the order within the cells' lists does not matter.
    int64_t label


cdef inline void keep_sooner(Hit* kept, Hit* other) noexcept nogil:
    """Put two in order, without a branch."""
    cdef int64_t sooner = -<int64_t>(other.delay.bits < kept.delay.bits + (other.label < kept.label))
    cdef int64_t labels = (kept.label ^ other.label) & sooner
    cdef int64_t delays = (kept.delay.bits ^ other.delay.bits) & sooner
    kept.label, other.label = kept.label ^ labels, other.label ^ labels
    kept.delay.bits, other.delay.bits = kept.delay.bits ^ delays, other.delay.bits ^ delays


cdef inline Double2 pair(const double* first) noexcept nogil:
    return double2(first[0], first[1])


cdef inline bint may_hit(
    const Body* own, const Body* other, const double* shift, double sigma_squared
) noexcept nogil:
    """The test of pairs.touching_delay, with x and y side by side. Most of a run's time goes here."""
    cdef Double2 spans = pair(&own.epoch.high) - pair(&other.epoch.high), elapsed = spans + swapped(spans)
    cdef Double2 motion = pair(other.velocity)
    cdef Double2 apart = pair(other.position) + motion * elapsed - pair(own.position)
    cdef double z = other.position[2] + other.velocity[2] * element(elapsed, 0) - own.position[2]
    cdef double w = other.velocity[2] - own.velocity[2]
    if shift:
        apart, z = apart + pair(shift), z + shift[2]
    motion = motion - pair(own.velocity)
    cdef Double2 products = apart * motion, last = double2(z, w)
    cdef double approach = element(products, 0) + element(products, 1) + z * w
    apart, motion = apart * apart, motion * motion
    # The squares of the distance and of the speed.
    cdef Double2 squares = double2(element(apart, 0), element(motion, 0)) + last * last
    squares = squares + double2(element(apart, 1), element(motion, 1))
    # The factor allows for rounding, and the magnitude makes a receding pair fail unless it overlaps.
    return (
        (-1 - 16 * DBL_EPSILON) * approach * fabs(approach)
        > element(squares, 1) * (element(squares, 0) - sigma_squared)
    )


cdef inline Py_ssize_t keep_on_course(
    Spheres* spheres, const Body* own, Candidate* end, bint inside
) noexcept nogil:
    """Go through the cells whose heads are the candidates. Keep those that may hit, and return how many."""
    cdef double sigma_squared = spheres.sigma * spheres.sigma
    cdef Candidate* known = spheres.candidates
    cdef Candidate* kept = known
    cdef const double* shift = NULL
    cdef int32_t particle, image = HOME_IMAGE
    while known < end:
        particle = known.particle
        if not inside:
            image = known.image
            shift = spheres.image_shifts[image]
        end = add(end, spheres.next_in_cell[particle], image)
        kept.particle, kept.image = particle, image
        kept += may_hit(own, &spheres.bodies[particle], shift, sigma_squared)
        known += 1
    return kept - spheres.candidates


cdef inline void find_hits(Spheres* spheres, const Body* own, Py_ssize_t count, Hit* hits) noexcept nogil:
    """Write the two soonest among so many candidates."""
    cdef double[AXES] separation, velocity
    cdef double speed_squared = dot(own.velocity, own.velocity)
    cdef Hit hit, first, second
    cdef Candidate candidate
    cdef const Body* other
    cdef Py_ssize_t place, axis
    first.delay.time, first.label = INFINITY, -1
    second = first
    for place in range(count):
        candidate = spheres.candidates[place]
        other = &spheres.bodies[candidate.particle]
        locate(other, own.epoch, separation)
        for axis in range(AXES):
            separation[axis] -= own.position[axis]
            separation[axis] += spheres.image_shifts[candidate.image][axis]
            velocity[axis] = other.velocity[axis] - own.velocity[axis]
        hit.delay.time = touching_delay(separation, velocity, spheres.sigma, speed_squared)
        hit.label = (<int64_t>candidate.particle << 32) + candidate.image
        keep_sooner(&first, &hit)
        keep_sooner(&second, &hit)
    hits[0], hits[1] = first, second


cdef inline Meeting meeting_of(const Spheres* spheres, Hit hit) noexcept nogil:
    cdef int32_t partner = hit.label >> 32
    cdef int64_t flight = spheres.predictions[max(partner, 0)].flight
    cdef int32_t image = <int32_t>max(hit.label, <int64_t>0)
    return Meeting(later(spheres.progress.clock, hit.delay.time), partner, image, flight)


cdef void predict(Spheres* spheres, Py_ssize_t particle, int face) noexcept nogil:
    cdef Prediction* prediction = &spheres.predictions[particle]
    cdef Body own = spheres.bodies[particle]
    cdef Py_ssize_t index, count
    cdef Meeting meeting
    cdef Hit[2] hits
    locate(&own, spheres.progress.clock, own.position)
    own.epoch = spheres.progress.clock
    # Two copies of the loop, of which one has no images to shift.
    if is_inside(spheres, prediction.cell):
        count = keep_on_course(spheres, &own, heads_inside(spheres, prediction.cell, face), True)
    else:
        count = keep_on_course(spheres, &own, heads_around(spheres, prediction.cell, face), False)
    find_hits(spheres, &own, count, hits)
    if face == ALL_AROUND:
        prediction.first, prediction.second = meeting_of(spheres, hits[0]), meeting_of(spheres, hits[1])
    else:
        for index in range(2):
            if hits[index].label < 0:
                break
            meeting = meeting_of(spheres, hits[index])
            if before(meeting.time, prediction.first.time):
                prediction.first, prediction.second = meeting, prediction.first
            elif before(meeting.time, prediction.second.time):
                prediction.second = meeting
    schedule_from(spheres, particle, &own)


cdef void schedule(Spheres* spheres, Py_ssize_t particle) noexcept nogil:
    cdef Body own = spheres.bodies[particle]
    locate(&own, spheres.progress.clock, own.position)
    own.epoch = spheres.progress.clock
    schedule_from(spheres, particle, &own)


cdef inline void schedule_from(Spheres* spheres, Py_ssize_t particle, const Body* own) noexcept nogil:
    cdef Prediction* prediction = &spheres.predictions[particle]
    cdef double delay, soonest = INFINITY
    cdef int axis, face, event = COLLISION, upper
    for axis in range(spheres.dimensions):
        upper = own.velocity[axis] > 0
        delay = (cell_face(spheres, prediction.cell, axis, upper) - own.position[axis]) / own.velocity[axis]
        if own.velocity[axis] == 0:
            continue
        event ^= (event ^ (2 * axis + upper)) & -(delay < soonest)
        soonest = min(soonest, delay)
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
