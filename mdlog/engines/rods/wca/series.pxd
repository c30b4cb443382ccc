# The Taylor series of a cluster over its present step. They follow from its state, and are never stored.

from mdlog.engines.flight.double2 cimport Double2
from mdlog.engines.rods.log_rows cimport EncounterRow

cdef enum:
    # The degree of a cluster's Taylor series.
    ORDER = 24


cdef struct Series:
    # Taylor coefficients, in powers of time / tick, for a body and for the gap on its right.
    # `tick` is the cluster's fastest time scale, and is set for its first body only.
    double tick
    # The body's displacement, the gap's depth, and the force across the gap.
    double[ORDER + 1] shift
    double[ORDER + 1] depth
    double[ORDER - 1] force
    # z^-13 and z^-7, where z = 1 - depth; and depth / z[0], in both elements.
    Double2[ORDER - 1] powers
    Double2[ORDER + 1] relative_depth
    # 1 / z[0].
    double inverse_distance
    # The gap's unfinished row in the log, or NULL.
    EncounterRow* row


cdef struct WellSeries:
    # See recurrences.next_pull. `per_scale` is 1 / |X + ib|, and `strength` is kT times that.
    Double2[ORDER - 1] position
    Double2[ORDER - 1] reciprocal
    double per_scale
    double strength
