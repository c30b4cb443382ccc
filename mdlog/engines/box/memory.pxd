# NumPy owns every buffer that the loops use. These give a loop its pointers.

cdef inline void* address(array) except NULL:
    """The start of a C-contiguous array. The caller keeps the array alive."""
    interface = array.__array_interface__
    if interface["strides"] is not None:
        raise ValueError("the array is not contiguous")
    return <void*><size_t>interface["data"][0]


cdef inline object private_zeros(Py_ssize_t count, dtype):
    """Zeros that share no cache line with another array, so that replicas on two threads never contend."""
    import numpy as np
    dtype = np.dtype(dtype)
    size = count * dtype.itemsize
    return np.zeros(size + 256, np.uint8)[128:128 + size].view(dtype)
