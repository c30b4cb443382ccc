from .state cimport Rods

# Carry out the event in the calendar's slot `gap`, which is the earliest. The clock already shows its time.
cdef void perform_event(Rods* rods, Py_ssize_t gap) noexcept nogil
