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
    # Adaptive steps only. The last two are no fault of the run's: the segment has to be tried again.
    STEPS_TOO_SHORT
    TOO_MUCH_WORK
    TOO_MANY_CROSSINGS

cpdef enum AdaptiveRow:
    # The rows that adaptive steps add after all the others. First those that the kernel sees:
    # the share of a whole step that the next call takes, and the real time that it has taken;
    STEP_SHARE
    STEP_DURATION
    # the length in τ of the map that is still to be completed;
    PENDING_SHARE
    # how far the quantity that the steps conserve is from 0, roughly (at order 16, H - E);
    IMBALANCE
    SLOWING_RADIUS
    # and in one dimension, the sign of X - g.
    SIDE
    # The replica's own time, as the sum of two doubles, and its steps so far.
    OWN_TIME
    OWN_TIME_LOW
    STEPS_TAKEN
    # The steps taken beyond the most that a run may keep up for each dt of time.
    EXCESS_STEPS
    ADAPTIVE_ROWS

cpdef enum Progress:
    # The rows that say how far each lane has come with its adaptive steps. They are no part of its state.
    # These are 1 or 0: it may have further steps to take; its latest step was sound, or was not; and that
    # step passed through the singularity.
    UNDER_WAY
    STEPPED
    FAILED
    CHANGED_SIDES
    # The duration of the latest sound step. Once the lane rests, that is its next, which would end too late.
    NEXT_DURATION
    PROGRESS_ROWS

cpdef enum KeepFlag:
    SOME_KEPT = 1
    SOME_FAILED = 2
