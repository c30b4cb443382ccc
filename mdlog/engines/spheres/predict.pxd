# A particle's next event. Each function leaves its slot of the calendar up to date.

from .state cimport Spheres

# Look for collisions with all its neighbours (face = cells.ALL_AROUND), or for earlier ones than those
# found so far in the cells that have become neighbours by a step through this face.
cdef void predict(Spheres* spheres, Py_ssize_t particle, int face) noexcept nogil

# Move its anchor to where it is, and look for earlier collisions with its new neighbours.
cdef void renew_list(Spheres* spheres, Py_ssize_t particle) noexcept nogil

# Keep its collisions, and work out anew whether it reaches a wall or the end of its cell or skin sooner.
cdef void schedule(Spheres* spheres, Py_ssize_t particle) noexcept nogil
