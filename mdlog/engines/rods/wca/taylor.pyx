"""Taylor series of a cluster's motion."""

from libc.math cimport fabs, sqrt

from mdlog.engines.events.clock cimport plus
from mdlog.engines.flight.double2 cimport Double2, both, double2, element
from mdlog.engines.flight.oscillator cimport Oscillator
from mdlog.engines.rods.elastic cimport closing_speed, inverse_reduced_mass
from mdlog.engines.rods.log_rows cimport EncounterRow
from mdlog.engines.rods.state cimport IN_RANGE, Body, BodyConstants, Gap, is_oscillator, oscillator_of

from .polynomial cimport slope_at, turning_time, value_at
from .potential cimport overlap
from .recurrences cimport FORCE_ORDER, INVERSE, longest_step, next_powers, next_pull, pull_tail, tail
from .series cimport ORDER, Series


cdef struct WellSeries:
    # See recurrences.next_pull. `per_scale` is 1 / |X + ib|, and `strength` is kT times that.
    Double2[FORCE_ORDER + 1] position
    Double2[FORCE_ORDER + 1] reciprocal
    double per_scale
    double strength
    # The oscillator's place in the cluster, or -1 if there is none. A cluster has room for one well.
    Py_ssize_t place


cdef inline double next_force(Series* gap, int k, double strength) noexcept nogil:
    cdef Double2 powers = next_powers(gap.powers, gap.relative_depth, k)
    gap.force[k] = strength * (element(powers, 0) - element(powers, 1))
    return gap.force[k]


cdef inline void set_depth(Series* gap, int k, double depth) noexcept nogil:
    gap.depth[k] = depth
    gap.relative_depth[k] = both(depth * gap.inverse_distance)


