# Oscillators that span the box across x. Each sees a line, with one neighbour at either face, so the rods'
# flight and contact search serve it. Every function leaves the planes' slots up to date.

from mdlog.engines.events.clock cimport Time, since
from mdlog.engines.flight.orbit cimport Motion
from mdlog.engines.flight.oscillator cimport free_flight

from .state cimport Plane, Spheres

# Launch each plane from its motion, and find its neighbours.
cdef void start_planes(Spheres* spheres) noexcept nogil

# Carry out the contact that is due at a face. Return the particle that needs a new prediction, or NOBODY.
cdef Py_ssize_t touch_plane(Spheres* spheres, Py_ssize_t face) noexcept nogil

# A match in the tournament of this face has expired.
cdef void overtake(Spheres* spheres, Py_ssize_t face) noexcept nogil

# Take in a change to a particle's flight, before its next event is predicted. If a plane made the change,
# `by_face` is that face, and otherwise NOBODY.
cdef void notice_particle(Spheres* spheres, Py_ssize_t particle, Py_ssize_t by_face) noexcept nogil

# A particle has come to the edge of the watched range at this face.
cdef void cross_watched_edge(Spheres* spheres, Py_ssize_t particle, Py_ssize_t face) noexcept nogil

# Let the planes whose orbits have become tiny stop watching distant particles, as those next collide.
cdef void narrow_planes(Spheres* spheres) noexcept nogil

# Take in a change to the velocity of the left (0) or the right (1) wall.
cdef void notice_wall(Spheres* spheres, int wall) noexcept nogil

# Positions and momenta stay as they are, so the work is the change in the well's energy.
cdef void set_plane_kT(Spheres* spheres, Py_ssize_t index, double kT) noexcept nogil


cdef inline Motion plane_motion(const Plane* plane, Time now) noexcept nogil:
    if plane.oscillator.orbit.quarter == 0:
        return plane.motion
    return free_flight(&plane.oscillator, plane.motion, since(now, plane.epoch))
