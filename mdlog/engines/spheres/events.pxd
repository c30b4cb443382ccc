from .state cimport Spheres

# Carry out the event in this slot, at the time of the clock, and bring the calendar up to date.
cdef void perform_event(Spheres* spheres, Py_ssize_t slot) noexcept nogil

# Of the left (0) or the right (1) wall. Any particle may be the next to meet it, so this costs O(n log n).
cdef void set_wall_velocity(Spheres* spheres, int face, double velocity) noexcept nogil
