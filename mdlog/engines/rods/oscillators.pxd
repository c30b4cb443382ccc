from mdlog.engines.events.clock cimport Time
from mdlog.engines.flight.orbit cimport Motion
from mdlog.engines.flight.oscillator cimport Oscillator

from .state cimport Body, Rods

# Put an oscillator on the orbit through this state, from now on. On a failure nothing else changes.
cdef bint relaunch(Rods* rods, Body* body, Motion motion) noexcept nogil

# Singular well: choose the magnification anew, after a launch.
cdef void magnify(Rods* rods, Oscillator* oscillator) noexcept nogil

# When the orbiting oscillator next touches the free neighbour on its right (side = 1) or left (-1).
cdef Time next_contact(Rods* rods, Body* own, Body* neighbour, double side) noexcept nogil
