# An oscillator that is one more disk or sphere. It keeps all of its contacts in its own slot, and they hold
# until its arc ends. Every function leaves that slot up to date.

from libc.math cimport log1p

from .state cimport Spheres, dot

# Work out its arc from its Body.
cdef void expand_ball(Spheres* spheres) noexcept nogil

# Find its cell in a new grid.
cdef void place_ball(Spheres* spheres) noexcept nogil

# Look at all the particles and walls around it.
cdef void predict_ball(Spheres* spheres) noexcept nogil

# Carry out its event. Return the particle that needs a new prediction, or NOBODY.
cdef Py_ssize_t move_ball(Spheres* spheres) noexcept nogil

# Take in a change to a particle's flight or cell.
cdef void notice_near_ball(Spheres* spheres, Py_ssize_t particle) noexcept nogil

cdef void set_ball_kT(Spheres* spheres, double kT) noexcept nogil


cdef inline double well_height(const Spheres* spheres, const double* position) noexcept nogil:
    """In kT."""
    return 0.5 * spheres.dimensions * log1p(dot(position, position) / (spheres.ball_b * spheres.ball_b))
