# Reads the spheres without changing them.

from mdlog.engines.events.clock cimport Time
from mdlog.engines.events.columns cimport SampleColumns

from .state cimport Spheres


cdef struct Observer:
    # At the start: the energy above the planes' reference levels, and the particles' kinetic energy in the
    # motion of their centre of mass, if that is conserved along every axis.
    double first_energy
    double drift_energy
    # For each plane: its kT at the start, and its place among the model's oscillators.
    const double* first_kT
    const Py_ssize_t* numbers

cdef double system_energy(const Spheres* spheres) noexcept nogil

# Fill in the Observer's first energy. Return the true energy.
cdef double note_start(const Spheres* spheres, Observer* observer) noexcept nogil

# E - E0 - work, with each body taken at its own epoch.
cdef double unbalanced_energy(const Spheres* spheres, const Observer* observer) noexcept nogil

# Write the state at `time`, between the last event and the next, into the columns that `row` has. Return
# E - E0 - work.
cdef double write_state(
    const Spheres* spheres, Time time, const Observer* observer, const SampleColumns* columns, double* row
) noexcept nogil
