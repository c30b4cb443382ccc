# NumPy owns every buffer that the loops use. These give a loop its pointers.

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer


cdef inline void* address(array) except? NULL:
    """The start of a contiguous array; any other raises an error. The caller keeps the array alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    PyBuffer_Release(&view)
    return view.buf


cdef inline object private_zeros(Py_ssize_t count, dtype):
    """Zeros that share no cache line with another array, so that replicas on two threads never contend."""
    import numpy as np
    dtype = np.dtype(dtype)
    room = np.zeros(count * dtype.itemsize + 256, np.uint8)
    # They begin where a line begins.
    return np.frombuffer(room, dtype, count, 128 - <size_t>address(room) % 64)
