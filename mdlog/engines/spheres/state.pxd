# The state of a box of hard disks or spheres. Disks are spheres whose z and its velocity stay 0.
#
# Particle i has slot i of the calendar. A ball is body `count`, after the particles, and has that slot. Each
# plane has four: the next contact at either face, and the next change of neighbour there. stored.py says
# which members a snapshot holds.

from libc.stdint cimport int32_t, int64_t, uint32_t

from mdlog.engines.events.calendar cimport Calendar
from mdlog.engines.events.clock cimport Time, since
from mdlog.engines.events.progress cimport LogBuffer, Progress
from mdlog.engines.flight.orbit cimport Motion
from mdlog.engines.flight.oscillator cimport Oscillator

cdef enum:
    AXES = 3
    # A face of the box or of a cell is numbered 2 axis, plus 1 for the upper one.
    FACES = 6
    # A periodic image is numbered 13 + i + 3 j + 9 k, where it lies i, j and k box lengths away.
    IMAGES = 27
    HOME_IMAGE = 13
    # A Candidate has so many bits for its image.
    IMAGE_BITS = 5
    # In place of a particle's number.
    NOBODY = -1
    NO_CANDIDATE = -32
    # A NeighbourList fills one cache line. In place of its size, UNLISTED says that it holds nothing.
    LIST_CAPACITY = 15
    UNLISTED = -1
    SLOTS_PER_PLANE = 4
    # The degree of the polynomial that is the ball's path for one step.
    ARC_ORDER = 20

cdef enum:
    # Values of Prediction.event. From 0 up, the body leaves its cell by that face, or with neighbour lists
    # the periodic box. Where a plane hides a wall, that wall's event is the edge of the watched range.
    END_OF_SKIN = -2
    COLLISION = -1
    FIRST_WALL = FACES
    END_OF_ARC = 2 * FACES

cdef enum Failure:
    # Values of Progress.failure. They are stored: add new ones at the end.
    OSCILLATOR_TOO_FAST = 1
    RESTING_CONTACT
    WALL_IN_ORBIT
    JAMMED
    JAMMED_BY_PISTON


# A particle, or NOBODY, and one of its periodic images: see `candidate_of`.
ctypedef int32_t Candidate


cdef struct Body:
    # At the time `epoch`, which is never after the clock. A particle lies inside the box. The ball is
    # measured from its well's centre, and is never wrapped. It fills one cache line.
    double position[AXES]
    double velocity[AXES]
    Time epoch


cdef struct Meeting:
    # A collision, if the partner is still on this flight. With NOBODY it is a time to look again.
    Time time
    Candidate partner
    uint32_t partner_flight


cdef struct Prediction:
    # The first two collisions that the body found when it last looked. Of any two that see each other, one
    # has their contact among these, or a second that is no later. It fills one cache line.
    Meeting first
    Meeting second
    # Bodies that touch are in the same or in neighbouring cells.
    int32_t cell[AXES]
    # What is due in its slot.
    int32_t event


cdef struct GridAxis:
    # No cell is narrower than sigma + skin. Between walls the two outermost cells have no outer end.
    int64_t cells
    double start
    double width


cdef struct Anchor:
    # Where the particle was when it last made its list: see neighbour_lists.pxd.
    double position[AXES]


cdef struct NeighbourList:
    int32_t size
    # In no particular order.
    Candidate entries[LIST_CAPACITY]


cdef struct Wall:
    # At the time `epoch`. Only those across x ever move.
    double position
    double velocity
    Time epoch


cdef struct Neighbour:
    # What a plane can touch at one face: the nearest watched particle. With no particles there, the wall.
    int64_t particle
    # Its own copy of that one's motion, from the well's centre and with the thicknesses removed. So it
    # resolves an orbit of any size.
    Motion motion
    Time epoch


cdef struct Plane:
    # `oscillator.body` is its code in the log. The motion is that of its last launch, at `epoch`.
    Oscillator oscillator
    Motion motion
    Time epoch
    # The net energy that it has passed to the particles.
    Time heat
    # While its orbit is wide, it watches all particles beside it. Otherwise only those in `watched_range`.
    int64_t wide


cdef struct Match:
    # A node of a Tournament: the nearest watched particle below it, or NOBODY, and when that next changes
    # here or below.
    int64_t winner
    Time expiry


cdef struct Tournament:
    # Over the particles at one face of a plane. Node k < size has the children 2k and 2k + 1. Node size + k
    # is the leaf of members[k], and holds it while the plane watches it. Node 1 is the final.
    Py_ssize_t size
    const int32_t* members
    Match* matches
    # 1 if they are right of the plane, and -1 if left.
    double side


cdef struct Ball:
    # Its present temperature, and what changes of that have added to its energy.
    double kT
    double work
    # The net energy that it has passed to the particles.
    Time heat
    # How many box lengths it is from the image of it that lies in its cell.
    double winding[AXES]


cdef struct Arc:
    # The ball's path from its epoch, as a polynomial in the share of `duration` that has passed. The linear
    # term is velocity * duration.
    double terms[ARC_ORDER + 1][AXES]
    double velocity[AXES]
    double duration
    # No component of the acceleration is larger on the way, and its size is no larger than the last entry.
    double acceleration_bound[AXES + 1]


