from .chain cimport Chain

# Carry out the event in the calendar's slot `gap`, which must be the earliest.
cdef void perform(Chain* chain, Py_ssize_t gap) noexcept nogil
