# WCA encounters. Each function leaves the calendar up to date.

from mdlog.engines.events.clock cimport Time
from mdlog.engines.rods.state cimport Rods

# Two free bodies, already moved to the contact across `gap`, come within range.
cdef void begin_encounter(Rods* rods, Py_ssize_t gap) noexcept nogil

# The isolated pair across `gap` leaves the range.
cdef void end_bounce(Rods* rods, Py_ssize_t gap) noexcept nogil

# What stands on the two sides of an open gap becomes one cluster.
cdef void merge(Rods* rods, Py_ssize_t gap) noexcept nogil

# The step of the cluster that begins at body `first` is over.
cdef void end_step(Rods* rods, Py_ssize_t first) noexcept nogil

# Make clusters of the bodies first ... last, all at the present time, as their gaps' modes require.
cdef void regroup(Rods* rods, Py_ssize_t first, Py_ssize_t last) noexcept nogil

# Move the free body, pair or cluster that begins at `first` to `now`. This one leaves the calendar alone.
cdef void move_to(Rods* rods, Py_ssize_t first, Time now) noexcept nogil
