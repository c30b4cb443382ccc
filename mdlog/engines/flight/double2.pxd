# Two doubles that are added and multiplied side by side, in the vector registers that every 64-bit processor
# has. Each element rounds as a lone double would. Cython takes the type for a double, and C does the rest.

from libc.math cimport sqrt


cdef extern from *:
    """
    typedef double Double2 __attribute__((vector_size(16)));
    static inline Double2 double2(double first, double second) { return (Double2){first, second}; }
    static inline double element(Double2 both, int which) { return both[which]; }
    typedef long long Bits2 __attribute__((vector_size(16)));
    static inline Double2 magnitudes(Double2 both) {
        return (Double2)((Bits2)both & ~(Bits2)double2(-0., -0.));
    }
    """
    ctypedef double Double2
    Double2 double2(double first, double second) noexcept nogil
    double element(Double2 both, int which) noexcept nogil
    Double2 magnitudes(Double2 both) noexcept nogil


cdef inline Double2 both(double value) noexcept nogil:
    return double2(value, value)


cdef inline Double2 swapped(Double2 pair) noexcept nogil:
    return double2(element(pair, 1), element(pair, 0))


cdef inline double sum_of(Double2 pair) noexcept nogil:
    return element(pair, 0) + element(pair, 1)


cdef inline Double2 square_roots(Double2 pair) noexcept nogil:
    return double2(sqrt(element(pair, 0)), sqrt(element(pair, 1)))
