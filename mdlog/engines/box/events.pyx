"""Carries out one event: a contact here, and the later stages of a WCA encounter in encounters.pyx."""

from libc.math cimport fabs

from .chain cimport (BOUNCING, CLOCK_STALLED, OPEN, RESTING_CONTACT, Body, Traits, Vitals, drifted, is_free,
                     is_orbiting, partner, rebound)
from .clock cimport Time, before, since
from .contact cimport Contact
from .encounters cimport begin_encounter, end_bounce, end_step, merge
from .logbook cimport Row, write_start
from .orbit cimport Motion
from .oscillator cimport magnify, relaunch
from .predict cimport reschedule

cdef enum:
    # Far more than the π sqrt(M/m) collisions that a light rod makes at one instant, at a mass ratio of 1e12.
    MOST_EVENTS_AT_ONE_TIME = 20_000_000

# A pressed contact this slow, beside the oscillator's thermal speed, rebounds by less than rounding.
cdef double RESTING_SPEED = 1e-7


cdef void perform(Chain* chain, Py_ssize_t gap) noexcept nogil:
    cdef Vitals* vitals = chain.vitals
    cdef Body* pair = &chain.bodies[gap]
    cdef Time now = chain.calendar.due[gap]
    vitals.events_at_this_time = 0 if before(vitals.clock, now) else vitals.events_at_this_time + 1
    if vitals.events_at_this_time > MOST_EVENTS_AT_ONE_TIME + chain.size * chain.size:
        vitals.failure = CLOCK_STALLED
        return
    vitals.clock = now
    chain.work += 1
    if chain.gaps[gap].mode == BOUNCING:
        end_bounce(chain, gap)
    elif chain.gaps[gap].mode != OPEN:
        end_step(chain, gap)
    elif not (is_free(pair) and is_free(pair + 1)):
        merge(chain, gap)
    elif is_orbiting(chain, gap) or is_orbiting(chain, gap + 1):
        touch_oscillator(chain, gap)
    else:
        touch(chain, gap)


cdef inline void touch(Chain* chain, Py_ssize_t gap) noexcept nogil:
    cdef Body* pair = &chain.bodies[gap]
    cdef Time now = chain.vitals.clock
    # Of the two positions, the one that has travelled less has been rounded less. A wall's is exact.
    cdef double left_travel = pair[0].velocity * since(now, pair[0].epoch)
    cdef double right_travel = pair[1].velocity * since(now, pair[1].epoch)
    if gap == 0 or (fabs(left_travel) < fabs(right_travel)):
        pair[1].position = pair[0].position = pair[0].position + left_travel
    else:
        pair[0].position = pair[1].position = pair[1].position + right_travel
    pair[0].epoch = pair[1].epoch = now
    collide(chain, gap)


cdef void touch_oscillator(Chain* chain, Py_ssize_t gap) noexcept nogil:
    cdef Vitals* vitals = chain.vitals
    cdef Body* own = &chain.bodies[chain.oscillator]
    cdef Time now = vitals.clock
    # In a tiny orbit the clock cannot order the two contacts, but their delays can.
    if gap < chain.oscillator and vitals.right_contact.delay < vitals.left_contact.delay:
        if is_free(own + 1) and not before(now, chain.calendar.due[gap + 1]):
            gap += 1
    cdef int side = 1 if gap == chain.oscillator else -1
    cdef Contact contact = vitals.right_contact if side > 0 else vitals.left_contact
    cdef Body* neighbour = own + side
    cdef Body* other = own - side
    cdef double closing = side * (contact.motion.velocity - neighbour.velocity)
    # Whether the well pulls the oscillator into its neighbour, or is about to.
    cdef bint pressed = side * (contact.motion.position or contact.motion.velocity) < 0
    cdef double position

    # A neighbour inside the same orbit keeps to the oscillator's own time, for the same reason.
    if chain.well.singular:
        position = drifted(other, own.epoch) + other.velocity * contact.delay
        if fabs(position) <= 2 * vitals.orbit.reach:
            other.position, other.epoch = position, now
    own.position, own.velocity, own.epoch = contact.motion.position, contact.motion.velocity, now
    if chain.traits[chain.oscillator + side].mobility > 0:
        neighbour.position = own.position
    else:
        own.position = neighbour.position
    neighbour.epoch = now

    cdef double resting = RESTING_SPEED * min(vitals.orbit.top_speed, 1.0) * chain.speed_unit
    if pressed and chain.hard and closing < resting:
        vitals.failure = RESTING_CONTACT
    elif pressed or closing > 0:
        collide(chain, gap)
    else:
        # A graze, in which nothing passes.
        relaunch(chain, Motion(own.position, own.velocity))
        reschedule(chain, gap, gap + 1)


cdef inline void collide(Chain* chain, Py_ssize_t gap) noexcept nogil:
    if not chain.hard:
        begin_encounter(chain, gap)
        return
    cdef Body* pair = &chain.bodies[gap]
    cdef const Traits* traits = &chain.traits[gap]
    cdef Py_ssize_t own = chain.oscillator - gap
    cdef Row* row = NULL
    cdef double[2] after = [pair[0].velocity, pair[1].velocity]
    rebound(traits, &after[0], &after[1])
    if chain.log.rows != NULL:
        row = <Row*>chain.log.rows + chain.log.count
        write_start(row, chain.vitals.clock, partner(chain, gap), partner(chain, gap + 1))
        row.left_momentum_after = traits[0].mass * after[0]
        row.right_momentum_after = traits[1].mass * after[1]
        row.energy_passed = traits[1].mass * (after[1] - pair[1].velocity) * (after[1] + pair[1].velocity) / 2
    if 0 <= own <= 1:
        if not relaunch(chain, Motion(pair[own].position, after[own])):
            return
        if chain.well.singular:
            magnify(chain)
    pair[0].velocity, pair[1].velocity = after[0], after[1]
    chain.log.count += row != NULL
    chain.vitals.collisions += 1
    reschedule(chain, gap, gap + 1)
