"""Solves an isolated encounter with the oscillator by Gauss collocation, in a phase in place of the time.

With the depth x = 1 - r/r_c, the centre of mass y, and the shares m and M of particle and oscillator,

    x'' = g - d(q²)/dx,    y'' = M g,    where g = -m kT X / (b² + X²) and X = y + m x.

The well's force g is nearly a constant g0, so the energy x'²/2 + U(x) with U = q² - g0 x is nearly kept.
Call it U(h): h is the depth at which the pair would turn. Put x = h (1 - s²). The phase s is then -1 as they
meet, 0 at their closest and 1 as they part. With the excess e = g - g0 and D = (U(h) - U(x)) / (h - x),

    dh/ds = -2 h s e / (U'(h) - e (1 - s²)),    dt/ds = sqrt(2h / D) U'(h) / (U'(h) - e (1 - s²)).

These are far smoother in s than the force is in time, so one piece on the way in and one on the way out are
usually enough. And they hardly depend on h and y, so Picard's iteration gains some four digits a round.
"""

from libc.math cimport exp, fabs, log, sqrt

from mdlog.engines.flight.double2 cimport Double2, both, element, magnitudes, square_roots, sum_of

from .nodes cimport NODE_PAIRS, Nodes, fill_nodes, integral, integrate, roughness
from .potential cimport overlap

cdef enum:
    # Of Picard's iteration on one piece, and of Newton's for the first h.
    MOST_ROUNDS = 16
    # A piece that fails is halved, down to 1 / FINEST of the way in. After so many tries we give up.
    FINEST = 1024
    MOST_TRIES = 40

# The iteration ends when its next round is expected to make a relative change below this. What is left
# out has one sign, so it must be far below rounding, or the energy would drift.
cdef double SETTLED = 1e-18
# Below this `roughness` the collocation is exact to rounding.
cdef double SMOOTH = 5e-7

cdef Nodes NODES
fill_nodes(&NODES)


cdef struct Course:
    # g0, and then the state at the start of a piece: h, and what has changed since the pair met.
    double steady_force
    double turning_depth
    double time
    double shift
    double velocity_gain
    # Of the excess force, on the relative motion. That of g0 is given back on the way out.
    double work


cdef inline Double2 well_force(const Meeting* meeting, Double2 X) noexcept nogil:
    return both(-meeting.particle_share * meeting.kT) * X / (both(meeting.b * meeting.b) + X * X)


cdef inline bint set_out(const Meeting* meeting, Course* course) noexcept nogil:
    """Find h roughly for the present force. Then choose g0 so that this h is exact."""
    cdef double energy = meeting.closing * meeting.closing / 2
    cdef double force = element(well_force(meeting, both(meeting.position)), 0)
    cdef double depth = 1 - exp(log(1 + sqrt(energy)) * (-1.0 / 6)), q, step
    cdef int _round
    for _round in range(MOST_ROUNDS):
        q = overlap(depth)
        step = (q * q - force * depth - energy) * (1 - depth) / (12 * q * (1 + q) - force * (1 - depth))
        depth -= step
        if not 0 < depth < 1:
            return False
        if fabs(step) < 1e-4 * depth:
            q = overlap(depth)
            course[0] = Course((q * q - energy) / depth, depth, 0.0, 0.0, 0.0, 0.0)
            return True
    return False


cdef inline Double2 free_pace(Double2 h, Double2 s_squared, Double2 steady, Double2* slope) noexcept nogil:
    """sqrt(2h / D), and U'(h) in `slope`. Each difference of sixth powers is factored, so nothing cancels."""
    cdef Double2 one = both(1.0), rise = h * s_squared
    cdef Double2 inner = one / (one - h), outer = one / (one - h + rise)
    cdef Double2 inner_2 = inner * inner, outer_2 = outer * outer, inner_4 = inner_2 * inner_2
    cdef Double2 q = h * inner * (one + inner) * (one + inner_2 + inner_4)
    cdef Double2 q_chord = inner * outer * (inner + outer) * (inner_4 + outer_2 * (inner_2 + outer_2))
    slope[0] = both(12.0) * inner * q * (one + q) - steady
    return square_roots((h + h) / (q_chord * (q + q - rise * q_chord) - steady))


