from .state cimport Rods

# Predict the next event of every OPEN gap that borders on the bodies first ... last, which have changed,
# and bring the calendar up to date.
cdef void reschedule(Rods* rods, Py_ssize_t first, Py_ssize_t last) noexcept nogil
