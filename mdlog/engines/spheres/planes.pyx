"""A plane between its two neighbours. See planes.pxd."""

from libc.math cimport INFINITY, fabs, ldexp

from mdlog.engines.events.calendar cimport set_due
from mdlog.engines.events.clock cimport before, later, plus
from mdlog.engines.events.rebound cimport rebound
from mdlog.engines.flight.contact cimport Contact
from mdlog.engines.flight.neighbours cimport (contact_delay, is_pressed, is_resting, magnification,
                                              magnified_range, rattles_on_wall)
from mdlog.engines.flight.orbit cimport launch
from mdlog.engines.flight.oscillator cimport (Oscillator, in_orbit_units, relative_height, scale_orbit,
                                              set_temperature, true_position)

from .energy_trace cimport add_kinetic_energy
from .log_rows cimport (NO_WALL, WALL, Partner, count_collision, energy_gain, note_after, note_before,
                        note_flat)
from .state cimport (AXES, NOBODY, OSCILLATOR_TOO_FAST, RESTING_CONTACT, WALL_IN_ORBIT, Body, Match,
                     Neighbour, Wall, contact_slot, end_flight, leaf_of, outward, plane_face,
                     wall_position, watched_range)
from .tournament cimport play_all, replay_expired, replay_member
from .walls cimport note_push, reflect, wall_area


cdef inline double position_at(const Neighbour* neighbour, Time now) noexcept nogil:
    return neighbour.motion.position + neighbour.motion.velocity * since(now, neighbour.epoch)


cdef inline Contact* contact_at(Spheres* spheres, Py_ssize_t face) noexcept nogil:
    cdef Oscillator* oscillator = &spheres.planes[face >> 1].oscillator
    return &oscillator.right_contact if face & 1 else &oscillator.left_contact


cdef void predict_contact(Spheres* spheres, Py_ssize_t face) noexcept nogil:
    cdef Plane* plane = &spheres.planes[face >> 1]
    cdef const Neighbour* neighbour = &spheres.neighbours[face]
    cdef Time now = spheres.progress.clock
    cdef Motion other = Motion(position_at(neighbour, now), neighbour.motion.velocity)
    cdef double side = outward(face), elapsed = since(now, plane.epoch), delay = INFINITY
    if fabs(other.position) == INFINITY:
        contact_at(spheres, face).delay = INFINITY
    elif plane.oscillator.orbit.quarter > 0:
        delay = contact_delay(&plane.oscillator, plane.motion, elapsed, other, side)
    else:
        # It rests at the centre of the truncated well.
        if side * other.velocity < 0:
            delay = max((plane.motion.position - other.position) / other.velocity, 0.0)
        contact_at(spheres, face)[0] = Contact(elapsed + delay, Motion(plane.motion.position, 0.0))
    if delay < INFINITY or spheres.calendar.due[contact_slot(spheres, face)].high < INFINITY:
        set_due(&spheres.calendar, contact_slot(spheres, face), later(now, delay))


cdef void copy_neighbour(Spheres* spheres, Py_ssize_t face, Py_ssize_t particle) noexcept nogil:
    cdef double centre = spheres.planes[face >> 1].oscillator.centre
    cdef double clearance = outward(face) * spheres.sigma
    cdef Neighbour* neighbour = &spheres.neighbours[face]
    cdef const Wall* wall = &spheres.walls[face & 1]
    cdef const Body* body
    neighbour.particle = particle
    if particle == NOBODY and spheres.tournaments[face].size:
        neighbour.motion = Motion(outward(face) * INFINITY, 0.0)
    elif particle == NOBODY:
        neighbour.motion = Motion((wall.position - centre) - clearance / 2, wall.velocity)
        neighbour.epoch = wall.epoch
    else:
        body = &spheres.bodies[particle]
        neighbour.motion = Motion((body.position[0] - centre) - clearance, body.velocity[0])
        neighbour.epoch = body.epoch
    predict_contact(spheres, face)


cdef inline void take_winner(Spheres* spheres, Py_ssize_t face, Py_ssize_t changed) noexcept nogil:
    """After a change to the tournament. The copy of the particle `changed` is out of date."""
    cdef Match final = spheres.tournaments[face].matches[1]
    cdef Py_ssize_t slot = contact_slot(spheres, face) + 1
    if before(final.expiry, spheres.calendar.due[slot]) or before(spheres.calendar.due[slot], final.expiry):
        set_due(&spheres.calendar, slot, final.expiry)
    if final.winner != spheres.neighbours[face].particle or final.winner == changed != NOBODY:
        copy_neighbour(spheres, face, final.winner)


cdef void overtake(Spheres* spheres, Py_ssize_t face) noexcept nogil:
    replay_expired(spheres, &spheres.tournaments[face])
    take_winner(spheres, face, NOBODY)


cdef inline void watch(Spheres* spheres, Py_ssize_t particle, Py_ssize_t face, bint watched) noexcept nogil:
    leaf_of(spheres, particle, face).winner = particle if watched else NOBODY
    replay_member(spheres, &spheres.tournaments[face], spheres.ranks[particle])


