from .orbit cimport Motion, Orbit, Well


cdef struct Contact:
    # Infinite if there is none.
    double delay
    # The oscillator's, on contact.
    Motion motion


# When the oscillator, `elapsed` after its launch, first catches up with a neighbour in uniform motion on its
# right (side = 1) or left (side = -1). Lengths are removed, so contact means equal positions. Units are
# those of orbit.pxd.
cdef Contact first_contact(
    const Well* well, const Orbit* orbit, double elapsed, Motion neighbour, double side
) noexcept nogil
