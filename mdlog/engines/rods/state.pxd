# The state of the event engine: a wall, the bodies in their order, and a wall, with a gap between each two.
# Gap g lies between bodies g and g + 1, and has slot g of the calendar.
#
# Positions have the bodies' lengths removed, so neighbours touch when their positions are equal. Each body
# is kept as it was at its own last event, and measured from an origin: the centre of one of the wells. A body
# that touches an oscillator takes over its origin, and so resolves an orbit of any size. stored.py says
# which members a snapshot holds.

from libc.stdint cimport int64_t

from mdlog.engines.events.calendar cimport Calendar
from mdlog.engines.events.clock cimport Time
from mdlog.engines.events.progress cimport LogBuffer, Progress
from mdlog.engines.flight.orbit cimport Motion
from mdlog.engines.flight.oscillator cimport Oscillator
from mdlog.engines.rods.wca.series cimport Series, WellSeries

cdef enum:
    # Body.oscillator of a wall or a particle.
    NO_OSCILLATOR = -1

cdef enum Mode:
    # Between two clusters or free bodies.
    OPEN
    # An isolated WCA pair, whose exit is already known (wca/bounce.pyx).
    BOUNCING
    # Inside a cluster, which is integrated as one: out of range, or within it.
    OUT_OF_RANGE
    IN_RANGE

cdef enum Failure:
    # Values of Progress.failure. They are stored, as are those of Mode: add new ones at the end.
    OSCILLATOR_TOO_FAST = 1
    RESTING_CONTACT
    STEP_FAILED
    WALL_IN_ORBIT


cdef struct Body:
    # At the time `epoch`, which is never after the clock. Position + origin ascends at any one time.
    double position
    double velocity
    Time epoch
    # Only a particle ever changes it.
    double origin
    # Its cluster, both ends included. A free body is its own.
    int64_t first
    int64_t last
    # At an end of a cluster: a bound on its velocity, on the outward side, until the present step ends.
    double outward_bound
    # Its entry in Rods.oscillators, or NO_OSCILLATOR. No two oscillators are neighbours.
    int64_t oscillator


cdef struct Gap:
    # A Mode. It is OPEN exactly where a cluster ends, and so always between hard rods.
    int64_t mode
    # In a cluster: 1 - r/r_c. It is kept apart from the positions, which in a long box are too coarse.
    double depth
    # For a cluster's first gap: the length of the step, and the gap whose range crossing ends it, or -1.
    double step
    int64_t crossing
    # While BOUNCING: the two bodies when they part, a `step` after they met.
    Motion left_exit
    Motion right_exit


cdef struct BodyConstants:
    # A wall has mass 0 and inverse_mass 0; a body's inverse_mass is 1/mass.
    double mass
    double inverse_mass
    # Its true position less `Body.position` and `Body.origin`.
    double offset
    # A particle's number, or the code of an oscillator or a wall.
    int64_t name


cdef struct Wall:
    # The momentum that it has given the rods, and the work that it has done on them, in two doubles.
    # An encounter counts as far as its cluster's epoch.
    double impulse
    Time work
    # Whether any step of a protocol has been applied, to a wall or to a well.
    int64_t driven


cdef struct Rods:
    # Bodies, walls included. There is one gap fewer.
    Py_ssize_t size
    Body* bodies
    const BodyConstants* constants
    Gap* gaps
    # The left one and the right one.
    Wall* walls
    # In the order of the model. bodies[oscillators[k].body].oscillator is k.
    Py_ssize_t oscillator_count
    Oscillator* oscillators
    # The distance between the walls at the start, and that between two bodies that touch.
    double length
    double contact_distance
    bint hard

    # WCA only: the energy scale, the table of wca/table.py with its extent, and a series for each body.
    double epsilon
    const double* bounce_table
    int bounce_octaves
    Series* series
    # One for each oscillator.
    WellSeries* wells

    # Shared with the loop (events/loop.pxd).
    Progress* progress
    Calendar calendar
    LogBuffer log
    int64_t work
    # False in the copies that observation moves, so that they leave the log alone.
    bint live


cdef inline bint is_free(const Body* body) noexcept nogil:
    return body.first == body.last


cdef inline bint is_wall(const Rods* rods, const Body* body) noexcept nogil:
    return body == rods.bodies or body == rods.bodies + rods.size - 1


cdef inline double seen_from(const Body* observer, const Body* body, double position) noexcept nogil:
    """A position of `body`, measured from the observer's origin."""
    return position + (body.origin - observer.origin)


cdef inline bint is_oscillator(const Body* body) noexcept nogil:
    return body.oscillator >= 0


cdef inline Oscillator* oscillator_of(const Rods* rods, const Body* body) noexcept nogil:
    return &rods.oscillators[body.oscillator]


cdef inline bint is_orbiting(const Rods* rods, const Body* body) noexcept nogil:
    """For a free body: whether it is an oscillator, and not one that rests at its centre."""
    return is_oscillator(body) and oscillator_of(rods, body).orbit.quarter > 0
