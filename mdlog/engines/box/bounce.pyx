"""The outcome of an isolated WCA encounter: from a table, or with the oscillator from Taylor steps."""

from libc.math cimport INFINITY, cbrt, fabs, frexp, sqrt

from .chain cimport ORDER, Body, Gap, Traits, closing_speed, mobility, rebound
from .lanes cimport Lanes, both, lane, lanes, swapped
from .logbook cimport SoftRow
from .orbit cimport Motion
from .polynomial cimport first_crossing, turning_time, value_at
from .recurrences cimport FORCE_ORDER, INVERSE, longest_step, next_powers, next_pull, pull_tail, tail
from .wca cimport overlap

cdef enum:
    # The layout of tables.bounce_table.
    BOUNCE_CELLS_PER_OCTAVE = 8
    BOUNCE_TERMS = 10
    # An encounter that needs more is followed as a cluster.
    MOST_STEPS = 64


cdef bint foresee_bounce(Chain* chain, Py_ssize_t gap) noexcept nogil:
    if not gap <= chain.oscillator <= gap + 1:
        return look_up(chain, gap)
    return 0 < gap < chain.size - 2 and integrate(chain, gap)


cdef inline bint look_up(Chain* chain, Py_ssize_t gap) noexcept nogil:
    cdef Body* pair = &chain.bodies[gap]
    cdef Gap* outcome = &chain.gaps[gap]
    cdef const Traits* traits = &chain.traits[gap]
    cdef double total = mobility(chain, gap), slowness = 1 / sqrt(2 * chain.epsilon * total)
    # At its closest the pair's energy is ε q², where 1 + q = (r_c/r)⁶.
    cdef double q = closing_speed(chain, gap) * slowness
    cdef int octave, k
    cdef double place = (2 * frexp(1 + q, &octave) - 1) * BOUNCE_CELLS_PER_OCTAVE
    if not 1 <= octave <= chain.bounce_octaves:
        return False
    cdef int cell = <int>place
    cdef const double* terms = chain.bounce_table
    terms += ((octave - 1) * BOUNCE_CELLS_PER_OCTAVE + cell) * BOUNCE_TERMS
    cdef double integral = 0
    for k in range(BOUNCE_TERMS - 1, -1, -1):
        integral = integral * (2 * (place - cell) - 1) + terms[k]
    outcome.step = chain.contact_distance / 3 * slowness * integral

    # The centre of mass moves on, but exactly not at a wall.
    cdef double drift = pair[0].velocity * traits[1].mobility + pair[1].velocity * traits[0].mobility
    outcome.left_exit = Motion(pair[0].position + drift / total * outcome.step, pair[0].velocity)
    outcome.right_exit = Motion(outcome.left_exit.position, pair[1].velocity)
    rebound(traits, &outcome.left_exit.velocity, &outcome.right_exit.velocity)
    # Each gains outward speed all through the bounce.
    pair[0].outward_bound, pair[1].outward_bound = outcome.left_exit.velocity, outcome.right_exit.velocity
    if chain.series[gap].row != NULL:
        chain.series[gap].row.closest_approach /= cbrt(sqrt(1 + q))
    return True


cdef struct Pair:
    # The oscillator in the first lane and a particle in the second, mirrored so that it is on the right.
    Lanes mobility
    Lanes velocity
    double X
    double depth


cdef struct Terms:
    # As in taylor.pyx. A step is `span` ticks long.
    Lanes[ORDER + 1] shift
    double[ORDER + 1] depth
    double tick
    double span


