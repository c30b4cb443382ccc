"""Samples, energies and the ledger."""

from mdlog.engines.events.clock cimport plus, since
from mdlog.engines.flight.orbit cimport Motion
from mdlog.engines.flight.oscillator cimport Oscillator, reference_level, relative_energy, true_position

from .arc cimport ArcPoint, point_of
from .ball cimport well_height
from .planes cimport plane_motion
from .state cimport AXES, Body, Plane, dot, kinetic_energy, locate


cdef Time summed_kinetic_energy(const Spheres* spheres) noexcept nogil:
    # In two doubles: in the singular well the total is a small difference of two large energies.
    cdef Time total = Time(0.0, 0.0)
    cdef Py_ssize_t particle
    for particle in range(spheres.count):
        total = plus(total, kinetic_energy(spheres, particle))
    return total


cdef double system_energy(const Spheres* spheres) noexcept nogil:
    return summed_kinetic_energy(spheres).high


cdef inline double ball_energy(
    const Spheres* spheres, const double* position, const double* velocity
) noexcept nogil:
    cdef double kinetic = 0.5 * spheres.masses[spheres.count] * dot(velocity, velocity)
    return kinetic + spheres.ball.kT * well_height(spheres, position)


cdef Time energy_at_epochs(const Spheres* spheres) noexcept nogil:
    """Above the planes' reference levels."""
    cdef Time energy = summed_kinetic_energy(spheres)
    cdef const Body* ball = &spheres.bodies[spheres.count]
    cdef const Plane* plane
    cdef Py_ssize_t index
    for index in range(spheres.plane_count):
        plane = &spheres.planes[index]
        energy = plus(energy, relative_energy(&plane.oscillator, plane.motion))
    return plus(energy, ball_energy(spheres, ball.position, ball.velocity)) if spheres.ball else energy


cdef inline double reference_energy(const Spheres* spheres) noexcept nogil:
    cdef double levels = 0
    cdef Py_ssize_t index
    for index in range(spheres.plane_count):
        levels += spheres.planes[index].oscillator.kT * reference_level(&spheres.planes[index].oscillator)
    return levels


cdef inline double work_of_steps(const Spheres* spheres) noexcept nogil:
    """Above the planes' reference levels."""
    cdef double work = spheres.ball.work if spheres.ball else 0.0
    cdef Py_ssize_t index
    for index in range(spheres.plane_count):
        work += spheres.planes[index].oscillator.work
    return work


cdef inline double error_of(const Spheres* spheres, const Observer* observer, Time energy) noexcept nogil:
    energy = plus(plus(energy, -spheres.totals.work.high), -spheres.totals.work.low)
    return plus(plus(energy, -work_of_steps(spheres)), -observer.first_energy).high


cdef double note_start(const Spheres* spheres, Observer* observer) noexcept nogil:
    observer.first_energy = energy_at_epochs(spheres).high
    return plus(energy_at_epochs(spheres), reference_energy(spheres)).high


cdef double unbalanced_energy(const Spheres* spheres, const Observer* observer) noexcept nogil:
    return error_of(spheres, observer, energy_at_epochs(spheres))


cdef double pressure_integral(
    const Spheres* spheres, const Observer* observer, double kinetic, double time
) noexcept nogil:
    """With no walls, D P V is the mean of twice the kinetic energy and of the collisions' virial."""
    if spheres.has_walls:
        return spheres.totals.pressure_sum
    cdef double volume = spheres.lengths[0] * spheres.lengths[1] * spheres.lengths[2]
    cdef double ideal = 2 * max(kinetic - observer.drift_energy, 0.0) * time
    return (ideal + spheres.totals.pressure_sum) / (spheres.dimensions * volume)


cdef void write_particles(
    const Spheres* spheres, Time time, double* positions, double* momenta
) noexcept nogil:
    cdef double[AXES] position
    cdef double low, high
    cdef Py_ssize_t particle, axis
    for particle in range(spheres.count):
        locate(&spheres.bodies[particle], time, position)
        for axis in range(spheres.dimensions):
            low, high = spheres.walls[2 * axis].position, spheres.walls[2 * axis + 1].position
            # Only rounding can take it past either end, which are the same place.
            if spheres.periodic[axis] and not low <= position[axis] < high:
                position[axis] = low
            positions[axis] = position[axis]
            momenta[axis] = spheres.masses[particle] * spheres.bodies[particle].velocity[axis]
        positions, momenta = positions + spheres.dimensions, momenta + spheres.dimensions


cdef double write_ball(
    const Spheres* spheres, Time time, const SampleColumns* columns, double* row
) noexcept nogil:
    """Return its energy."""
    cdef ArcPoint point = point_of(spheres.arc, since(time, spheres.bodies[spheres.count].epoch))
    cdef int axis
    for axis in range(spheres.dimensions):
        row[columns.oscillator_position + axis] = point.position[axis]
        row[columns.oscillator_momentum + axis] = spheres.masses[spheres.count] * point.velocity[axis]
    row[columns.oscillator_position] += spheres.ball_centre
    row[columns.oscillator_energy] = ball_energy(spheres, point.position, point.velocity)
    if columns.heat >= 0:
        row[columns.heat] = spheres.ball.heat.high
    return row[columns.oscillator_energy]


cdef double write_state(
    const Spheres* spheres, Time time, const Observer* observer, const SampleColumns* columns, double* row
) noexcept nogil:
    cdef Time energy = summed_kinetic_energy(spheres)
    cdef double work = spheres.totals.work.high + work_of_steps(spheres), own, level
    cdef const Oscillator* oscillator
    cdef Py_ssize_t index, number
    cdef Motion motion
    row[columns.time], row[columns.system_energy] = time.high, energy.high
    write_particles(spheres, time, row + columns.positions, row + columns.momenta)
    if columns.pressure_integral >= 0:
        row[columns.pressure_integral] = pressure_integral(spheres, observer, energy.high, time.high)
    if spheres.ball:
        energy = plus(energy, write_ball(spheres, time, columns, row))
    for index in range(spheres.plane_count):
        oscillator, number = &spheres.planes[index].oscillator, observer.numbers[index]
        motion = plane_motion(&spheres.planes[index], time)
        own, level = relative_energy(oscillator, motion), reference_level(oscillator)
        energy = plus(energy, own)
        work += (oscillator.kT - observer.first_kT[index]) * level
        row[columns.oscillator_position + number] = true_position(oscillator, motion.position)
        row[columns.oscillator_position + number] += oscillator.centre
        row[columns.oscillator_momentum + number] = oscillator.mass * motion.velocity
        row[columns.oscillator_energy + number] = own + oscillator.kT * level
        if columns.heat >= 0:
            row[columns.heat + number] = spheres.planes[index].heat.high
    row[columns.total_energy] = plus(energy, reference_energy(spheres)).high
    if columns.work >= 0:
        row[columns.work] = work
    return error_of(spheres, observer, energy)