cdef void notice_particle(Spheres* spheres, Py_ssize_t particle, Py_ssize_t by_face) noexcept nogil:
    cdef Py_ssize_t face
    cdef const Plane* plane
    cdef double distance
    cdef bint watched
    cdef int wall
    for wall in range(2):
        face = plane_face(spheres, particle, wall)
        if face == NOBODY:
            continue
        plane = &spheres.planes[face >> 1]
        distance = outward(face) * (spheres.bodies[particle].position[0] - plane.oscillator.centre)
        watched = plane.wide or distance - spheres.sigma < watched_range(spheres)
        if watched or leaf_of(spheres, particle, face).winner != NOBODY:
            watch(spheres, particle, face, watched)
            take_winner(spheres, face, NOBODY if face == by_face else particle)


cdef void cross_watched_edge(Spheres* spheres, Py_ssize_t particle, Py_ssize_t face) noexcept nogil:
    if not spheres.planes[face >> 1].wide:
        watch(spheres, particle, face, outward(face) * spheres.bodies[particle].velocity[0] < 0)
        take_winner(spheres, face, NOBODY)


cdef inline bint reaches(const Plane* plane, double distance) noexcept nogil:
    cdef const Oscillator* oscillator = &plane.oscillator
    return true_position(oscillator, oscillator.orbit.reach) * oscillator.length_unit > distance


cdef void widen(Spheres* spheres, Py_ssize_t index) noexcept nogil:
    """It costs O(n), but only a review can make a plane narrow again."""
    cdef Py_ssize_t face
    spheres.planes[index].wide = True
    for face in range(2 * index, 2 * index + 2):
        if spheres.tournaments[face].size:
            play_all(spheres, &spheres.tournaments[face])
            take_winner(spheres, face, NOBODY)


cdef inline void widen_if_grown(Spheres* spheres, Py_ssize_t index) noexcept nogil:
    if not spheres.planes[index].wide and reaches(&spheres.planes[index], watched_range(spheres) / 2):
        widen(spheres, index)


cdef void narrow_planes(Spheres* spheres) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(spheres.plane_count):
        if not reaches(&spheres.planes[index], watched_range(spheres) / 2):
            spheres.planes[index].wide = False


cdef void notice_wall(Spheres* spheres, int wall) noexcept nogil:
    cdef Py_ssize_t face = 2 * spheres.plane_count - 1 if wall else 0
    if spheres.plane_count and not spheres.tournaments[face].size:
        copy_neighbour(spheres, face, NOBODY)


cdef bint relaunch(Spheres* spheres, Py_ssize_t index, Motion motion) noexcept nogil:
    """Put a plane on the orbit through this state, from now on. On a failure nothing else changes."""
    cdef Plane* plane = &spheres.planes[index]
    cdef Oscillator* oscillator = &plane.oscillator
    cdef Neighbour* neighbour
    cdef Py_ssize_t face
    if not launch(&oscillator.well, in_orbit_units(oscillator, motion), &oscillator.orbit):
        spheres.progress.failure = OSCILLATOR_TOO_FAST
        return False
    plane.motion, plane.epoch = motion, spheres.progress.clock
    cdef int change = magnification(oscillator, spheres.lengths[0]) if oscillator.well.singular else 0
    if change:
        for face in range(2 * index, 2 * index + 2):
            neighbour = &spheres.neighbours[face]
            if since(plane.epoch, neighbour.epoch) == 0:
                if fabs(neighbour.motion.position) <= magnified_range(motion.position, spheres.lengths[0]):
                    neighbour.motion.position = ldexp(neighbour.motion.position, change)
        plane.motion.position = ldexp(motion.position, change)
        scale_orbit(oscillator, change)
    return True


cdef void start_planes(Spheres* spheres) noexcept nogil:
    cdef Py_ssize_t index, face
    for index in range(spheres.plane_count):
        if not relaunch(spheres, index, spheres.planes[index].motion):
            return
        spheres.planes[index].oscillator.reference_exponent = spheres.planes[index].oscillator.scale_exponent
        for face in range(2 * index, 2 * index + 2):
            copy_neighbour(spheres, face, NOBODY)
        widen(spheres, index)


cdef void set_plane_kT(Spheres* spheres, Py_ssize_t index, double kT) noexcept nogil:
    cdef Plane* plane = &spheres.planes[index]
    cdef Oscillator* oscillator = &plane.oscillator
    cdef Motion motion = plane_motion(plane, spheres.progress.clock)
    cdef double old = oscillator.kT, work = (kT - old) * relative_height(oscillator, fabs(motion.position))
    set_temperature(oscillator, kT)
    if not relaunch(spheres, index, motion):
        set_temperature(oscillator, old)
        return
    oscillator.work += work
    predict_contact(spheres, 2 * index)
    predict_contact(spheres, 2 * index + 1)
    widen_if_grown(spheres, index)


