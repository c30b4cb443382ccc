# Reads the rods without changing them.

from mdlog.engines.events.clock cimport Time
from mdlog.engines.events.columns cimport SampleColumns

from .state cimport Body, Gap, Rods


cdef struct Observer:
    # Room for a copy of the bodies and gaps.
    Body* bodies
    Gap* gaps
    # At the start: the energy above the oscillators' reference levels, and for each oscillator its kT and its
    # share of that energy.
    double first_energy
    double* first_kT
    double* first_shares

# Fill in the Observer's values at the start. Return the true energy.
cdef double note_start(const Rods* rods, Observer* observer) noexcept nogil

# E - E0 - work, with each body or cluster taken at its own epoch.
cdef double unbalanced_energy(const Rods* rods, const Observer* observer) noexcept nogil

# Write the state at `time`, between the last event and the next, into the columns that `row` has. Return
# E - E0 - work.
cdef double write_state(
    const Rods* rods, Time time, const Observer* observer, const SampleColumns* columns, double* row
) noexcept nogil
