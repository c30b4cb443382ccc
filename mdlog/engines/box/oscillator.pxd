from .chain cimport Chain
from .clock cimport Time
from .orbit cimport Motion

# Put the oscillator on the orbit through this state, from now on. On a failure nothing else changes.
cdef bint relaunch(Chain* chain, Motion motion) noexcept nogil

# Singular well: choose the magnification anew, after a launch.
cdef void magnify(Chain* chain) noexcept nogil

# When the orbiting oscillator next touches the free neighbour across `gap`.
cdef Time next_contact(Chain* chain, Py_ssize_t gap) noexcept nogil

# Its energy at its epoch.
cdef double own_energy(const Chain* chain) noexcept nogil
