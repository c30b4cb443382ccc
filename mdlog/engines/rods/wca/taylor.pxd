# High-order Taylor steps for a cluster: the bodies first ... last, with the forces of their IN_RANGE gaps.

from mdlog.engines.rods.state cimport Rods

# Fill the cluster's series from its state. Return the longest step for which they are exact to rounding.
cdef double expand(Rods* rods, Py_ssize_t first, Py_ssize_t last) noexcept nogil

# Move the cluster along its series. Open rows of the log take in what passes.
cdef void follow(Rods* rods, Py_ssize_t first, Py_ssize_t last, double span) noexcept nogil