cdef inline void note_plane(
    const Plane* plane, const double* beside, Motion arrival, Partner* partner
) noexcept nogil:
    """`plane` is as it is after the collision."""
    cdef const Oscillator* oscillator = &plane.oscillator
    cdef double position = oscillator.centre + true_position(oscillator, plane.motion.position)
    note_flat(partner, oscillator.body, oscillator.mass, beside, 0, position)
    partner.velocity_before[0], partner.velocity_after[0] = arrival.velocity, plane.motion.velocity


cdef bint hit_wall(Spheres* spheres, Py_ssize_t face, Motion motion) noexcept nogil:
    cdef Plane* plane = &spheres.planes[face >> 1]
    cdef const Wall* wall = &spheres.walls[face & 1]
    cdef double[AXES] middle = [0, 0, 0]
    cdef Partner own, other
    if not relaunch(spheres, face >> 1, Motion(motion.position, 2 * wall.velocity - motion.velocity)):
        return False
    note_plane(plane, middle, motion, &own)
    note_flat(&other, WALL, 0, middle, 0, wall_position(wall, plane.epoch))
    cdef double work = reflect(spheres, face & 1, own.mass, &motion.velocity)
    count_collision(spheres, &own, &other, face & 1, 0 - work)
    if wall.velocity == 0 and rattles_on_wall(&plane.oscillator, spheres.lengths[0]):
        spheres.progress.failure = WALL_IN_ORBIT
    return True


cdef bint hit_particle(Spheres* spheres, Py_ssize_t face, Motion motion) noexcept nogil:
    cdef Plane* plane = &spheres.planes[face >> 1]
    cdef Neighbour* neighbour = &spheres.neighbours[face]
    cdef Py_ssize_t particle = neighbour.particle
    cdef Body* body = &spheres.bodies[particle]
    cdef double arrival = body.velocity[0], after = arrival, plane_after = motion.velocity
    cdef Partner own, other
    rebound(1 / plane.oscillator.mass, spheres.inverse_masses[particle], &plane_after, &after)
    if not relaunch(spheres, face >> 1, Motion(motion.position, plane_after)):
        return False
    end_flight(spheres, particle)
    note_plane(plane, body.position, motion, &own)
    body.position[0] = own.position[0] + outward(face) * spheres.sigma
    note_before(spheres, particle, &other)
    body.velocity[0] = neighbour.motion.velocity = after
    note_after(spheres, particle, &other)
    cdef double gain = energy_gain(&other), impulse = other.mass * fabs(after - arrival)
    count_collision(spheres, &other, &own, NO_WALL, 0 - gain)
    plane.heat = plus(plane.heat, gain)
    add_kinetic_energy(spheres, gain)
    note_push(spheres, particle, arrival, impulse)
    # An outermost plane with nothing behind it stands in for the wall there.
    if not spheres.tournaments[face ^ 1].size:
        spheres.totals.pressure_sum += impulse / wall_area(spheres)
    return True


cdef Py_ssize_t touch_plane(Spheres* spheres, Py_ssize_t face) noexcept nogil:
    cdef Plane* plane = &spheres.planes[face >> 1]
    cdef Oscillator* oscillator = &plane.oscillator
    cdef Time now = spheres.progress.clock
    # In a tiny orbit the clock cannot order the two contacts, but their delays can.
    if contact_at(spheres, face ^ 1).delay < contact_at(spheres, face).delay:
        if not before(now, spheres.calendar.due[contact_slot(spheres, face ^ 1)]):
            face ^= 1
    cdef Contact contact = contact_at(spheres, face)[0]
    cdef Neighbour* neighbour = &spheres.neighbours[face]
    cdef Neighbour* other = &spheres.neighbours[face ^ 1]
    cdef int side = <int>outward(face)
    cdef double closing = side * (contact.motion.velocity - neighbour.motion.velocity), position
    cdef bint pressed = is_pressed(contact.motion, side)
    cdef Py_ssize_t changed = NOBODY
    if pressed and is_resting(oscillator, closing):
        spheres.progress.failure = RESTING_CONTACT
        return NOBODY

    # A neighbour inside the same orbit keeps to the oscillator's own time, for the same reason.
    position = position_at(other, plane.epoch) + other.motion.velocity * contact.delay
    if oscillator.well.singular and fabs(position) <= 2 * oscillator.orbit.reach:
        other.motion.position, other.epoch = position, now
    if neighbour.particle == NOBODY and neighbour.motion.velocity == 0:
        contact.motion.position = neighbour.motion.position
    neighbour.motion.position, neighbour.epoch = contact.motion.position, now

    if not closing > 0:
        # A graze, in which nothing passes.
        relaunch(spheres, face >> 1, contact.motion)
    elif neighbour.particle == NOBODY:
        hit_wall(spheres, face, contact.motion)
    elif hit_particle(spheres, face, contact.motion):
        changed = neighbour.particle
    predict_contact(spheres, face)
    predict_contact(spheres, face ^ 1)
    if changed != NOBODY:
        notice_particle(spheres, changed, face)
    widen_if_grown(spheres, face >> 1)
    return changed
