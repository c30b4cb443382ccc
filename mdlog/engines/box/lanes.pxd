# Two doubles that are added and multiplied side by side, in the vector registers that every 64-bit processor
# has. Each lane rounds as a lone double would. Cython takes the type for a double, and C does the rest.

cdef extern from *:
    """
    typedef double Lanes __attribute__((vector_size(16)));
    static inline Lanes lanes(double first, double second) { return (Lanes){first, second}; }
    static inline double lane(Lanes both, int which) { return both[which]; }
    """
    ctypedef double Lanes
    Lanes lanes(double first, double second) noexcept nogil
    double lane(Lanes both, int which) noexcept nogil


cdef inline Lanes both(double value) noexcept nogil:
    return lanes(value, value)


cdef inline Lanes swapped(Lanes pair) noexcept nogil:
    return lanes(lane(pair, 1), lane(pair, 0))
