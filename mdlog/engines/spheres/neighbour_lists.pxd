# In a dense box a particle stays long among the same few others, and looks only at those.
#
# Each particle stays within half the skin of its anchor, and it is the anchor that lies in its cell. Two are
# neighbours if their anchors are closer than sigma + skin: no others can touch. So the lists follow from
# the anchors, and only spare a search of the cells. One that is UNLISTED is made when it is next needed.

from libc.string cimport memcpy

from .cells cimport ALL_AROUND, add, find_cell, heads_of, link, prefetch, unlink
from .state cimport (AXES, IMAGES, LIST_CAPACITY, UNLISTED, Anchor, Candidate, NeighbourList, Spheres,
                     candidate_of, dot, image_of, locate, particle_of)


cdef inline bint is_near(const Spheres* spheres, const Anchor* own, Candidate other) noexcept nogil:
    """It rounds alike for both of a pair, so they always agree."""
    cdef const double* position = spheres.anchors[particle_of(other)].position
    cdef double reach = spheres.sigma + spheres.skin[0]
    cdef double[AXES] apart
    cdef int axis
    for axis in range(AXES):
        apart[axis] = (position[axis] - own.position[axis]) + spheres.image_shifts[image_of(other)][axis]
    return dot(apart, apart) < reach * reach


cdef inline Py_ssize_t search_cells(Spheres* spheres, Py_ssize_t particle) noexcept nogil:
    """Put its neighbours into `candidates`, and into its list if they fit. Return how many they are."""
    cdef NeighbourList* own = &spheres.lists[particle]
    cdef Anchor anchor = spheres.anchors[particle]
    cdef Candidate* known = spheres.candidates
    cdef Candidate* kept = known
    cdef Candidate* end = heads_of(spheres, spheres.predictions[particle].cell, ALL_AROUND)
    cdef Candidate other
    while known < end:
        other, known = known[0], known + 1
        end = add(end, spheres.next_in_cell[particle_of(other)], image_of(other))
        kept[0] = other
        kept += is_near(spheres, &anchor, other) & (particle_of(other) != particle)
    cdef Py_ssize_t count = kept - spheres.candidates
    own.size = count if count <= LIST_CAPACITY else UNLISTED
    if own.size > 0:
        memcpy(own.entries, spheres.candidates, count * sizeof(Candidate))
    return count


cdef inline const Candidate* neighbours_of(
    Spheres* spheres, Py_ssize_t particle, Py_ssize_t* count
) noexcept nogil:
    if spheres.lists[particle].size == UNLISTED:
        count[0] = search_cells(spheres, particle)
        return spheres.candidates
    count[0] = spheres.lists[particle].size
    return spheres.lists[particle].entries


cdef inline void prefetch_neighbours(const Spheres* spheres, Py_ssize_t particle) noexcept nogil:
    """Entries past the list's end are fetched too, since a loop of a fixed length is faster."""
    cdef int place
    for place in range(LIST_CAPACITY):
        prefetch(spheres.bodies + particle_of(spheres.lists[particle].entries[place]))


cdef inline Candidate seen_from(Candidate other, Py_ssize_t particle) noexcept nogil:
    """A particle as its neighbour lists it."""
    return candidate_of(particle, IMAGES - 1 - image_of(other))


cdef inline void enter(NeighbourList* listing, Candidate entry) noexcept nogil:
    if listing.size == UNLISTED or listing.size == LIST_CAPACITY:
        listing.size = UNLISTED
    else:
        listing.entries[listing.size] = entry
        listing.size += 1


cdef inline void remove(NeighbourList* listing, Candidate entry) noexcept nogil:
    cdef Py_ssize_t place
    for place in range(listing.size):
        if listing.entries[place] == entry:
            listing.size -= 1
            listing.entries[place] = listing.entries[listing.size]
            return


cdef inline Py_ssize_t move_anchor(Spheres* spheres, Py_ssize_t particle) noexcept nogil:
    """To where the particle now is. Put its new neighbours into `candidates`, and return their number."""
    cdef Anchor old = spheres.anchors[particle], new
    cdef Candidate* changed = spheres.candidates
    cdef Py_ssize_t place, count, lost = 0, gained = 0
    cdef const Candidate* neighbours = neighbours_of(spheres, particle, &count)
    locate(&spheres.bodies[particle], spheres.progress.clock, new.position)
    for place in range(count):
        changed[lost] = neighbours[place]
        lost += not is_near(spheres, &new, neighbours[place])
    for place in range(lost):
        remove(&spheres.lists[particle_of(changed[place])], seen_from(changed[place], particle))

    unlink(spheres, particle)
    spheres.anchors[particle] = new
    find_cell(spheres, new.position, spheres.predictions[particle].cell)
    link(spheres, particle)
    for place in range(search_cells(spheres, particle)):
        changed[gained] = changed[place]
        gained += not is_near(spheres, &old, changed[place])
    for place in range(gained):
        enter(&spheres.lists[particle_of(changed[place])], seen_from(changed[place], particle))
    return gained