cdef inline double start_forces(Rods* rods, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Set each force's first term. Return the square of the fastest rate at which one changes."""
    cdef double strength = 12 * rods.epsilon / rods.contact_distance
    cdef double rate = 0, q, power_7, closing, stiffness
    cdef Series* series
    cdef Py_ssize_t gap
    for gap in range(first, last):
        series = &rods.series[gap]
        series.depth[0] = rods.gaps[gap].depth
        series.inverse_distance = 1 / (1 - series.depth[0])
        series.force[0] = 0
        if rods.gaps[gap].mode == IN_RANGE:
            # F = (12 ε / r_c) (z^-13 - z^-7), where z^-6 = 1 + q.
            q = overlap(series.depth[0])
            power_7 = (1 + q) * series.inverse_distance
            series.powers[0] = double2((1 + q) * power_7, power_7)
            series.force[0] = strength * q * power_7
            closing = 7 * closing_speed(rods, gap) * series.inverse_distance
            stiffness = 72 * rods.epsilon * (1 + q) * power_7
            rate = max(rate, closing * closing + stiffness * inverse_reduced_mass(rods, gap))
    return rate / (rods.contact_distance * rods.contact_distance)


cdef inline void fill_terms(
    const Rods* rods, Py_ssize_t first, Py_ssize_t gaps, WellSeries* well, double tick
) noexcept nogil:
    """Newton's law, a power at a time: the forces' terms k give the positions' terms k + 2."""
    cdef Series* series = rods.series + first
    cdef const BodyConstants* constants = rods.constants + first
    cdef const Gap* modes = rods.gaps + first
    cdef Py_ssize_t body, own = well.place
    cdef double strength = 12 * rods.epsilon / rods.contact_distance
    cdef double per_distance = 1 / rods.contact_distance, well_strength = well.strength
    cdef double pull = well_strength * element(well.reciprocal[0], 0)
    cdef double pushed, pushing, factor, shift, behind = 0
    cdef int k
    for k in range(FORCE_ORDER + 1):
        factor = tick * tick * (INVERSE[k + 1] * INVERSE[k + 2])
        if k and own >= 0:
            well.position[k] = both(series[own].shift[k] * well.per_scale)
            pull = well_strength * next_pull(well.reciprocal, well.position, k)
        pushed = 0
        for body in range(gaps + 1):
            pushing = 0
            if body < gaps and modes[body].mode == IN_RANGE:
                pushing = next_force(&series[body], k, strength) if k else series[body].force[0]
            shift = pushed - pushing - (pull if body == own else 0.0)
            shift *= constants[body].inverse_mass * factor
            series[body].shift[k + 2] = shift
            if body:
                set_depth(&series[body - 1], k + 2, (behind - shift) * per_distance)
            pushed, behind = pushing, shift


cdef inline double start_well(
    const Rods* rods, Py_ssize_t first, Py_ssize_t last, WellSeries* well
) noexcept nogil:
    """Set the well's first term. Return the square of the rate at which its force changes."""
    cdef const Oscillator* oscillator
    cdef const Body* own
    cdef Py_ssize_t index
    for index in range(first, last + 1):
        own = &rods.bodies[index]
        if is_oscillator(own):
            oscillator, well.place = oscillator_of(rods, own), index - first
            well.per_scale = 1 / sqrt(oscillator.b * oscillator.b + own.position * own.position)
            well.strength = oscillator.kT * well.per_scale
            well.reciprocal[0] = double2(own.position * well.per_scale, -oscillator.b * well.per_scale)
            return (own.velocity * own.velocity + oscillator.speed_unit**2) * well.per_scale * well.per_scale
    well.place, well.per_scale, well.strength, well.reciprocal[0] = -1, 0, 0, both(0.0)
    return 0


cdef double expand(Rods* rods, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Series* series = rods.series
    cdef WellSeries well
    cdef double rate = max(start_forces(rods, first, last), start_well(rods, first, last, &well))
    cdef Py_ssize_t body
    # In units of the fastest time scale the terms neither overflow nor underflow, whatever the user's units.
    cdef double tick = 1 / sqrt(rate)
    series[first].tick = tick
    for body in range(first, last + 1):
        series[body].shift[0] = 0
        series[body].shift[1] = rods.bodies[body].velocity * tick
    for body in range(first, last):
        set_depth(&series[body], 1, closing_speed(rods, body) * tick / rods.contact_distance)
    fill_terms(rods, first, last - first, &well, tick)
    rods.work += 2 * (last - first + 1)

    cdef double size, largest = pull_tail(well.reciprocal) if well.place >= 0 else 0.0
    cdef const double* force
    for body in range(first, last):
        if rods.gaps[body].mode == IN_RANGE:
            # The force itself, and that which would stop the pair within a tick.
            force = series[body].force
            size = fabs(force[0]) + fabs(force[2])
            size += fabs(closing_speed(rods, body)) / (tick * inverse_reduced_mass(rods, body))
            largest = max(largest, tail(force[FORCE_ORDER - 1], force[FORCE_ORDER], size))
    return tick * longest_step(largest)


cdef void follow(Rods* rods, Py_ssize_t first, Py_ssize_t last, double span) noexcept nogil:
    cdef double tick = rods.series[first].tick, time = span / tick
    cdef Series* series
    cdef Body* body
    cdef Gap* gap
    cdef Py_ssize_t index
    for index in range(first, last + 1):
        series, body = &rods.series[index], &rods.bodies[index]
        body.position += value_at(series.shift, time)
        body.velocity += change_of_slope(series.shift, time) / tick
        body.epoch = plus(body.epoch, span)
        if index < last:
            gap = &rods.gaps[index]
            gap.depth = value_at(series.depth, time)
            if rods.live and series.row != NULL:
                record(rods, index, time, tick)


cdef inline double change_of_slope(const double* terms, double time) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(ORDER, 1, -1):
        total = (total + k * terms[k]) * time
    return total


cdef void record(Rods* rods, Py_ssize_t gap, double time, double tick) noexcept nogil:
    """Add to a row the impulse, the work on the right partner, and the closest approach of one step."""
    cdef Series* series = &rods.series[gap]
    cdef EncounterRow* row = series.row
    cdef double impulse = 0, work = 0, deepest = rods.gaps[gap].depth, velocity
    cdef double[FORCE_ORDER + 1] power
    cdef int j, k
    for k in range(FORCE_ORDER + 1):
        power[k] = 0
    if gap > 0:
        for j in range(FORCE_ORDER + 1):
            velocity = (j + 1) * series[1].shift[j + 1]
            for k in range(j, FORCE_ORDER + 1):
                power[k] += velocity * series.force[k - j]
    for k in range(FORCE_ORDER, -1, -1):
        impulse = (impulse + series.force[k] * INVERSE[k + 1]) * time
        work = (work + power[k] * INVERSE[k + 1]) * time
    row.impulse += impulse * tick
    row.common.energy_passed += work
    if series.depth[1] > 0 > slope_at(series.depth, time):
        deepest = value_at(series.depth, turning_time(series.depth, 0.0, time))
    row.closest_approach = min(row.closest_approach, rods.contact_distance * (1 - deepest))
