"""The ball among the particles and the walls. See ball.pxd."""

from libc.math cimport INFINITY, fabs, floor, sqrt
from libc.stdlib cimport abs
from libc.string cimport memset

from mdlog.engines.events.calendar cimport set_due
from mdlog.engines.events.clock cimport Time, before, later, plus, since
from mdlog.engines.flight.neighbours cimport rebounds_within_rounding

from .arc cimport ROUND, ArcPoint, Target, contact_time, expand_arc, point_of
from .cells cimport ALL_AROUND, cell_face, find_cell, gather, step_cell
from .energy_trace cimport add_kinetic_energy
from .log_rows cimport NO_WALL, Partner, count_collision, energy_gain, note_after, note_before
from .pairs cimport rebound_spheres
from .state cimport (AXES, COLLISION, END_OF_ARC, FIRST_WALL, NO_CANDIDATE, NOBODY, RESTING_CONTACT, Body,
                     Candidate, Prediction, dot, end_flight, image_of, locate, outward, particle_of,
                     wall_position)
from .walls cimport hit_wall


cdef inline double strength(const Spheres* spheres) noexcept nogil:
    return spheres.dimensions * spheres.ball.kT * spheres.inverse_masses[spheres.count]


cdef inline ArcPoint present_point(const Spheres* spheres) noexcept nogil:
    return point_of(spheres.arc, since(spheres.progress.clock, spheres.bodies[spheres.count].epoch))


cdef inline double frame_shift(const Spheres* spheres, int axis) noexcept nogil:
    """From a position in the box to that of its image beside the ball, as measured from the well."""
    return spheres.ball.winding[axis] * spheres.lengths[axis] - (spheres.ball_centre if axis == 0 else 0.0)


cdef void expand_ball(Spheres* spheres) noexcept nogil:
    expand_arc(spheres.arc, &spheres.bodies[spheres.count], strength(spheres), spheres.ball_b)


cdef void catch_up(Spheres* spheres) noexcept nogil:
    """Move its Body on to now. It then needs a new arc."""
    cdef Body* body = &spheres.bodies[spheres.count]
    cdef ArcPoint point = present_point(spheres)
    body.position, body.velocity, body.epoch = point.position, point.velocity, spheres.progress.clock


cdef void place_ball(Spheres* spheres) noexcept nogil:
    cdef ArcPoint point = present_point(spheres)
    cdef int axis
    point.position[0] += spheres.ball_centre
    for axis in range(AXES):
        if spheres.periodic[axis]:
            spheres.ball.winding[axis] = floor(
                (point.position[axis] - spheres.grid[axis].start) / spheres.lengths[axis]
            )
            point.position[axis] -= spheres.ball.winding[axis] * spheres.lengths[axis]
    find_cell(spheres, point.position, spheres.predictions[spheres.count].cell)


cdef inline void aim_at(const Spheres* spheres, Candidate candidate, Target* target) noexcept nogil:
    cdef Body* body = &spheres.bodies[particle_of(candidate)]
    cdef int axis
    locate(body, spheres.progress.clock, target.position)
    for axis in range(AXES):
        target.position[axis] += spheres.image_shifts[image_of(candidate)][axis] + frame_shift(spheres, axis)
    target.velocity, target.face, target.sigma = body.velocity, ROUND, spheres.sigma


cdef void look_at_particles(Spheres* spheres, const ArcPoint* start, Py_ssize_t only) noexcept nogil:
    """Bring the ball's event forward to its contact with one of them: `only` that one, unless NOBODY."""
    cdef Prediction* prediction = &spheres.predictions[spheres.count]
    cdef Time due
    cdef Py_ssize_t place
    cdef Candidate candidate
    cdef Target target
    cdef double time
    cdef bint lower
    for place in range(gather(spheres, prediction.cell, ALL_AROUND)):
        candidate = spheres.candidates[place]
        if only != NOBODY and particle_of(candidate) != only:
            continue
        aim_at(spheres, candidate, &target)
        time = contact_time(spheres.arc, start, &target, spheres.arc.duration)
        due = later(spheres.progress.clock, time - start.time)
        # Ties go by the number, so that the order within the cells' lists does not matter.
        lower = prediction.event == COLLISION and candidate < prediction.first.partner
        if before(due, prediction.first.time) or (lower and not before(prediction.first.time, due)):
            prediction.first.time, prediction.event, prediction.first.partner = due, COLLISION, candidate
    set_due(&spheres.calendar, spheres.count, prediction.first.time)


cdef inline double flat_contact(
    const Spheres* spheres, const ArcPoint* start, int face, double position, double velocity, double limit
) noexcept nogil:
    cdef Target target
    if fabs(position) == INFINITY:
        return INFINITY
    memset(&target, 0, sizeof(Target))
    target.face, target.sigma = face, spheres.sigma
    target.position[face >> 1] = position + frame_shift(spheres, face >> 1)
    target.velocity[face >> 1] = velocity
    return contact_time(spheres.arc, start, &target, limit)


