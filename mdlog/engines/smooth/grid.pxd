from libc.stdint cimport int64_t

# The whole steps in a time, and what is left. A time within a few ulp of the grid is on it.
cpdef (int64_t, double) locate(double time, double dt, double origin) noexcept nogil
