# Reads the rods without changing them.

from mdlog.engines.events.clock cimport Time
from mdlog.engines.events.columns cimport SampleColumns

from .state cimport Body, Gap, Rods

# The total energy, with each body or cluster taken at its own epoch.
cdef double stored_energy(const Rods* rods) noexcept nogil

# Write the state at `time`, between the last event and the next, as one row of base.sample_dtype.
# `bodies` and `gaps` are room for a copy of the rods.
cdef void write_state(
    const Rods* rods, Time time, Body* bodies, Gap* gaps, const SampleColumns* columns, double* row
) noexcept nogil
