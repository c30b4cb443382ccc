# What the stepping loop and the kernels agree on.

cpdef enum StateRow:
    # The rows of a replica's state. The tangent vector, if there is one, follows the coordinates.
    INITIAL_ENERGY
    # The run stops when the energy is further than TOLERANCE from REFERENCE_ENERGY.
    REFERENCE_ENERGY
    TOLERANCE
    LARGEST_ERROR
    # Powers of two taken out of the tangent vector.
    DOUBLINGS
    # Set for good by an implicit step that did not converge.
    UNCONVERGED
    COORDINATES

cpdef enum Observed:
    # What is observed after the coordinates.
    SYSTEM_ENERGY
    OSCILLATOR_ENERGY
    TOTAL_ENERGY
    SECTION
    SQUARED_TANGENT
    COLUMNS

cpdef enum FaultCause:
    NO_FAULT
    NO_CONVERGENCE
    NOT_FINITE
    ENERGY_LOST
    TANGENT_NOT_FINITE
