# The ball's path for one step, as a Taylor polynomial, and its first contact with a body in uniform motion.

from .state cimport AXES, Arc, Body

cdef enum:
    # Target.face of a sphere.
    ROUND = -1


cdef struct Target:
    # In the frame of the ball's well, at the time from which the search begins. A flat target is the limit
    # for the ball's centre, and has only the components along its axis.
    double position[AXES]
    double velocity[AXES]
    # The face of the box or of a cell that it is, or ROUND.
    int face
    # The distance between the centres on contact, for a sphere.
    double sigma


cdef struct ArcPoint:
    double time
    double position[AXES]
    double velocity[AXES]


# The arc from this state, in the well whose acceleration is -strength X / (b² + X²).
cdef void expand_arc(Arc* arc, const Body* start, double strength, double b) noexcept nogil

cdef ArcPoint point_of(const Arc* arc, double time) noexcept nogil

# The first time after `start`, and before `limit`, at which the ball closes on the target. Else infinity.
cdef double contact_time(
    const Arc* arc, const ArcPoint* start, const Target* target, double limit
) noexcept nogil
