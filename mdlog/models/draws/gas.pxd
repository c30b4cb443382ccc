# The particles of one compartment, as an oscillator beside them feels them.

from libc.math cimport log


cdef struct Gas:
    double count
    # The rest is for disks and spheres, and 0 for rods.
    # How far their centres can go along x when the compartment has no free length left.
    double least_span
    double sigma
    # The width of the compartment that their own volume would fill. With 0 they are an ideal gas.
    double filled
    int dimensions


cdef inline double log_volume_of(const Gas* gas, double free) noexcept:
    """The log of the volume of their configurations, up to a constant.

    The excess free energy is the integral of (Z - 1) / packing, with Henderson's Z for disks, and Carnahan
    and Starling's for spheres.
    """
    cdef double each = log(free + gas.least_span), packing
    if gas.filled:
        packing = gas.filled / (free + gas.least_span + gas.sigma)
        if gas.dimensions == 2:
            each -= (9 * packing / (1 - packing) - 7 * log(1 - packing)) / 8
        else:
            each -= packing * (4 - 3 * packing) / ((1 - packing) * (1 - packing))
    return gas.count * each


cdef inline Gas gas_of(given) except *:
    return Gas(given.count, given.least_span, given.sigma, given.filled, given.dimensions)
