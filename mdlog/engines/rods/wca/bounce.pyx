"""The outcome of an isolated WCA encounter: from a table, or with the oscillator from Taylor steps."""

from libc.math cimport INFINITY, cbrt, fabs, frexp, sqrt

from mdlog.engines.events.rebound cimport rebound
from mdlog.engines.flight.double2 cimport Double2, both, double2, element, swapped
from mdlog.engines.flight.orbit cimport Motion
from mdlog.engines.flight.oscillator cimport Oscillator
from mdlog.engines.rods.elastic cimport closing_speed, inverse_reduced_mass
from mdlog.engines.rods.log_rows cimport EncounterRow
from mdlog.engines.rods.state cimport Body, BodyConstants, Gap, is_oscillator, oscillator_of

from .polynomial cimport first_crossing, turning_time, value_at
from .potential cimport overlap
from .recurrences cimport FORCE_ORDER, INVERSE, longest_step, next_powers, next_pull, pull_tail, tail
from .series cimport ORDER

cdef enum:
    # The layout of table.bounce_table.
    BOUNCE_CELLS_PER_OCTAVE = 8
    BOUNCE_TERMS = 10
    # An encounter that needs more is followed as a cluster.
    MOST_STEPS = 64


cdef bint predict_bounce(Rods* rods, Py_ssize_t gap) noexcept nogil:
    if not (is_oscillator(&rods.bodies[gap]) or is_oscillator(&rods.bodies[gap + 1])):
        return look_up(rods, gap)
    return 0 < gap < rods.size - 2 and integrate(rods, gap)


cdef inline bint look_up(Rods* rods, Py_ssize_t gap) noexcept nogil:
    cdef Body* pair = &rods.bodies[gap]
    cdef Gap* outcome = &rods.gaps[gap]
    cdef const BodyConstants* constants = &rods.constants[gap]
    cdef double total = inverse_reduced_mass(rods, gap), slowness = 1 / sqrt(2 * rods.epsilon * total)
    # At its closest the pair's energy is ε q², where 1 + q = (r_c/r)⁶.
    cdef double q = closing_speed(rods, gap) * slowness
    cdef int octave, k
    cdef double place = (2 * frexp(1 + q, &octave) - 1) * BOUNCE_CELLS_PER_OCTAVE
    if not 1 <= octave <= rods.bounce_octaves:
        return False
    cdef int cell = <int>place
    cdef const double* terms = rods.bounce_table
    terms += ((octave - 1) * BOUNCE_CELLS_PER_OCTAVE + cell) * BOUNCE_TERMS
    cdef double integral = 0
    for k in range(BOUNCE_TERMS - 1, -1, -1):
        integral = integral * (2 * (place - cell) - 1) + terms[k]
    outcome.step = rods.contact_distance / 3 * slowness * integral

    # The centre of mass moves on, but exactly not at a wall.
    cdef double drift = pair[0].velocity * constants[1].inverse_mass
    drift += pair[1].velocity * constants[0].inverse_mass
    outcome.left_exit = Motion(pair[0].position + drift / total * outcome.step, pair[0].velocity)
    outcome.right_exit = Motion(outcome.left_exit.position, pair[1].velocity)
    rebound(
        constants[0].inverse_mass, constants[1].inverse_mass,
        &outcome.left_exit.velocity, &outcome.right_exit.velocity,
    )
    # Each gains outward speed all through the bounce.
    pair[0].outward_bound, pair[1].outward_bound = outcome.left_exit.velocity, outcome.right_exit.velocity
    if rods.series[gap].row != NULL:
        rods.series[gap].row.closest_approach /= cbrt(sqrt(1 + q))
    return True


cdef struct Pair:
    # The oscillator in the first element and a particle in the second, mirrored so that it is on the right.
    Double2 inverse_mass
    Double2 velocity
    double X
    double depth


cdef struct Terms:
    # As in taylor.pyx. A step is `span` ticks long.
    Double2[ORDER + 1] shift
    double[ORDER + 1] depth
    double tick
    double span


