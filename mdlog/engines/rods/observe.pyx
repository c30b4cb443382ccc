"""Samples, energies and the ledger. All motion happens on a copy, so output cannot change a trajectory.

An oscillator's share of the energy is its own, and that of the pairs which it is in. Only its neighbours and
steps of its kT can change that share. So the heat that it has passed to the particles is the fall in its
share, plus the work that steps and any neighbouring wall have done on it.
"""

from libc.string cimport memcpy

from mdlog.engines.events.clock cimport plus
from mdlog.engines.flight.orbit cimport Motion
from mdlog.engines.flight.oscillator cimport Oscillator, reference_level, relative_energy
from mdlog.engines.rods.wca.encounters cimport move_to
from mdlog.engines.rods.wca.potential cimport overlap

from .log_rows cimport Partner
from .partners cimport partner
from .state cimport IN_RANGE, Wall, is_oscillator
from .walls cimport mean_impulse


cdef inline double pair_energy(const Rods* rods, Py_ssize_t gap) noexcept nogil:
    if rods.gaps[gap].mode != IN_RANGE:
        return 0
    cdef double q = overlap(max(rods.gaps[gap].depth, 0.0))
    return rods.epsilon * q * q


cdef Time system_energy(const Rods* rods) noexcept nogil:
    # Summed in two doubles: in the singular well the total is a small difference of two large energies.
    cdef Time total = Time(0.0, 0.0)
    cdef Py_ssize_t index
    cdef const Body* body
    for index in range(rods.size - 1):
        body = &rods.bodies[index]
        if not is_oscillator(body):
            total = plus(total, 0.5 * rods.constants[index].mass * body.velocity * body.velocity)
            if rods.gaps[index].mode == IN_RANGE and not is_oscillator(body + 1):
                total = plus(total, pair_energy(rods, index))
    return total


cdef inline double own_energy(const Rods* rods, const Oscillator* oscillator) noexcept nogil:
    cdef const Body* body = &rods.bodies[oscillator.body]
    return relative_energy(oscillator, Motion(body.position, body.velocity))


cdef inline double coupling(const Rods* rods, const Oscillator* oscillator) noexcept nogil:
    return pair_energy(rods, oscillator.body - 1) + pair_energy(rods, oscillator.body)


cdef inline double error_of(const Rods* rods, const Observer* observer, Time energy) noexcept nogil:
    cdef Py_ssize_t index
    cdef double steps = 0
    if not rods.walls.driven:
        return energy.high - observer.first_energy
    for index in range(2):
        energy = plus(plus(energy, -rods.walls[index].work.high), -rods.walls[index].work.low)
    for index in range(rods.oscillator_count):
        steps += rods.oscillators[index].work
    return plus(plus(energy, -steps), -observer.first_energy).high


cdef double note_start(const Rods* rods, Observer* observer) noexcept nogil:
    cdef Time energy = system_energy(rods)
    cdef const Oscillator* oscillator
    cdef Py_ssize_t index
    cdef double levels = 0
    for index in range(rods.oscillator_count):
        oscillator = &rods.oscillators[index]
        observer.first_kT[index] = oscillator.kT
        observer.first_shares[index] = own_energy(rods, oscillator) + coupling(rods, oscillator)
        energy = plus(energy, observer.first_shares[index])
        levels += oscillator.kT * reference_level(oscillator)
    observer.first_energy = energy.high
    return plus(energy, levels).high


cdef double unbalanced_energy(const Rods* rods, const Observer* observer) noexcept nogil:
    cdef Time energy = system_energy(rods)
    cdef const Oscillator* oscillator
    cdef Py_ssize_t index
    for index in range(rods.oscillator_count):
        oscillator = &rods.oscillators[index]
        energy = plus(energy, own_energy(rods, oscillator) + coupling(rods, oscillator))
    return error_of(rods, observer, energy)


cdef inline double heat_of(const Rods* rods, const Oscillator* oscillator, double fall) noexcept nogil:
    cdef double work = oscillator.work
    if oscillator.body == 1:
        work += rods.walls[0].work.high
    if oscillator.body == rods.size - 2:
        work += rods.walls[1].work.high
    return fall + work


cdef double write_energies(
    const Rods* rods, const Observer* observer, const SampleColumns* columns, double* row
) noexcept nogil:
    cdef Time energy = system_energy(rods)
    cdef const Oscillator* oscillator
    cdef Py_ssize_t index
    cdef double own, share, level, levels = 0, work = rods.walls[0].work.high + rods.walls[1].work.high
    row[columns.system_energy] = energy.high
    for index in range(rods.oscillator_count):
        oscillator = &rods.oscillators[index]
        own, level = own_energy(rods, oscillator), reference_level(oscillator)
        share = own + coupling(rods, oscillator)
        energy = plus(energy, share)
        levels += oscillator.kT * level
        work += oscillator.work + (oscillator.kT - observer.first_kT[index]) * level
        row[columns.oscillator_energy + index] = own + oscillator.kT * level
        if columns.heat >= 0:
            row[columns.heat + index] = heat_of(rods, oscillator, observer.first_shares[index] - share)
    row[columns.total_energy] = plus(energy, levels).high
    if columns.work >= 0:
        row[columns.work] = work
    if columns.pressure_integral >= 0:
        row[columns.pressure_integral] = mean_impulse(
            rods.walls[0].impulse, rods.constants[1].name,
            rods.walls[1].impulse, rods.constants[rods.size - 2].name,
        )
    return error_of(rods, observer, energy)


cdef double write_state(
    const Rods* rods, Time time, const Observer* observer, const SampleColumns* columns, double* row
) noexcept nogil:
    cdef Rods copy = rods[0]
    cdef Wall[2] walls
    cdef Body* bodies = observer.bodies
    cdef Py_ssize_t index = 0
    cdef Partner body
    copy.bodies = <Body*>memcpy(bodies, rods.bodies, rods.size * sizeof(Body))
    copy.gaps = <Gap*>memcpy(observer.gaps, rods.gaps, (rods.size - 1) * sizeof(Gap))
    copy.walls = <Wall*>memcpy(walls, rods.walls, sizeof(walls))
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
    row[columns.time] = time.high
    return write_energies(&copy, observer, columns, row)
