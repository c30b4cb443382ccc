"""The outcome of an isolated WCA encounter: from a table, or with the oscillator by collocation."""

from libc.math cimport cbrt, frexp, sqrt

from mdlog.engines.events.rebound cimport rebound
from mdlog.engines.flight.orbit cimport Motion
from mdlog.engines.flight.oscillator cimport Oscillator
from mdlog.engines.rods.elastic cimport closing_speed, inverse_reduced_mass
from mdlog.engines.rods.state cimport Body, BodyConstants, Gap, is_oscillator, oscillator_of

from .collocation cimport Meeting, Parting, find_parting
from .layout cimport BOUNCE_CELLS_PER_OCTAVE, BOUNCE_TERMS

cdef enum:
    # The effort of one encounter with the oscillator, in hard collisions.
    INTEGRATION_WORK = 6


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


cdef bint integrate(Rods* rods, Py_ssize_t gap) noexcept nogil:
    """The pair is mirrored if need be, so that the particle is on the right."""
    cdef int side = 1 if is_oscillator(&rods.bodies[gap]) else -1
    cdef Body* own = &rods.bodies[gap + (side < 0)]
    cdef Body* particle = own + side
    cdef const Oscillator* oscillator = oscillator_of(rods, own)
    cdef const BodyConstants* constants = &rods.constants[oscillator.body]
    cdef double total = inverse_reduced_mass(rods, gap), length = rods.contact_distance
    cdef double speed = sqrt(rods.epsilon * total)
    cdef Meeting meeting
    cdef Parting parting
    meeting.position, meeting.b = side * own.position / length, oscillator.b / length
    meeting.kT, meeting.closing = oscillator.kT / rods.epsilon, closing_speed(rods, gap) / speed
    meeting.own_share = constants[side].inverse_mass / total
    meeting.particle_share = constants.inverse_mass / total
    meeting.velocity = meeting.own_share * own.velocity + meeting.particle_share * particle.velocity
    meeting.velocity *= side / speed
    rods.work += INTEGRATION_WORK
    if not find_parting(&meeting, &parting):
        return False

    # An elastic collision, and then the little that the well has added to it.
    cdef Motion own_exit = Motion(own.position + side * parting.shift * length, own.velocity)
    cdef Motion particle_exit = Motion(own_exit.position, particle.velocity)
    rebound(constants.inverse_mass, constants[side].inverse_mass, &own_exit.velocity, &particle_exit.velocity)
    own_exit.velocity += side * speed * (parting.velocity_gain - meeting.particle_share * parting.speed_gain)
    particle_exit.velocity += side * speed * (parting.velocity_gain + meeting.own_share * parting.speed_gain)

    cdef Gap* outcome = &rods.gaps[gap]
    outcome.step = parting.duration * length / speed
    outcome.left_exit = own_exit if side > 0 else particle_exit
    outcome.right_exit = particle_exit if side > 0 else own_exit
    # The pair's force only adds outward speed, and the well's is at most kT / 2b.
    cdef double most_pull = oscillator.speed_unit**2 / (2 * oscillator.b)
    particle.outward_bound = particle_exit.velocity
    own.outward_bound = own_exit.velocity - side * most_pull * outcome.step
    if rods.series[gap].row != NULL:
        rods.series[gap].row.closest_approach *= 1 - parting.deepest
    return True
