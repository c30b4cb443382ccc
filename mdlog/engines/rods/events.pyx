"""Carries out one event: a contact here, and the later stages of a WCA encounter in wca/."""

from libc.math cimport fabs

from mdlog.engines.events.clock cimport Time, before, since
from mdlog.engines.events.rebound cimport rebound
from mdlog.engines.flight.contact cimport Contact
from mdlog.engines.flight.neighbours cimport is_pressed, is_resting, rattles_on_wall
from mdlog.engines.flight.orbit cimport Motion
from mdlog.engines.flight.oscillator cimport Oscillator
from mdlog.engines.rods.wca.encounters cimport begin_encounter, end_bounce, end_step, merge

from .free_motion cimport drifted
from .log_rows cimport CollisionRow, write_start
from .oscillators cimport magnify, relaunch
from .partners cimport partner
from .predict cimport reschedule
from .state cimport (BOUNCING, OPEN, RESTING_CONTACT, WALL_IN_ORBIT, Body, BodyConstants, is_free,
                     is_orbiting, is_oscillator, is_wall, oscillator_of, seen_from)
from .walls cimport at_wall, push


cdef void perform_event(Rods* rods, Py_ssize_t gap) noexcept nogil:
    cdef Body* pair = &rods.bodies[gap]
    if rods.gaps[gap].mode == BOUNCING:
        end_bounce(rods, gap)
    elif rods.gaps[gap].mode != OPEN:
        end_step(rods, gap)
    elif not (is_free(pair) and is_free(pair + 1)):
        merge(rods, gap)
    elif is_orbiting(rods, pair):
        touch_oscillator(rods, pair, gap, 1)
    elif is_orbiting(rods, pair + 1):
        touch_oscillator(rods, pair + 1, gap, -1)
    else:
        touch(rods, gap)


cdef double share_origin(Rods* rods, Body* pair, Body* source, double position) noexcept nogil:
    """Give two bodies one origin. Return the position of one of them, `source`, as measured from there."""
    cdef Body* keeper = pair + (is_oscillator(pair + 1) or is_wall(rods, pair + 1))
    position = seen_from(keeper, source, position)
    pair[0].origin = pair[1].origin = keeper.origin
    return position


cdef inline void touch(Rods* rods, Py_ssize_t gap) noexcept nogil:
    cdef Body* pair = &rods.bodies[gap]
    cdef Time now = rods.progress.clock
    # Of the two positions, the one that has travelled less has been rounded less. A wall's is exact.
    cdef double left_travel = pair[0].velocity * since(now, pair[0].epoch)
    cdef double right_travel = pair[1].velocity * since(now, pair[1].epoch)
    cdef bint by_right = gap > 0 and (gap == rods.size - 2 or not fabs(left_travel) < fabs(right_travel))
    cdef Body* source = pair + by_right
    cdef double position = source.position + (right_travel if by_right else left_travel)
    if pair[0].origin != pair[1].origin:
        position = share_origin(rods, pair, source, position)
    pair[0].position = pair[1].position = position
    pair[0].epoch = pair[1].epoch = now
    collide(rods, gap)


cdef void touch_oscillator(Rods* rods, Body* own, Py_ssize_t gap, int side) noexcept nogil:
    """The gap is on the right of the oscillator `own` (side = 1), or on its left (-1)."""
    cdef Oscillator* oscillator = oscillator_of(rods, own)
    cdef Time now = rods.progress.clock
    # In a tiny orbit the clock cannot order the two contacts, but their delays can.
    if side < 0 and oscillator.right_contact.delay < oscillator.left_contact.delay:
        if is_free(own + 1) and not before(now, rods.calendar.due[gap + 1]):
            gap, side = gap + 1, 1
    cdef Contact contact = oscillator.right_contact if side > 0 else oscillator.left_contact
    cdef Body* neighbour = own + side
    cdef Body* other = own - side
    cdef double closing = side * (contact.motion.velocity - neighbour.velocity)
    cdef bint pressed = is_pressed(contact.motion, side)
    cdef double position

    # A neighbour inside the same orbit keeps to the oscillator's own time, for the same reason.
    if oscillator.well.singular and other.origin == own.origin:
        position = drifted(other, own.epoch) + other.velocity * contact.delay
        if fabs(position) <= 2 * oscillator.orbit.reach:
            other.position, other.epoch = position, now
    own.position, own.velocity, own.epoch = contact.motion.position, contact.motion.velocity, now
    if neighbour.velocity or rods.constants[oscillator.body + side].inverse_mass > 0:
        neighbour.position, neighbour.origin = own.position, own.origin
    else:
        own.position = neighbour.position
    neighbour.epoch = now

    if pressed and rods.hard and is_resting(oscillator, closing):
        rods.progress.failure = RESTING_CONTACT
    elif pressed or closing > 0:
        collide(rods, gap)
    else:
        # A graze, in which nothing passes.
        relaunch(rods, own, Motion(own.position, own.velocity))
        reschedule(rods, gap, gap + 1)


cdef inline void collide(Rods* rods, Py_ssize_t gap) noexcept nogil:
    if not rods.hard:
        begin_encounter(rods, gap)
        return
    cdef Body* pair = &rods.bodies[gap]
    cdef const BodyConstants* constants = &rods.constants[gap]
    cdef bint right = is_oscillator(pair + 1)
    cdef Body* own = pair + right
    cdef CollisionRow* row = NULL
    cdef double impulse, passed, closing = pair[0].velocity - pair[1].velocity
    cdef double[2] after = [pair[0].velocity, pair[1].velocity]
    rebound(constants[0].inverse_mass, constants[1].inverse_mass, &after[0], &after[1])
    if rods.log.rows != NULL:
        row = <CollisionRow*>rods.log.rows + rods.log.count
        write_start(row, rods.progress.clock, partner(rods, gap), partner(rods, gap + 1))
        row.left_momentum_after = constants[0].mass * after[0]
        row.right_momentum_after = constants[1].mass * after[1]
        impulse = constants[1].mass * (after[1] - pair[1].velocity)
        row.energy_passed = impulse * (after[1] + pair[1].velocity) / 2
    if is_oscillator(own):
        if not relaunch(rods, own, Motion(own.position, after[right])):
            return
        if oscillator_of(rods, own).well.singular:
            magnify(rods, oscillator_of(rods, own))
    if at_wall(rods, gap):
        # The wall's own mass is stored as 0.
        passed = push(rods, gap, 2 * (constants[0].mass + constants[1].mass) * closing)
        if row != NULL:
            row.energy_passed = passed
        if is_oscillator(own) and pair[not right].velocity == 0:
            if rattles_on_wall(oscillator_of(rods, own), rods.length):
                rods.progress.failure = WALL_IN_ORBIT
    pair[0].velocity, pair[1].velocity = after[0], after[1]
    rods.log.count += row != NULL
    rods.progress.collisions += 1
    reschedule(rods, gap, gap + 1)
