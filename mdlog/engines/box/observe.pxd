# Reads the chain without changing it.

from .chain cimport Body, Chain, Gap
from .clock cimport Time

# The total energy, with each body or cluster taken at its own epoch.
cdef double stored_energy(const Chain* chain) noexcept nogil

# Write the state at `time`, between the last event and the next, as one row of base.sample_dtype.
# `bodies` and `gaps` are room for a copy of the chain.
cdef void observe(const Chain* chain, Time time, Body* bodies, Gap* gaps, double* row) noexcept nogil
