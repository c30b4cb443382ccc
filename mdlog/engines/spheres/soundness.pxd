# Whether a restored state can be run without reading or writing out of bounds.

from libc.math cimport INFINITY

from mdlog.engines.flight.oscillator cimport is_within_table

from .state cimport (AXES, COLLISION, END_OF_ARC, END_OF_SKIN, IMAGES, NOBODY, Candidate, Prediction, Spheres,
                     Tournament, contact_slot, image_of, particle_of)


cdef inline str fault_in(const Spheres* spheres):
    """What is wrong with it, or None."""
    cdef Py_ssize_t index, axis
    cdef double cells = 1
    for axis in range(AXES):
        cells *= spheres.grid[axis].cells if spheres.grid[axis].cells > 0 else INFINITY
    if cells > spheres.most_cells:
        return "its grid has too many cells"
    if not 0 <= spheres.skin[0] <= (0 if spheres.ball else spheres.sigma):
        return "its neighbour lists have an impossible skin"
    for index in range(spheres.count + (spheres.ball != NULL)):
        for axis in range(AXES):
            if not 0 <= spheres.predictions[index].cell[axis] < spheres.grid[axis].cells:
                return "a body lies outside its grid"
        if not is_sound_prediction(spheres, index):
            return "a prediction names no body or event"
    if not 0 <= spheres.totals.trace_count <= spheres.trace_capacity:
        return "its trace of the energy is too long"
    if not spheres.totals.trace_interval > 0:
        return "its trace of the energy has no interval"
    for index in range(2 * spheres.plane_count):
        if not is_sound_face(spheres, index):
            return "a plane's neighbour is no particle"
        if not is_within_table(&spheres.planes[index >> 1].oscillator):
            return "a plane's orbit is past its table"
    return None


cdef inline bint is_particle_or_nobody(const Spheres* spheres, Py_ssize_t number) noexcept:
    return NOBODY <= number < spheres.count


cdef inline bint is_sound_candidate(const Spheres* spheres, Candidate candidate) noexcept:
    return is_particle_or_nobody(spheres, particle_of(candidate)) and image_of(candidate) < IMAGES


cdef inline bint is_sound_prediction(const Spheres* spheres, Py_ssize_t body) noexcept:
    cdef const Prediction* prediction = &spheres.predictions[body]
    cdef int first_event = END_OF_SKIN if spheres.skin[0] else COLLISION
    if body == spheres.count and prediction.event == COLLISION and prediction.first.partner < 0:
        if spheres.calendar.due[body].high < INFINITY:
            return False
    return (
        first_event <= prediction.event < END_OF_ARC + (body == spheres.count)
        and is_sound_candidate(spheres, prediction.first.partner)
        and is_sound_candidate(spheres, prediction.second.partner)
    )


cdef inline bint is_sound_face(const Spheres* spheres, Py_ssize_t face) noexcept:
    cdef const Tournament* tournament = &spheres.tournaments[face]
    cdef Py_ssize_t node, neighbour = spheres.neighbours[face].particle
    for node in range(2 * tournament.size):
        if not is_particle_or_nobody(spheres, tournament.matches[node].winner):
            return False
        if node >= tournament.size and tournament.matches[node].expiry.high != INFINITY:
            return False
    if tournament.size < 2 and spheres.calendar.due[contact_slot(spheres, face) + 1].high != INFINITY:
        return False
    return is_particle_or_nobody(spheres, neighbour) if tournament.size else neighbour == NOBODY
