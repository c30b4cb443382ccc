# The steps of a protocol, applied at the time of the clock. Each leaves the calendar up to date.

from mdlog.engines.flight.oscillator cimport Oscillator

from .state cimport Rods

# The wall is body 0, or the last one.
cdef void set_wall_velocity(Rods* rods, Py_ssize_t wall, double velocity) noexcept nogil

# Positions and momenta stay as they are, so the work is the change in the well's energy.
cdef void set_kT(Rods* rods, Oscillator* oscillator, double kT) noexcept nogil