cdef inline void expand_pair(
    const Rods* rods, const Oscillator* oscillator, const Pair* pair, Terms* terms
) noexcept nogil:
    """What taylor.expand does, with both bodies moved at once. Most of a WCA run's time is spent here."""
    cdef Double2[ORDER + 1] powers, relative_depth, reciprocal, position
    cdef double per_distance = 1 / rods.contact_distance, inverse = 1 / (1 - pair.depth)
    cdef double per_scale = 1 / sqrt(oscillator.b * oscillator.b + pair.X * pair.X)
    cdef double q = overlap(pair.depth), power_7 = (1 + q) * inverse
    cdef double own_velocity = element(pair.velocity, 0), closing = own_velocity - element(pair.velocity, 1)
    cdef double total = element(pair.inverse_mass, 0) + element(pair.inverse_mass, 1)
    cdef double tick = 1 / sqrt(max(
        ((7 * closing * inverse) ** 2 + 72 * rods.epsilon * (1 + q) * power_7 * total) * per_distance**2,
        (own_velocity**2 + oscillator.speed_unit**2) * per_scale**2,
    ))
    cdef double strength = 12 * rods.epsilon * per_distance * tick * tick
    # Per unit of z^-13 - z^-7 in the first element, and of its negative in the second.
    cdef Double2 push = both(-strength) * pair.inverse_mass
    cdef Double2 pull = double2(-oscillator.kT * per_scale * tick * tick * element(pair.inverse_mass, 0), 0.0)
    cdef Double2 force = double2(q * power_7, -q * power_7), shift = pair.velocity * both(tick)
    cdef Double2 to_depth = double2(per_distance, -per_distance), depth
    cdef int k
    powers[0] = double2((1 + q) * power_7, power_7)
    reciprocal[0] = double2(pair.X * per_scale, -oscillator.b * per_scale)
    terms.depth[0] = pair.depth
    for k in range(-1, FORCE_ORDER + 1):
        if k > 0:
            force = next_powers(powers, relative_depth, k)
            force -= swapped(force)
            next_pull(reciprocal, position, k)
        if k >= 0:
            shift = (push * force + pull * reciprocal[k]) * both(INVERSE[k + 1] * INVERSE[k + 2])
        depth = (shift - swapped(shift)) * to_depth
        terms.shift[k + 2], terms.depth[k + 2] = shift, element(depth, 0)
        relative_depth[k + 2] = depth * both(inverse)
        position[k + 2] = both(element(shift, 0) * per_scale)

    cdef double size = fabs(q * power_7) + fabs(element(powers[2], 0) - element(powers[2], 1))
    size += fabs(closing) * tick / (total * strength)
    cdef double second_last = element(powers[FORCE_ORDER - 1], 0) - element(powers[FORCE_ORDER - 1], 1)
    terms.tick = tick
    terms.span = longest_step(max(tail(second_last, element(force, 0), size), pull_tail(reciprocal)))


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
    cdef Double2 time = both(terms.span), shift = terms.shift[ORDER], slope = both(0.0)
    cdef int k
    for k in range(ORDER - 1, 1, -1):
        slope = slope * time + shift
        shift = shift * time + terms.shift[k]
    # So far these are p and p' for the terms from the second on, written t² p(t).
    pair.velocity += time * (shift + shift + time * slope) / both(terms.tick)
    shift = time * (terms.shift[1] + time * shift)
    pair.X += element(shift, 0)
    pair.depth += (element(shift, 0) - element(shift, 1)) * per_distance


cdef bint integrate(Rods* rods, Py_ssize_t gap) noexcept nogil:
    cdef int side = 1 if is_oscillator(&rods.bodies[gap]) else -1
    cdef Body* own = &rods.bodies[gap + (side < 0)]
    cdef const Oscillator* oscillator = oscillator_of(rods, own)
    cdef Body* particle = own + side
    cdef EncounterRow* row = rods.series[gap].row
    cdef double duration = 0, deepest = 0, parting = INFINITY, closing
    cdef int _step
    cdef Terms terms
    cdef Pair pair
    cdef const BodyConstants* constants = &rods.constants[oscillator.body]
    pair.inverse_mass = double2(constants.inverse_mass, constants[side].inverse_mass)
    pair.velocity = double2(side * own.velocity, side * particle.velocity)
    pair.X, pair.depth = side * own.position, 0
    for _step in range(MOST_STEPS):
        expand_pair(rods, oscillator, &pair, &terms)
        rods.work += 2
        if not stays_in_range(&terms):
            parting = first_crossing(terms.depth, 1.0, terms.span)
            terms.span = min(terms.span, parting)
        move(&pair, &terms, 1 / rods.contact_distance)
        duration += terms.span * terms.tick
        closing = element(pair.velocity, 0) - element(pair.velocity, 1)
        if row != NULL and terms.depth[1] > 0 >= closing:
            deepest = max(deepest, value_at(terms.depth, turning_time(terms.depth, 0.0, terms.span)))
        if parting < INFINITY:
            break
    if not (parting < INFINITY and duration < INFINITY):
        return False

    cdef Gap* outcome = &rods.gaps[gap]
    cdef Motion own_exit = Motion(side * pair.X, side * element(pair.velocity, 0))
    cdef Motion particle_exit = Motion(side * pair.X, side * element(pair.velocity, 1))
    outcome.step = duration
    outcome.left_exit = own_exit if side > 0 else particle_exit
    outcome.right_exit = particle_exit if side > 0 else own_exit
    # The pair's force only adds outward speed, and the well's is at most kT / 2b.
    particle.outward_bound = particle_exit.velocity
    own.outward_bound = own_exit.velocity - side * oscillator.speed_unit**2 / (2 * oscillator.b) * duration
    if row != NULL:
        row.closest_approach *= 1 - deepest
    return True
