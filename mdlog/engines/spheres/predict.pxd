# A particle's next event. Both functions leave its slot of the calendar up to date.

from .state cimport Spheres

# Look for collisions in all the cells around (face = cells.ALL_AROUND), or for earlier ones than those
# found so far in the cells that have become neighbours by a step through this face.
cdef void predict(Spheres* spheres, Py_ssize_t particle, int face) noexcept nogil

# Keep its collisions, and work out anew whether it reaches a wall or the end of its cell sooner.
cdef void schedule(Spheres* spheres, Py_ssize_t particle) noexcept nogil