cdef inline void expand_pair(const Chain* chain, const Pair* pair, Terms* terms) noexcept nogil:
    """What taylor.expand does, with both bodies moved at once. Most of a WCA run's time is spent here."""
    cdef Lanes[ORDER + 1] powers, relative_depth, reciprocal, position
    cdef double per_distance = 1 / chain.contact_distance, inverse = 1 / (1 - pair.depth)
    cdef double per_scale = 1 / sqrt(chain.b * chain.b + pair.X * pair.X)
    cdef double q = overlap(pair.depth), gentle = (1 + q) * inverse
    cdef double own_velocity = lane(pair.velocity, 0), closing = own_velocity - lane(pair.velocity, 1)
    cdef double total = lane(pair.mobility, 0) + lane(pair.mobility, 1)
    cdef double tick = 1 / sqrt(max(
        ((7 * closing * inverse) ** 2 + 72 * chain.epsilon * (1 + q) * gentle * total) * per_distance**2,
        (own_velocity**2 + chain.speed_unit**2) * per_scale**2,
    ))
    cdef double strength = 12 * chain.epsilon * per_distance * tick * tick
    # Per unit of z^-13 - z^-7 in the first lane, and of its negative in the second.
    cdef Lanes push = both(-strength) * pair.mobility
    cdef Lanes pull = lanes(-chain.kT * per_scale * tick * tick * lane(pair.mobility, 0), 0.0)
    cdef Lanes force = lanes(q * gentle, -q * gentle), shift = pair.velocity * both(tick)
    cdef Lanes to_depth = lanes(per_distance, -per_distance), depth
    cdef int k
    powers[0] = lanes((1 + q) * gentle, gentle)
    reciprocal[0] = lanes(pair.X * per_scale, -chain.b * per_scale)
    terms.depth[0] = pair.depth
    for k in range(-1, FORCE_ORDER + 1):
        if k > 0:
            force = next_powers(powers, relative_depth, k)
            force -= swapped(force)
            next_pull(reciprocal, position, k)
        if k >= 0:
            shift = (push * force + pull * reciprocal[k]) * both(INVERSE[k + 1] * INVERSE[k + 2])
        depth = (shift - swapped(shift)) * to_depth
        terms.shift[k + 2], terms.depth[k + 2] = shift, lane(depth, 0)
        relative_depth[k + 2] = depth * both(inverse)
        position[k + 2] = both(lane(shift, 0) * per_scale)

    cdef double size = fabs(q * gentle) + fabs(lane(powers[2], 0) - lane(powers[2], 1))
    size += fabs(closing) * tick / (total * strength)
    cdef double second_last = lane(powers[FORCE_ORDER - 1], 0) - lane(powers[FORCE_ORDER - 1], 1)
    terms.tick = tick
    terms.span = longest_step(max(tail(second_last, lane(force, 0), size), pull_tail(reciprocal)))


cdef inline bint stays_in_range(const Terms* terms) noexcept nogil:
    """True if a concave lower bound on the depth is still positive at the end of the step."""
    cdef double even = 0, odd = 0, square = terms.span * terms.span
    cdef int k
    for k in range(ORDER, 2, -2):
        even = even * square + fabs(terms.depth[k])
        odd = odd * square + fabs(terms.depth[k - 1])
    even = fabs(terms.depth[2]) + terms.span * (odd + terms.span * even)
    return terms.depth[0] + terms.depth[1] * terms.span > even * square


cdef inline void move(Pair* pair, const Terms* terms, double per_distance) noexcept nogil:
    cdef Lanes time = both(terms.span), shift = terms.shift[ORDER], slope = both(0.0)
    cdef int k
    for k in range(ORDER - 1, 1, -1):
        slope = slope * time + shift
        shift = shift * time + terms.shift[k]
    # So far these are p and p' for the terms from the second on, written t² p(t).
    pair.velocity += time * (shift + shift + time * slope) / both(terms.tick)
    shift = time * (terms.shift[1] + time * shift)
    pair.X += lane(shift, 0)
    pair.depth += (lane(shift, 0) - lane(shift, 1)) * per_distance


cdef bint integrate(Chain* chain, Py_ssize_t gap) noexcept nogil:
    cdef int side = 1 if gap == chain.oscillator else -1
    cdef Body* own = &chain.bodies[chain.oscillator]
    cdef Body* particle = own + side
    cdef SoftRow* row = chain.series[gap].row
    cdef double duration = 0, deepest = 0, parting = INFINITY, closing
    cdef int _step
    cdef Terms terms
    cdef Pair pair
    cdef const Traits* traits = &chain.traits[chain.oscillator]
    pair.mobility = lanes(traits.mobility, traits[side].mobility)
    pair.velocity = lanes(side * own.velocity, side * particle.velocity)
    pair.X, pair.depth = side * own.position, 0
    for _step in range(MOST_STEPS):
        expand_pair(chain, &pair, &terms)
        chain.work += 2
        if not stays_in_range(&terms):
            parting = first_crossing(terms.depth, 1.0, terms.span)
            terms.span = min(terms.span, parting)
        move(&pair, &terms, 1 / chain.contact_distance)
        duration += terms.span * terms.tick
        closing = lane(pair.velocity, 0) - lane(pair.velocity, 1)
        if row != NULL and terms.depth[1] > 0 >= closing:
            deepest = max(deepest, value_at(terms.depth, turning_time(terms.depth, 0.0, terms.span)))
        if parting < INFINITY:
            break
    if not (parting < INFINITY and duration < INFINITY):
        return False

    cdef Gap* outcome = &chain.gaps[gap]
    cdef Motion own_exit = Motion(side * pair.X, side * lane(pair.velocity, 0))
    cdef Motion particle_exit = Motion(side * pair.X, side * lane(pair.velocity, 1))
    outcome.step = duration
    outcome.left_exit = own_exit if side > 0 else particle_exit
    outcome.right_exit = particle_exit if side > 0 else own_exit
    # The pair's force only adds outward speed, and the well's is at most kT / 2b.
    particle.outward_bound = particle_exit.velocity
    own.outward_bound = own_exit.velocity - side * chain.speed_unit**2 / (2 * chain.b) * duration
    if row != NULL:
        row.closest_approach *= 1 - deepest
    return True
