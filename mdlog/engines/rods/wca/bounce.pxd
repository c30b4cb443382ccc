from mdlog.engines.rods.state cimport Rods

# Work out how the pair that has just met across `gap` will part if no third body interferes: the gap's
# `step` and exits, the two outward bounds, and the closest approach in its row. False if it needs a cluster.
cdef bint predict_bounce(Rods* rods, Py_ssize_t gap) noexcept nogil
