"""Taylor series of a cluster's motion."""

from libc.math cimport fabs, sqrt

from .chain cimport ORDER, PRESSING, Body, Gap, Series, Traits, closing_speed, mobility
from .clock cimport plus
from .lanes cimport Lanes, both, lane, lanes
from .logbook cimport SoftRow
from .polynomial cimport slope_at, turning_time, value_at
from .recurrences cimport FORCE_ORDER, INVERSE, longest_step, next_powers, next_pull, pull_tail, tail
from .wca cimport overlap


cdef struct WellSeries:
    # See recurrences.next_pull. `per_scale` is 1 / |X + ib|, or 0 if the oscillator is not in the cluster.
    Lanes[FORCE_ORDER + 1] position
    Lanes[FORCE_ORDER + 1] reciprocal
    double per_scale


cdef inline double next_force(Series* gap, int k, double strength) noexcept nogil:
    cdef Lanes powers = next_powers(gap.powers, gap.relative_depth, k)
    gap.force[k] = strength * (lane(powers, 0) - lane(powers, 1))
    return gap.force[k]


cdef inline void set_depth(Series* gap, int k, double depth) noexcept nogil:
    gap.depth[k] = depth
    gap.relative_depth[k] = both(depth * gap.inverse_distance)


cdef inline double start_forces(Chain* chain, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Set each force's first term. Return the square of the fastest rate at which one changes."""
    cdef double strength = 12 * chain.epsilon / chain.contact_distance
    cdef double rate = 0, q, gentle, closing
    cdef Series* series
    cdef Py_ssize_t gap
    for gap in range(first, last):
        series = &chain.series[gap]
        series.depth[0] = chain.gaps[gap].depth
        series.inverse_distance = 1 / (1 - series.depth[0])
        series.force[0] = 0
        if chain.gaps[gap].mode == PRESSING:
            # F = (12 ε / r_c) (z^-13 - z^-7), where z^-6 = 1 + q.
            q = overlap(series.depth[0])
            gentle = (1 + q) * series.inverse_distance
            series.powers[0] = lanes((1 + q) * gentle, gentle)
            series.force[0] = strength * q * gentle
            closing = 7 * closing_speed(chain, gap) * series.inverse_distance
            rate = max(rate, closing * closing + 72 * chain.epsilon * (1 + q) * gentle * mobility(chain, gap))
    return rate / (chain.contact_distance * chain.contact_distance)


cdef inline void fill_terms(
    const Chain* chain, Py_ssize_t first, Py_ssize_t gaps, WellSeries* well, double tick
) noexcept nogil:
    """Newton's law, a power at a time: the forces' terms k give the positions' terms k + 2."""
    cdef Series* series = chain.series + first
    cdef const Traits* traits = chain.traits + first
    cdef const Gap* modes = chain.gaps + first
    cdef Py_ssize_t body, own = chain.oscillator - first
    cdef double strength = 12 * chain.epsilon / chain.contact_distance
    cdef double per_distance = 1 / chain.contact_distance, well_strength = chain.kT * well.per_scale
    cdef double pull = well_strength * lane(well.reciprocal[0], 0), pushed, pushing, factor, shift, behind = 0
    cdef int k
    for k in range(FORCE_ORDER + 1):
        factor = tick * tick * (INVERSE[k + 1] * INVERSE[k + 2])
        if k and 0 <= own <= gaps:
            well.position[k] = both(series[own].shift[k] * well.per_scale)
            pull = well_strength * next_pull(well.reciprocal, well.position, k)
        pushed = 0
        for body in range(gaps + 1):
            pushing = 0
            if body < gaps and modes[body].mode == PRESSING:
                pushing = next_force(&series[body], k, strength) if k else series[body].force[0]
            shift = (pushed - pushing - (pull if body == own else 0.0)) * (traits[body].mobility * factor)
            series[body].shift[k + 2] = shift
            if body:
                set_depth(&series[body - 1], k + 2, (behind - shift) * per_distance)
            pushed, behind = pushing, shift


cdef double expand(Chain* chain, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Series* series = chain.series
    cdef Body* own = &chain.bodies[chain.oscillator]
    cdef bint in_well = first <= chain.oscillator <= last
    cdef double rate = start_forces(chain, first, last)
    cdef WellSeries well
    cdef Py_ssize_t body
    well.per_scale = 1 / sqrt(chain.b * chain.b + own.position * own.position) if in_well else 0.0
    well.reciprocal[0] = lanes(own.position * well.per_scale, -chain.b * well.per_scale)
    rate = max(rate, (own.velocity * own.velocity + chain.speed_unit**2) * well.per_scale * well.per_scale)
    # In units of the fastest time scale the terms neither overflow nor underflow, whatever the user's units.
    cdef double tick = 1 / sqrt(rate)
    series[first].tick = tick
    for body in range(first, last + 1):
        series[body].shift[0] = 0
        series[body].shift[1] = chain.bodies[body].velocity * tick
    for body in range(first, last):
        set_depth(&series[body], 1, closing_speed(chain, body) * tick / chain.contact_distance)
    fill_terms(chain, first, last - first, &well, tick)
    chain.work += 2 * (last - first + 1)

    cdef double size, largest = pull_tail(well.reciprocal) if in_well else 0.0
    cdef const double* force
    for body in range(first, last):
        if chain.gaps[body].mode == PRESSING:
            # The force itself, and that which would stop the pair within a tick.
            force = series[body].force
            size = fabs(force[0]) + fabs(force[2])
            size += fabs(closing_speed(chain, body)) / (tick * mobility(chain, body))
            largest = max(largest, tail(force[FORCE_ORDER - 1], force[FORCE_ORDER], size))
    return tick * longest_step(largest)


cdef void follow(Chain* chain, Py_ssize_t first, Py_ssize_t last, double span) noexcept nogil:
    cdef double tick = chain.series[first].tick, time = span / tick
    cdef Series* series
    cdef Body* body
    cdef Gap* gap
    cdef Py_ssize_t index
    for index in range(first, last + 1):
        series, body = &chain.series[index], &chain.bodies[index]
        body.position += value_at(series.shift, time)
        body.velocity += change_of_slope(series.shift, time) / tick
        body.epoch = plus(body.epoch, span)
        if index < last:
            gap = &chain.gaps[index]
            gap.depth = value_at(series.depth, time)
            if chain.live and series.row != NULL:
                record(chain, index, time, tick)


cdef inline double change_of_slope(const double* terms, double time) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(ORDER, 1, -1):
        total = (total + k * terms[k]) * time
    return total


cdef void record(Chain* chain, Py_ssize_t gap, double time, double tick) noexcept nogil:
    """Add to a row the impulse, the work on the right partner, and the closest approach of one step."""
    cdef Series* series = &chain.series[gap]
    cdef SoftRow* row = series.row
    cdef double impulse = 0, work = 0, deepest = chain.gaps[gap].depth, velocity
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
    row.closest_approach = min(row.closest_approach, chain.contact_distance * (1 - deepest))
