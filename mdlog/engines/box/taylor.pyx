"""Taylor series of a cluster's motion, by the recurrences of automatic differentiation."""

from libc.math cimport exp, fabs, log, sqrt

from .chain cimport ORDER, PRESSING, Body, Gap, Series
from .clock cimport plus
from .logbook cimport SoftRow
from .polynomial cimport slope_at, turning_time, value_at
from .wca cimport overlap

cdef enum:
    FORCE_ORDER = ORDER - 2

# How small a force's last two terms must be beside its first ones. The impulse that is cut off is some
# hundred times smaller still.
cdef double TOLERANCE = 2e-14

cdef double[ORDER + 1] INVERSE
for _k in range(1, ORDER + 1):
    INVERSE[_k] = 1.0 / _k


cdef struct Tail:
    # The largest of the last two terms of any force, relative to that force's size.
    double second_last
    double last


cdef inline void note_tail(Tail* tail, const double* force) noexcept nogil:
    cdef double size = fabs(force[0]) + fabs(force[1]) + fabs(force[2]) + fabs(force[3])
    if size > 0:
        tail.second_last = max(tail.second_last, fabs(force[FORCE_ORDER - 1]) / size)
        tail.last = max(tail.last, fabs(force[FORCE_ORDER]) / size)


cdef inline double start_forces(Chain* chain, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Set each force's first term. Return the square of the fastest rate at which one changes."""
    cdef double strength = 12 * chain.epsilon / chain.contact_distance
    cdef double rate = 0, inverse, q, closing, mobility
    cdef Series* series
    cdef Py_ssize_t gap
    for gap in range(first, last):
        series = &chain.series[gap]
        series.depth[0] = chain.gaps[gap].depth
        if chain.gaps[gap].mode == PRESSING:
            # F = (12 ε / r_c) (z^-13 - z^-7), where z = 1 - depth and z^-6 = 1 + q.
            q = overlap(series.depth[0])
            inverse = 1 / (1 - series.depth[0])
            series.powers[0][1] = (1 + q) * inverse
            series.powers[0][0] = (1 + q) * series.powers[0][1]
            series.force[0] = strength * q * series.powers[0][1]
            closing = 7 * (chain.bodies[gap].velocity - chain.bodies[gap + 1].velocity) * inverse
            mobility = chain.traits[gap].mobility + chain.traits[gap + 1].mobility
            rate = max(rate, closing * closing + 72 * chain.epsilon * series.powers[0][0] * mobility)
    return rate / (chain.contact_distance * chain.contact_distance)


cdef inline void next_force(Series* series, int k, double strength, double inverse) noexcept nogil:
    # y = z^a obeys z y' = a z' y, so k z_0 y_k = Σ ((a + 1) j - k) z_j y_(k-j), with z_j = -depth_j.
    # The newest terms come last, so that the sums can start before those are ready.
    cdef double steep = 0, gentle = 0, steep_weight = 13 * k, gentle_weight = 7 * k
    cdef int j
    for j in range(k, 0, -1):
        steep += steep_weight * series.depth[j] * series.powers[k - j][0]
        gentle += gentle_weight * series.depth[j] * series.powers[k - j][1]
        steep_weight -= 12
        gentle_weight -= 6
    series.powers[k][0] = steep * (inverse * INVERSE[k])
    series.powers[k][1] = gentle * (inverse * INVERSE[k])
    series.force[k] = strength * (series.powers[k][0] - series.powers[k][1])


cdef struct WellSeries:
    # X, b² + X² and their quotient, in units of the present sqrt(b² + X²).
    double[ORDER + 1] position
    double[ORDER + 1] denominator
    double[ORDER + 1] pull


cdef inline void next_pull(WellSeries* well, int k) noexcept nogil:
    cdef double square = 0, known = 0
    cdef int j
    for j in range((k + 1) >> 1):
        square += well.position[j] * well.position[k - j]
    square *= 2
    if k & 1 == 0:
        square += well.position[k >> 1] * well.position[k >> 1]
    well.denominator[k] = square
    for j in range(k):
        known += well.denominator[k - j] * well.pull[j]
    well.pull[k] = well.position[k] - known


cdef double expand(Chain* chain, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Series* series = chain.series
    cdef Body* oscillator = &chain.bodies[chain.oscillator]
    cdef bint in_well = first <= chain.oscillator <= last
    cdef double strength = 12 * chain.epsilon / chain.contact_distance
    cdef double per_distance = 1 / chain.contact_distance
    cdef double rate = start_forces(chain, first, last)
    cdef double per_scale = 0, pushed, pushing, force, factor
    cdef WellSeries well
    cdef Py_ssize_t body
    cdef int k
    if in_well:
        per_scale = 1 / sqrt(chain.b * chain.b + oscillator.position * oscillator.position)
        well.pull[0] = well.position[0] = oscillator.position * per_scale
        rate = max(rate, (oscillator.velocity**2 + chain.speed_unit**2) * per_scale * per_scale)
    # In units of the fastest time scale the terms neither overflow nor underflow, whatever the user's units.
    cdef double tick = 1 / sqrt(rate)
    series[first].tick = tick
    for body in range(first, last + 1):
        series[body].shift[0] = 0
        series[body].shift[1] = chain.bodies[body].velocity * tick
        if body > first:
            series[body - 1].depth[1] = (series[body - 1].shift[1] - series[body].shift[1]) * per_distance

    for k in range(FORCE_ORDER + 1):
        factor = tick * tick * INVERSE[k + 1] * INVERSE[k + 2]
        pushed = 0
        for body in range(first, last + 1):
            pushing = 0
            if body < last and chain.gaps[body].mode == PRESSING:
                if k:
                    next_force(&series[body], k, strength, 1 / (1 - series[body].depth[0]))
                pushing = series[body].force[k]
            force = pushed - pushing
            if body == chain.oscillator:
                if k:
                    well.position[k] = series[body].shift[k] * per_scale
                    next_pull(&well, k)
                force -= chain.kT * per_scale * well.pull[k]
            series[body].shift[k + 2] = force * (chain.traits[body].mobility * factor)
            if body > first:
                series[body - 1].depth[k + 2] = (
                    series[body - 1].shift[k + 2] - series[body].shift[k + 2]
                ) * per_distance
            pushed = pushing

    cdef Tail tail = Tail(1e-30, 1e-30)
    if in_well:
        note_tail(&tail, well.pull)
    for body in range(first, last):
        if chain.gaps[body].mode == PRESSING:
            note_tail(&tail, series[body].force)
    chain.work += 4 * (last - first + 1)
    return tick * exp(
        min(log(TOLERANCE / tail.second_last) / (FORCE_ORDER - 1), log(TOLERANCE / tail.last) / FORCE_ORDER)
    )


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
