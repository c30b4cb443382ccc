# Box.pair_potential and the truncated LogOscillator.well, for the compiled samplers.

from libc.math cimport INFINITY, log1p


cdef struct Potentials:
    double sigma
    double epsilon
    double contact_distance


cdef struct Well:
    double centre
    double kT
    double b


cdef inline Potentials potentials_of(box):
    return Potentials(box.sigma, box.epsilon, box.contact_distance)


cdef inline Well well_of(oscillator):
    return Well(oscillator.centre, oscillator.kT, oscillator.b)


cdef inline double pair_energy(const Potentials* potentials, double distance) noexcept nogil:
    """Infinite for bodies that have passed each other."""
    if distance >= potentials.contact_distance:
        return 0
    if distance <= 0:
        return INFINITY
    cdef double ratio = potentials.sigma / distance, cube = ratio * ratio * ratio
    cdef double overlap = 2 * cube * cube - 1
    return potentials.epsilon * overlap * overlap


cdef inline double well_energy(const Well* well, double position) noexcept nogil:
    cdef double ratio = (position - well.centre) / well.b
    return well.kT / 2 * log1p(ratio * ratio)
