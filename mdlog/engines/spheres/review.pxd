# What is looked at once in several events for each particle, and so costs O(1) an event.

from .state cimport Spheres

cdef enum:
    # Reviews are this many events apart.
    REVIEW_EVENTS = 1024
    REVIEW_EVENTS_PER_PARTICLE = 8

# Stop a box that has jammed. Lay a new grid if the particles have left the old one.
cdef void review(Spheres* spheres) noexcept nogil

# Put every body into its cell of a new grid, and predict its event.
cdef void fill_cells(Spheres* spheres) noexcept nogil
