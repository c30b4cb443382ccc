# Which particle is nearest to a plane along x: a kinetic tournament.
#
# A plane can touch only that one. So a collision of the plane costs one prediction at each face, however many
# particles lie in its reach, and however that reach changes.

from .state cimport Spheres, Tournament

# Enter every member, and play every match.
cdef void play_all(const Spheres* spheres, Tournament* tournament) noexcept nogil

# Take in a change to the leaf, or to the flight, of the member of this rank.
cdef void replay_member(const Spheres* spheres, Tournament* tournament, Py_ssize_t rank) noexcept nogil

# Play the match whose result has just expired.
cdef void replay_expired(const Spheres* spheres, Tournament* tournament) noexcept nogil
