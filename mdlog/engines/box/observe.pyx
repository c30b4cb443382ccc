"""Samples and energies. All motion happens on a copy, so that output cannot change a trajectory."""

from libc.string cimport memcpy

from .chain cimport PRESSING, partner
from .clock cimport plus
from .encounters cimport catch_up
from .logbook cimport Partner
from .oscillator cimport own_energy
from .wca cimport overlap


cdef struct Energies:
    double system
    double oscillator
    double total


cdef Energies energies(const Chain* chain) noexcept nogil:
    # Summed in two doubles: in the singular well the total is a small difference of two large energies.
    cdef Time system = Time(0.0, 0.0)
    cdef double coupling = 0, own = own_energy(chain), velocity, q
    cdef Py_ssize_t index
    for index in range(chain.size - 1):
        velocity = chain.bodies[index].velocity
        if index != chain.oscillator:
            system = plus(system, 0.5 * chain.traits[index].mass * velocity * velocity)
        if chain.gaps[index].mode == PRESSING:
            q = overlap(max(chain.gaps[index].depth, 0.0))
            if index <= chain.oscillator <= index + 1:
                coupling += chain.epsilon * q * q
            else:
                system = plus(system, chain.epsilon * q * q)
    return Energies(system.high, own, plus(system, own + coupling).high)


cdef double stored_energy(const Chain* chain) noexcept nogil:
    return energies(chain).total


cdef void observe(const Chain* chain, Time time, Body* bodies, Gap* gaps, double* row) noexcept nogil:
    cdef Chain copy = chain[0]
    cdef Py_ssize_t index = 0, particles = chain.size - 3
    cdef double* tail = row + 1 + 2 * particles
    cdef Partner body
    copy.bodies = <Body*>memcpy(bodies, chain.bodies, chain.size * sizeof(Body))
    copy.gaps = <Gap*>memcpy(gaps, chain.gaps, (chain.size - 1) * sizeof(Gap))
    copy.live = False
    while index < chain.size:
        catch_up(&copy, index, time)
        index = bodies[index].last + 1
    for index in range(1, chain.size - 1):
        body = partner(&copy, index)
        if index == chain.oscillator:
            tail[0], tail[1] = body.position, body.momentum
        else:
            row[1 + body.name], row[1 + particles + body.name] = body.position, body.momentum
    cdef Energies found = energies(&copy)
    row[0], tail[2], tail[3], tail[4] = time.high, found.system, found.oscillator, found.total
