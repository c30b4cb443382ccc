# A body's collision with a wall, and what walls and planes add to the pressure.

from mdlog.engines.events.clock cimport plus

from .energy_trace cimport add_kinetic_energy
from .log_rows cimport WALL, Partner, count_collision, note_after, note_before, note_flat
from .state cimport AXES, Spheres, Wall, outward, wall_position


cdef inline double wall_area(const Spheres* spheres) noexcept nogil:
    """Of all the walls as they now stand. With planes, that of two faces across x."""
    cdef double[AXES] lengths = [spheres.lengths[0], spheres.lengths[1], spheres.lengths[2]]
    cdef double area = 0
    cdef int axis
    lengths[0] = wall_position(&spheres.walls[1], spheres.progress.clock)
    lengths[0] -= wall_position(&spheres.walls[0], spheres.progress.clock)
    for axis in range(1 if spheres.plane_count else spheres.dimensions):
        if not spheres.periodic[axis]:
            area += 2 * lengths[(axis + 1) % AXES] * lengths[(axis + 2) % AXES]
    return area


cdef inline void note_push(
    Spheres* spheres, Py_ssize_t particle, double before, double impulse
) noexcept nogil:
    """A wall or a plane across x has given this impulse to a particle whose velocity along x was `before`."""
    spheres.review.pushes += 1
    spheres.review.push_impulse += impulse
    spheres.review.push_energy += spheres.masses[particle] * before * before


cdef inline double reflect(Spheres* spheres, int face, double mass, double* velocity) noexcept nogil:
    """Reverse a velocity as this wall sees it. Count the wall's work, and return it."""
    cdef double own = spheres.walls[face].velocity, change = 2 * (own - velocity[0])
    velocity[0] = 2 * own - velocity[0]
    if own:
        spheres.totals.work = plus(spheres.totals.work, mass * change * own)
    return mass * change * own


cdef inline void hit_wall(Spheres* spheres, Py_ssize_t body, int face) noexcept nogil:
    """For a particle or the ball, whose epoch is now."""
    cdef const Wall* wall = &spheres.walls[face]
    cdef int axis = face >> 1
    cdef double* velocity = &spheres.bodies[body].velocity[axis]
    cdef double position = wall_position(wall, spheres.progress.clock), work
    cdef double impulse = 2 * spheres.masses[body] * outward(face) * (velocity[0] - wall.velocity)
    cdef Partner own, other
    if not impulse > 0:
        return
    if body < spheres.count:
        spheres.bodies[body].position[axis] = position - outward(face) * spheres.sigma / 2
        if axis == 0:
            note_push(spheres, body, velocity[0], impulse)
    note_before(spheres, body, &own)
    work = reflect(spheres, face, own.mass, velocity)
    note_after(spheres, body, &own)
    note_flat(&other, WALL, 0, own.position, axis, position)
    count_collision(spheres, &own, &other, face, 0 - work)
    if work and body < spheres.count:
        add_kinetic_energy(spheres, work)
    if axis == 0 or not spheres.plane_count:
        spheres.totals.pressure_sum += impulse / wall_area(spheres)
