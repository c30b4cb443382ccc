# The particles' energy at even times since the start. When the trace is full, every other value is dropped.
#
# A sample of a thousand spheres is large, so a run keeps too few to judge the law of their energy from.

from .state cimport Spheres, Totals


cdef inline void extend_trace(Totals* totals, double* trace, Py_ssize_t capacity, double time) noexcept nogil:
    """Fill in the present energy for the times before this one."""
    cdef Py_ssize_t index
    while capacity and totals.trace_count * totals.trace_interval < time:
        if totals.trace_count == capacity:
            for index in range(capacity // 2):
                trace[index] = trace[2 * index]
            totals.trace_count, totals.trace_interval = capacity // 2, 2 * totals.trace_interval
        trace[totals.trace_count] = totals.kinetic
        totals.trace_count += 1


cdef inline void add_kinetic_energy(Spheres* spheres, double gain) noexcept nogil:
    extend_trace(spheres.totals, spheres.trace, spheres.trace_capacity, spheres.progress.clock.high)
    spheres.totals.kinetic += gain