cdef bint cross(const Meeting* meeting, Course* course, double start, double width) noexcept nogil:
    """Move the course over one piece of the phase. False, with no change, if the piece is too wide."""
    # At each node: U'(h), g, and the factor by which the excess force stretches the time. Then the rates of
    # t, h, the work, the impulse and y, per unit of the nodes' own variable, which runs from -1 to 1.
    cdef Double2[NODE_PAIRS] s, h, slope, force, stretch, pace, h_rate, power, kick, drift, gained
    cdef Double2 half = both(width / 2), steady = both(course.steady_force), one = both(1.0)
    cdef Double2 new, excess, depth_share, inverse, pace_change, force_change = both(0.0)
    cdef double position = meeting.position + course.shift, velocity = meeting.velocity + course.velocity_gain
    cdef double depth = course.turning_depth * (1 - start * start)
    cdef double deepening = 0, time, impulse, change, last_change = 0
    cdef bint settled
    cdef int j, round
    new = well_force(meeting, both(position + meeting.particle_share * depth))
    for j in range(NODE_PAIRS):
        s[j] = both(start) + half * (one + NODES.points[j])
        h[j], force[j], stretch[j], pace[j] = both(course.turning_depth), new, half, both(0.0)

    for round in range(MOST_ROUNDS):
        pace_change = both(0.0)
        for j in range(NODE_PAIRS):
            new = free_pace(h[j], s[j] * s[j], steady, &slope[j]) * stretch[j]
            pace_change += magnitudes(new - pace[j])
            pace[j], kick[j] = new, new * force[j]
        time = integral(&NODES, pace)
        impulse = integrate(&NODES, kick, gained)
        for j in range(NODE_PAIRS):
            drift[j] = (both(velocity) + both(meeting.own_share) * gained[j]) * pace[j]

        change = (sum_of(pace_change) / time + sum_of(force_change) * time / meeting.closing) / NODE_PAIRS
        settled = round > 1 and (change * change <= SETTLED * last_change or change < 1e-15)
        if round == 1 or settled:
            if not (time > 0 and roughness(&NODES, pace) < SMOOTH and roughness(&NODES, kick) < SMOOTH):
                return False
        if settled:
            course.turning_depth += deepening
            course.time += time
            course.shift += integral(&NODES, drift)
            course.velocity_gain += meeting.own_share * impulse
            course.work += integral(&NODES, power)
            return True
        last_change = change

        # With these times, a better path gives a better force, and that a better h.
        integrate(&NODES, drift, gained)
        force_change = both(0.0)
        for j in range(NODE_PAIRS):
            depth_share = one - s[j] * s[j]
            new = both(position) + (gained[j] + both(meeting.particle_share) * h[j] * depth_share)
            new = well_force(meeting, new)
            force_change += magnitudes(new - force[j])
            force[j], excess = new, new - steady
            inverse = half / (slope[j] - excess * depth_share)
            stretch[j] = slope[j] * inverse
            h_rate[j] = both(-2.0) * h[j] * s[j] * excess * inverse
            power[j] = h_rate[j] * slope[j]
        deepening = integrate(&NODES, h_rate, gained)
        for j in range(NODE_PAIRS):
            h[j] = both(course.turning_depth) + gained[j]
    return False


cdef bint find_parting(const Meeting* meeting, Parting* parting) noexcept nogil:
    cdef Course course
    # The phase and the width of a piece, in units of the narrowest.
    cdef int phase = -FINEST, width = FINEST, tries = 0
    if not (meeting.closing > 0 and set_out(meeting, &course)):
        return False
    while phase < FINEST:
        if width == 0 or tries == MOST_TRIES:
            return False
        tries += 1
        if not cross(meeting, &course, <double>phase / FINEST, <double>width / FINEST):
            width //= 2
            continue
        phase += width
        if phase == 0:
            parting.deepest = course.turning_depth
        # Pieces stay on the grid of halvings, so that one of them ends at the closest approach.
        if width < FINEST and phase % (2 * width) == 0:
            width *= 2
    cdef double speed = sqrt(meeting.closing * meeting.closing + 2 * course.work)
    parting.duration, parting.shift, parting.velocity_gain = course.time, course.shift, course.velocity_gain
    parting.speed_gain = 2 * course.work / (speed + meeting.closing)
    return speed > 0