cdef struct Totals:
    # The work of the walls, and whether any step of a protocol has been applied.
    Time work
    int64_t driven
    # With walls, the impulses per area. With none, the virial of the collisions: see observe.pyx.
    double pressure_sum
    # The particles' energy, kept up to date by adding what they are given.
    double kinetic
    # Its values at the times 0, interval, 2 interval, ...: see energy_trace.pxd.
    int64_t trace_count
    double trace_interval


cdef struct Review:
    # What has happened since the last review (review.pyx), and when that was.
    int64_t events
    Time time
    int64_t collisions_before
    # Over the particles' collisions with walls and planes across x: their number, impulse, and m v_x².
    int64_t pushes
    double push_impulse
    double push_energy
    # Events in whole reviews in a row that had no collision, and in which nothing moved.
    int64_t events_without_collision
    int64_t events_without_motion


cdef struct Spheres:
    # The particles, without the ball.
    Py_ssize_t count
    int dimensions
    double sigma
    Body* bodies
    Prediction* predictions
    # By particle: counts the changes to its Body, modulo 2^32.
    uint32_t* flights
    const double* masses
    const double* inverse_masses

    # At the start. A disk's z counts as neither periodic nor walled.
    double lengths[AXES]
    bint periodic[AXES]
    bint has_walls
    Wall* walls
    double image_shifts[IMAGES][AXES]

    GridAxis* grid
    # The particles of each cell, as a linked list in no particular order.
    Py_ssize_t most_cells
    int32_t* first_in_cell
    int32_t* next_in_cell
    # From a cell's list to those of the cells beyond each face, and last to those all around.
    int32_t offsets[FACES + 1][IMAGES]
    Candidate* candidates
    # One number. While it is 0 there are no anchors or lists, and particles look through the cells.
    double* skin
    Anchor* anchors
    NeighbourList* lists

    # From left to right. Plane k has the faces 2k and 2k + 1, which index `neighbours` and `tournaments`.
    Py_ssize_t plane_count
    Plane* planes
    Neighbour* neighbours
    Tournament* tournaments
    # By particle: how many planes are left of it, and its place among the members there.
    const int32_t* compartments
    const int32_t* ranks

    # NULL without one.
    Ball* ball
    Arc* arc
    double ball_centre
    double ball_b

    Totals* totals
    Review* review
    double* trace
    Py_ssize_t trace_capacity

    # Shared with the loop (events/loop.pxd).
    Progress* progress
    Calendar calendar
    LogBuffer log
    int64_t work


cdef inline double dot(const double* first, const double* second) noexcept nogil:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


cdef inline void locate(const Body* particle, Time now, double* position) noexcept nogil:
    """Write where a particle is now."""
    cdef double elapsed = since(now, particle.epoch)
    cdef int axis
    for axis in range(AXES):
        position[axis] = particle.position[axis] + particle.velocity[axis] * elapsed


cdef inline void drift(Body* particle, Time now) noexcept nogil:
    locate(particle, now, particle.position)
    particle.epoch = now


cdef inline void end_flight(Spheres* spheres, Py_ssize_t particle) noexcept nogil:
    """Before any change to its Body, which then needs a new prediction. Others' meetings with it lapse."""
    drift(&spheres.bodies[particle], spheres.progress.clock)
    spheres.flights[particle] += 1


cdef inline Candidate candidate_of(int32_t particle, int32_t image) noexcept nogil:
    return particle * (1 << IMAGE_BITS) + image


cdef inline Py_ssize_t particle_of(Py_ssize_t candidate) noexcept nogil:
    return candidate >> IMAGE_BITS


cdef inline Py_ssize_t image_of(Py_ssize_t candidate) noexcept nogil:
    return candidate & ((1 << IMAGE_BITS) - 1)


cdef inline bint holds(const Spheres* spheres, const Meeting* meeting) noexcept nogil:
    return meeting.partner >= 0 and spheres.flights[particle_of(meeting.partner)] == meeting.partner_flight


cdef inline double wall_position(const Wall* wall, Time now) noexcept nogil:
    return wall.position + wall.velocity * since(now, wall.epoch)


cdef inline double outward(int face) noexcept nogil:
    """The direction along its axis in which a face is passed."""
    return 2 * (face & 1) - 1


cdef inline double kinetic_energy(const Spheres* spheres, Py_ssize_t body) noexcept nogil:
    return 0.5 * spheres.masses[body] * dot(spheres.bodies[body].velocity, spheres.bodies[body].velocity)


cdef inline Py_ssize_t contact_slot(const Spheres* spheres, Py_ssize_t face) noexcept nogil:
    """Of a plane's face. The slot after it is that of its tournament."""
    return spheres.count + 2 * face


cdef inline Py_ssize_t plane_face(const Spheres* spheres, Py_ssize_t particle, int wall) noexcept nogil:
    """The face of the plane that hides this wall from a particle, or NOBODY."""
    if wall > 1 or not spheres.plane_count:
        return NOBODY
    cdef Py_ssize_t face = 2 * spheres.compartments[particle] - 1 + wall
    return face if face < 2 * spheres.plane_count else NOBODY


cdef inline Match* leaf_of(const Spheres* spheres, Py_ssize_t particle, Py_ssize_t face) noexcept nogil:
    return spheres.tournaments[face].matches + spheres.tournaments[face].size + spheres.ranks[particle]


cdef inline double watched_range(const Spheres* spheres) noexcept nogil:
    """Beyond contact with a plane at its centre. An orbit is wide if it reaches half as far."""
    return 1e-4 * spheres.sigma
