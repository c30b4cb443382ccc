"""Carries out one event: a particle's here, and an oscillator's in planes.pyx or ball.pyx."""

from mdlog.engines.events.clock cimport Time, before

from .ball cimport move_ball, notice_near_ball, predict_ball
from .cells cimport ALL_AROUND, link, step_cell, unlink
from .log_rows cimport NO_WALL, Partner, count_collision, energy_gain, note_after, note_before
from .neighbour_lists cimport move_anchor, prefetch_neighbours
from .pairs cimport rebound_spheres
from .planes cimport cross_watched_edge, notice_particle, notice_wall, overtake, touch_plane
from .predict cimport predict, renew_list, schedule
from .review cimport REVIEW_EVENTS, REVIEW_EVENTS_PER_PARTICLE, review
from .state cimport (AXES, COLLISION, END_OF_SKIN, FIRST_WALL, NO_CANDIDATE, NOBODY, Body, Candidate,
                     Prediction, Wall, end_flight, holds, image_of, particle_of, plane_face, wall_position)
from .walls cimport hit_wall


cdef void perform_event(Spheres* spheres, Py_ssize_t slot) noexcept nogil:
    cdef Py_ssize_t changed = NOBODY, beyond = slot - spheres.count
    if beyond < 0:
        move_particle(spheres, slot)
    elif spheres.ball:
        changed = move_ball(spheres)
    elif beyond % 2:
        overtake(spheres, beyond // 2)
    else:
        changed = touch_plane(spheres, beyond // 2)
    if changed != NOBODY:
        predict(spheres, changed, ALL_AROUND)
    spheres.review.events += 1
    if spheres.review.events > REVIEW_EVENTS + REVIEW_EVENTS_PER_PARTICLE * spheres.count:
        if not spheres.progress.failure:
            review(spheres)


cdef inline void fall_back(Prediction* prediction) noexcept nogil:
    """Its first collision no longer holds. Nothing is known of what follows the second."""
    prediction.first = prediction.second
    prediction.second.partner = NO_CANDIDATE


cdef inline void move_particle(Spheres* spheres, Py_ssize_t particle) noexcept nogil:
    cdef Prediction* prediction = &spheres.predictions[particle]
    if prediction.event >= FIRST_WALL:
        reach_wall(spheres, particle, prediction.event - FIRST_WALL)
    elif prediction.event == END_OF_SKIN:
        renew_list(spheres, particle)
    elif prediction.event != COLLISION:
        cross(spheres, particle, prediction.event)
    elif holds(spheres, &prediction.first):
        collide(spheres, particle, prediction.first.partner)
    elif before(prediction.first.time, prediction.second.time):
        fall_back(prediction)
        schedule(spheres, particle)
    else:
        predict(spheres, particle, ALL_AROUND)


cdef inline void reach_wall(Spheres* spheres, Py_ssize_t particle, int wall) noexcept nogil:
    cdef Py_ssize_t face = plane_face(spheres, particle, wall)
    if face == NOBODY:
        end_flight(spheres, particle)
        hit_wall(spheres, particle, wall)
        begin_flight(spheres, particle)
    else:
        cross_watched_edge(spheres, particle, face)
        schedule(spheres, particle)


cdef inline void begin_flight(Spheres* spheres, Py_ssize_t particle) noexcept nogil:
    """After `end_flight`, and the change to its Body."""
    if spheres.plane_count:
        notice_particle(spheres, particle, NOBODY)
    predict(spheres, particle, ALL_AROUND)
    if spheres.ball:
        notice_near_ball(spheres, particle)


cdef void wrap(Spheres* spheres, Py_ssize_t particle, int face) noexcept nogil:
    """It leaves the periodic box by this face, and comes in by the opposite one."""
    end_flight(spheres, particle)
    spheres.bodies[particle].position[face >> 1] = spheres.walls[face ^ 1].position
    if spheres.skin[0]:
        move_anchor(spheres, particle)
    begin_flight(spheres, particle)


cdef inline bint change_cell(Spheres* spheres, Py_ssize_t particle, int face) noexcept nogil:
    """True if that wraps round the box."""
    unlink(spheres, particle)
    cdef bint wrapped = step_cell(spheres, spheres.predictions[particle].cell, face)
    link(spheres, particle)
    return wrapped


cdef inline void cross(Spheres* spheres, Py_ssize_t particle, int face) noexcept nogil:
    if spheres.skin[0] or change_cell(spheres, particle, face):
        wrap(spheres, particle, face)
    else:
        predict(spheres, particle, face)
        if spheres.ball:
            notice_near_ball(spheres, particle)


cdef inline void collide(Spheres* spheres, Py_ssize_t first, Candidate partner) noexcept nogil:
    cdef Py_ssize_t second = particle_of(partner)
    cdef Body* bodies = spheres.bodies
    cdef double[AXES] separation
    cdef Partner left, right
    cdef int axis
    cdef bint logged = spheres.log.rows != NULL
    if spheres.skin[0]:
        prefetch_neighbours(spheres, first)
        prefetch_neighbours(spheres, second)
    end_flight(spheres, first)
    end_flight(spheres, second)
    for axis in range(AXES):
        separation[axis] = bodies[second].position[axis] - bodies[first].position[axis]
        separation[axis] += spheres.image_shifts[image_of(partner)][axis]
    if logged:
        note_before(spheres, min(first, second), &left)
        note_before(spheres, max(first, second), &right)
    cdef double virial = rebound_spheres(
        separation, spheres.inverse_masses[first], spheres.inverse_masses[second],
        bodies[first].velocity, bodies[second].velocity,
    )
    if virial and logged:
        note_after(spheres, left.name, &left)
        note_after(spheres, right.name, &right)
        count_collision(spheres, &left, &right, NO_WALL, energy_gain(&right))
    elif virial:
        spheres.progress.collisions += 1
    if not spheres.has_walls:
        spheres.totals.pressure_sum += virial
    begin_flight(spheres, first)
    begin_flight(spheres, second)


cdef void set_wall_velocity(Spheres* spheres, int face, double velocity) noexcept nogil:
    cdef Time now = spheres.progress.clock
    cdef Py_ssize_t particle
    spheres.walls[face] = Wall(wall_position(&spheres.walls[face], now), velocity, now)
    for particle in range(spheres.count):
        schedule(spheres, particle)
    notice_wall(spheres, face)
    if spheres.ball:
        predict_ball(spheres)
