"""Taylor series of a cluster's motion."""

from libc.math cimport fabs, sqrt

from mdlog.engines.events.clock cimport plus
from mdlog.engines.flight.double2 cimport Double2, both, double2, element
from mdlog.engines.flight.oscillator cimport Oscillator
from mdlog.engines.rods.elastic cimport closing_speed, inverse_reduced_mass
from mdlog.engines.rods.log_rows cimport EncounterRow
from mdlog.engines.rods.state cimport IN_RANGE, Body, BodyConstants, Gap, is_oscillator, oscillator_of
from mdlog.engines.rods.walls cimport at_wall, push

from .polynomial cimport slope_at, turning_time, value_at
from .potential cimport overlap
from .recurrences cimport FORCE_ORDER, INVERSE, longest_step, next_powers, next_pull, pull_tail, tail
from .series cimport ORDER, Series, WellSeries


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


cdef inline double next_well_force(WellSeries* well, double shift, int k) noexcept nogil:
    if k == 0:
        return well.strength * element(well.reciprocal[0], 0)
    well.position[k] = both(shift * well.per_scale)
    return well.strength * next_pull(well.reciprocal, well.position, k)


cdef inline void fill_terms(const Rods* rods, Py_ssize_t first, Py_ssize_t gaps, double tick) noexcept nogil:
    """Newton's law, a power at a time: the forces' terms k give the positions' terms k + 2."""
    cdef Series* series = rods.series + first
    cdef const Body* bodies = rods.bodies + first
    cdef const BodyConstants* constants = rods.constants + first
    cdef const Gap* modes = rods.gaps + first
    cdef Py_ssize_t body
    cdef double strength = 12 * rods.epsilon / rods.contact_distance, per_distance = 1 / rods.contact_distance
    cdef double pushed, pushing, factor, shift, behind = 0
    cdef int k
    for k in range(FORCE_ORDER + 1):
        factor = tick * tick * (INVERSE[k + 1] * INVERSE[k + 2])
        pushed = 0
        for body in range(gaps + 1):
            pushing = 0
            if body < gaps and modes[body].mode == IN_RANGE:
                pushing = next_force(&series[body], k, strength) if k else series[body].force[0]
            shift = pushed - pushing
            if is_oscillator(&bodies[body]):
                shift -= next_well_force(&rods.wells[bodies[body].oscillator], series[body].shift[k], k)
            shift *= constants[body].inverse_mass * factor
            series[body].shift[k + 2] = shift
            if body:
                set_depth(&series[body - 1], k + 2, (behind - shift) * per_distance)
            pushed, behind = pushing, shift


cdef inline double start_wells(const Rods* rods, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Set each well's first term. Return the square of the fastest rate at which one's force changes."""
    cdef const Oscillator* oscillator
    cdef const Body* own
    cdef WellSeries* well
    cdef Py_ssize_t index
    cdef double rate = 0
    for index in range(first, last + 1):
        own = &rods.bodies[index]
        if is_oscillator(own):
            oscillator, well = oscillator_of(rods, own), &rods.wells[own.oscillator]
            well.per_scale = 1 / sqrt(oscillator.b * oscillator.b + own.position * own.position)
            well.strength = oscillator.kT * well.per_scale
            well.reciprocal[0] = double2(own.position * well.per_scale, -oscillator.b * well.per_scale)
            rate = max(rate, (own.velocity**2 + oscillator.speed_unit**2) * well.per_scale * well.per_scale)
    return rate


cdef double expand(Rods* rods, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Series* series = rods.series
    cdef double rate = max(start_forces(rods, first, last), start_wells(rods, first, last))
    cdef Py_ssize_t body
    # In units of the fastest time scale the terms neither overflow nor underflow, whatever the user's units.
    cdef double tick = 1 / sqrt(rate)
    series[first].tick = tick
    for body in range(first, last + 1):
        series[body].shift[0] = 0
        series[body].shift[1] = rods.bodies[body].velocity * tick
    for body in range(first, last):
        set_depth(&series[body], 1, closing_speed(rods, body) * tick / rods.contact_distance)
    if last - first == 1:
        # A second copy, which the compiler unrolls.
        fill_terms(rods, first, 1, tick)
    else:
        fill_terms(rods, first, last - first, tick)
    rods.work += 2 * (last - first + 1)

    cdef double size, largest = 0
    cdef const double* force
    for body in range(first, last + 1):
        if is_oscillator(&rods.bodies[body]):
            largest = max(largest, pull_tail(rods.wells[rods.bodies[body].oscillator].reciprocal))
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
            if at_wall(rods, index) and gap.mode == IN_RANGE:
                push(rods, index, impulse_over(series, time) * tick)
            if rods.live and series.row != NULL:
                record(rods, index, time, tick)


cdef inline double change_of_slope(const double* terms, double time) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(ORDER, 1, -1):
        total = (total + k * terms[k]) * time
    return total


cdef inline double impulse_over(const Series* series, double time) noexcept nogil:
    """The gap's force, integrated over a time in ticks."""
    cdef double impulse = 0
    cdef int k
    for k in range(FORCE_ORDER, -1, -1):
        impulse = (impulse + series.force[k] * INVERSE[k + 1]) * time
    return impulse


cdef void record(Rods* rods, Py_ssize_t gap, double time, double tick) noexcept nogil:
    """Add to a row the impulse, the work on the right partner, and the closest approach of one step."""
    cdef Series* series = &rods.series[gap]
    cdef EncounterRow* row = series.row
    cdef double impulse = impulse_over(series, time) * tick, work = 0, velocity
    cdef double deepest = rods.gaps[gap].depth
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
        work = (work + power[k] * INVERSE[k + 1]) * time
    row.impulse += impulse
    row.common.energy_passed += work if gap else impulse * rods.bodies[0].velocity
    if series.depth[1] > 0 > slope_at(series.depth, time):
        deepest = value_at(series.depth, turning_time(series.depth, 0.0, time))
    row.closest_approach = min(row.closest_approach, rods.contact_distance * (1 - deepest))
