# The encounter of the oscillator with a particle on its right, in units of r_c, ε and their reduced mass.


cdef struct Meeting:
    # The oscillator's distance from its centre, with its sign, and the well's b and kT.
    double position
    double b
    double kT
    # Of the centre of mass, and of the oscillator relative to the particle.
    double velocity
    double closing
    # Each one's share of their total mass.
    double own_share
    double particle_share


cdef struct Parting:
    double duration
    # The greatest 1 - r/r_c.
    double deepest
    # What has been added to the position and velocity of the centre of mass, and to the relative speed.
    double shift
    double velocity_gain
    double speed_gain


# False if that cannot be found to rounding, as when the well turns the pair back before it parts.
cdef bint find_parting(const Meeting* meeting, Parting* parting) noexcept nogil
