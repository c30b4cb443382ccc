# Uniform numbers from a NumPy Generator, at the speed of C. They are those of its `random()`.

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport uint32_t, uint64_t


cdef struct Stream:
    # NumPy's documented bitgen_t, declared here so that the build needs none of its headers.
    void* state
    uint64_t (*next_uint64)(void*) noexcept nogil
    uint32_t (*next_uint32)(void*) noexcept nogil
    double (*next_double)(void*) noexcept nogil
    uint64_t (*next_raw)(void*) noexcept nogil


cdef inline Stream* stream_of(generator) except NULL:
    """The caller keeps the generator alive, and to itself."""
    return <Stream*>PyCapsule_GetPointer(generator.bit_generator.capsule, "BitGenerator")


cdef inline double uniform(Stream* stream) noexcept nogil:
    """In [0, 1)."""
    return stream.next_double(stream.state)


cdef inline double signed_uniform(Stream* stream) noexcept nogil:
    return 2 * uniform(stream) - 1


cdef inline Py_ssize_t index_below(Stream* stream, Py_ssize_t count) noexcept nogil:
    return <Py_ssize_t>(uniform(stream) * count)
