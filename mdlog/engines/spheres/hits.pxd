# The two soonest collisions of a particle with any in a list. Most of a run's time goes here.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from mdlog.engines.flight.double2 cimport Double2, both, double2, element, magnitudes

from .pairs cimport touching_delay
from .state cimport AXES, NO_CANDIDATE, Body, Candidate, Spheres, dot, image_of, locate, particle_of


cdef union Delay:
    # It is never negative, so its bits are ordered as it is.
    double time
    int64_t bits


cdef struct Hit:
    Delay delay
    # Ties go by it, so that the order within a list does not matter.
    int64_t candidate


cdef inline void keep_sooner(Hit* kept, Hit* other) noexcept nogil:
    """Put two in order, without a branch."""
    cdef int64_t sooner = -<int64_t>(other.delay.bits < kept.delay.bits + (other.candidate < kept.candidate))
    cdef int64_t candidates = (kept.candidate ^ other.candidate) & sooner
    cdef int64_t delays = (kept.delay.bits ^ other.delay.bits) & sooner
    kept.candidate, other.candidate = kept.candidate ^ candidates, other.candidate ^ candidates
    kept.delay.bits, other.delay.bits = kept.delay.bits ^ delays, other.delay.bits ^ delays


cdef inline Double2 hit_margins(
    const Spheres* spheres, const Body* own, Py_ssize_t first, Py_ssize_t second
) noexcept nogil:
    """The test of pairs.touching_delay, for two candidates at once: positive for one that may hit."""
    cdef const Body* one = &spheres.bodies[particle_of(first)]
    cdef const Body* other = &spheres.bodies[particle_of(second)]
    cdef const double* one_shift = spheres.image_shifts[image_of(first)]
    cdef const double* other_shift = spheres.image_shifts[image_of(second)]
    cdef Double2 elapsed = both(own.epoch.high) - double2(one.epoch.high, other.epoch.high)
    cdef Double2[AXES] apart, motion
    cdef int axis
    elapsed = elapsed + (both(own.epoch.low) - double2(one.epoch.low, other.epoch.low))
    for axis in range(AXES):
        motion[axis] = double2(one.velocity[axis], other.velocity[axis])
        apart[axis] = double2(one.position[axis], other.position[axis]) + motion[axis] * elapsed
        apart[axis] = apart[axis] - both(own.position[axis]) + double2(one_shift[axis], other_shift[axis])
        motion[axis] = motion[axis] - both(own.velocity[axis])
    cdef Double2 approach = dots(apart, motion)
    cdef Double2 excess = dots(apart, apart) - both(spheres.sigma * spheres.sigma)
    # The factor allows for rounding, and the magnitude makes a receding pair fail unless it overlaps.
    return both(-1 - 16 * DBL_EPSILON) * approach * magnitudes(approach) - dots(motion, motion) * excess


cdef inline Double2 dots(const Double2* first, const Double2* second) noexcept nogil:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


cdef inline Py_ssize_t keep_on_course(
    Spheres* spheres, const Body* own, const Candidate* listed, Py_ssize_t count
) noexcept nogil:
    """Put those that may hit into `candidates`, and return how many they are."""
    cdef Candidate* kept = spheres.candidates
    cdef Py_ssize_t place = 0, first, second
    cdef Double2 margins
    while place < count:
        first, second = listed[place], listed[min(place + 1, count - 1)]
        margins = hit_margins(spheres, own, first, second)
        place += 2
        kept[0] = first
        kept += element(margins, 0) > 0
        kept[0] = second
        kept += (element(margins, 1) > 0) & (place <= count)
    return kept - spheres.candidates


cdef inline void find_hits(
    Spheres* spheres, const Body* own, const Candidate* listed, Py_ssize_t count, Hit* hits
) noexcept nogil:
    """Write the two. The epoch of `own` is now. This overwrites `candidates`, which may be the list."""
    cdef double[AXES] separation, velocity
    cdef double speed_squared = dot(own.velocity, own.velocity)
    cdef Hit hit, first, second
    cdef const Body* other
    cdef Py_ssize_t place, axis
    first.delay.time, first.candidate = INFINITY, NO_CANDIDATE
    second = first
    for place in range(keep_on_course(spheres, own, listed, count)):
        hit.candidate = spheres.candidates[place]
        other = &spheres.bodies[particle_of(hit.candidate)]
        locate(other, own.epoch, separation)
        for axis in range(AXES):
            separation[axis] -= own.position[axis]
            separation[axis] += spheres.image_shifts[image_of(hit.candidate)][axis]
            velocity[axis] = other.velocity[axis] - own.velocity[axis]
        hit.delay.time = touching_delay(separation, velocity, spheres.sigma, speed_squared)
        keep_sooner(&first, &hit)
        keep_sooner(&second, &hit)
    hits[0], hits[1] = first, second
