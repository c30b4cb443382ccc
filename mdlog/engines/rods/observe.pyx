"""Samples and energies. All motion happens on a copy, so that output cannot change a trajectory."""

from libc.string cimport memcpy

from mdlog.engines.events.clock cimport plus
from mdlog.engines.flight.orbit cimport Motion
from mdlog.engines.flight.oscillator cimport oscillator_energy
from mdlog.engines.rods.wca.encounters cimport move_to
from mdlog.engines.rods.wca.potential cimport overlap

from .log_rows cimport Partner
from .partners cimport partner
from .state cimport IN_RANGE, is_oscillator


cdef struct Energies:
    double system
    double total


cdef Energies energies(const Rods* rods, double* each_oscillator) noexcept nogil:
    """Unless `each_oscillator` is NULL, it takes their own energies."""
    # Summed in two doubles: in the singular well the total is a small difference of two large energies.
    cdef Time system = Time(0.0, 0.0)
    cdef double coupling = 0, oscillators = 0, own, velocity, q
    cdef Py_ssize_t index
    cdef Body* body
    for index in range(rods.oscillator_count):
        body = &rods.bodies[rods.oscillators[index].body]
        own = oscillator_energy(&rods.oscillators[index], Motion(body.position, body.velocity))
        oscillators += own
        if each_oscillator != NULL:
            each_oscillator[index] = own
    for index in range(rods.size - 1):
        body = &rods.bodies[index]
        velocity = body.velocity
        if not is_oscillator(body):
            system = plus(system, 0.5 * rods.constants[index].mass * velocity * velocity)
        if rods.gaps[index].mode == IN_RANGE:
            q = overlap(max(rods.gaps[index].depth, 0.0))
            if is_oscillator(body) or is_oscillator(body + 1):
                coupling += rods.epsilon * q * q
            else:
                system = plus(system, rods.epsilon * q * q)
    return Energies(system.high, plus(system, oscillators + coupling).high)


cdef double stored_energy(const Rods* rods) noexcept nogil:
    return energies(rods, NULL).total


cdef void write_state(
    const Rods* rods, Time time, Body* bodies, Gap* gaps, const SampleColumns* columns, double* row
) noexcept nogil:
    cdef Rods copy = rods[0]
    cdef Py_ssize_t index = 0
    cdef Partner body
    copy.bodies = <Body*>memcpy(bodies, rods.bodies, rods.size * sizeof(Body))
    copy.gaps = <Gap*>memcpy(gaps, rods.gaps, (rods.size - 1) * sizeof(Gap))
    copy.live = False
    while index < rods.size:
        move_to(&copy, index, time)
        index = bodies[index].last + 1
    for index in range(1, rods.size - 1):
        body = partner(&copy, index)
        if is_oscillator(&bodies[index]):
            row[columns.oscillator_position + bodies[index].oscillator] = body.position
            row[columns.oscillator_momentum + bodies[index].oscillator] = body.momentum
        else:
            row[columns.positions + body.name] = body.position
            row[columns.momenta + body.name] = body.momentum
    cdef Energies found = energies(&copy, row + columns.oscillator_energy)
    row[columns.time] = time.high
    row[columns.system_energy], row[columns.total_energy] = found.system, found.total