cdef void predict_ball(Spheres* spheres) noexcept nogil:
    cdef Prediction* prediction = &spheres.predictions[spheres.count]
    cdef ArcPoint start = present_point(spheres)
    cdef double soonest = spheres.arc.duration, time, position
    cdef int face
    prediction.event, prediction.first.partner = END_OF_ARC, NO_CANDIDATE
    for face in range(2 * spheres.dimensions):
        position = cell_face(spheres, prediction.cell, face >> 1, face & 1)
        time = flat_contact(spheres, &start, face, position, 0, soonest)
        if time < soonest:
            soonest, prediction.event = time, face
        if spheres.periodic[face >> 1]:
            continue
        position = wall_position(&spheres.walls[face], spheres.progress.clock)
        position -= outward(face) * spheres.sigma / 2
        time = flat_contact(spheres, &start, face, position, spheres.walls[face].velocity, soonest)
        if time < soonest:
            soonest, prediction.event = time, FIRST_WALL + face
    prediction.first.time = later(spheres.progress.clock, max(soonest - start.time, 0.0))
    look_at_particles(spheres, &start, NOBODY)


cdef void notice_near_ball(Spheres* spheres, Py_ssize_t particle) noexcept nogil:
    cdef const Prediction* prediction = &spheres.predictions[spheres.count]
    cdef int axis, apart
    cdef ArcPoint start
    if particle_of(prediction.first.partner) == particle:
        predict_ball(spheres)
        return
    for axis in range(AXES):
        apart = abs(spheres.predictions[particle].cell[axis] - prediction.cell[axis])
        if apart > 1 and not (spheres.periodic[axis] and apart == spheres.grid[axis].cells - 1):
            return
    start = present_point(spheres)
    look_at_particles(spheres, &start, particle)


cdef bint rests_on(
    Spheres* spheres, const double* normal, const double* velocity, double bend
) noexcept nogil:
    """Whether the well holds the ball on a surface that it touches, which is then a failure.

    The surface has this velocity, the unit normal leads into it, and `bend` is its curvature.
    """
    cdef const Body* body = &spheres.bodies[spheres.count]
    cdef double[AXES] relative
    cdef int axis
    for axis in range(AXES):
        relative[axis] = body.velocity[axis] - velocity[axis]
    cdef double radius_squared = dot(body.position, body.position)
    cdef double stiffness = strength(spheres) / (spheres.ball_b * spheres.ball_b + radius_squared)
    if not -stiffness * dot(body.position, normal) > bend * dot(relative, relative):
        return False
    if not rebounds_within_rounding(dot(relative, normal), sqrt(stiffness * radius_squared)):
        return False
    spheres.progress.failure = RESTING_CONTACT
    return True


cdef void touch_wall(Spheres* spheres, int face) noexcept nogil:
    cdef double[AXES] normal = [0, 0, 0], velocity = [0, 0, 0]
    normal[face >> 1], velocity[face >> 1] = outward(face), spheres.walls[face].velocity
    if not rests_on(spheres, normal, velocity, 0):
        hit_wall(spheres, spheres.count, face)


cdef void touch_particle(Spheres* spheres, Candidate candidate) noexcept nogil:
    cdef Py_ssize_t ball = spheres.count, particle = particle_of(candidate)
    cdef Body* bodies = spheres.bodies
    cdef double[AXES] separation, normal
    cdef Partner own, other
    cdef Target target
    cdef int axis
    end_flight(spheres, particle)
    aim_at(spheres, candidate, &target)
    for axis in range(AXES):
        separation[axis] = target.position[axis] - bodies[ball].position[axis]
        normal[axis] = separation[axis] / spheres.sigma
    if rests_on(spheres, normal, target.velocity, 1 / spheres.sigma):
        return
    note_before(spheres, ball, &own)
    note_before(spheres, particle, &other)
    cdef double virial = rebound_spheres(
        separation, spheres.inverse_masses[ball], spheres.inverse_masses[particle],
        bodies[ball].velocity, bodies[particle].velocity,
    )
    if not virial:
        return
    note_after(spheres, ball, &own)
    note_after(spheres, particle, &other)
    cdef double gain = energy_gain(&other)
    count_collision(spheres, &other, &own, NO_WALL, 0 - gain)
    spheres.ball.heat = plus(spheres.ball.heat, gain)
    add_kinetic_energy(spheres, gain)
    if not spheres.has_walls:
        # observe.pyx takes the present energy for all of the time so far, so this gain's past is taken off.
        spheres.totals.pressure_sum += virial - 2 * gain * spheres.progress.clock.high


cdef Py_ssize_t move_ball(Spheres* spheres) noexcept nogil:
    cdef Prediction* prediction = &spheres.predictions[spheres.count]
    cdef Py_ssize_t changed = NOBODY
    cdef int event = prediction.event
    if COLLISION < event < FIRST_WALL:
        if step_cell(spheres, prediction.cell, event):
            spheres.ball.winding[event >> 1] += outward(event)
    else:
        catch_up(spheres)
        if event == COLLISION:
            changed = particle_of(prediction.first.partner)
            touch_particle(spheres, prediction.first.partner)
        elif event != END_OF_ARC:
            touch_wall(spheres, event - FIRST_WALL)
        expand_ball(spheres)
    predict_ball(spheres)
    return changed


cdef void set_ball_kT(Spheres* spheres, double kT) noexcept nogil:
    catch_up(spheres)
    spheres.ball.work += (kT - spheres.ball.kT) * well_height(spheres, spheres.bodies[spheres.count].position)
    spheres.ball.kT = kT
    expand_ball(spheres)
    predict_ball(spheres)
