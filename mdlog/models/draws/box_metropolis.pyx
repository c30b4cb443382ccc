"""WCA positions by Metropolis moves, for boxes in which rejection fails. The weight is K^((n-1)/2).

It samples the gaps, not the bodies. The energy does not depend on the order of the gaps on one side of
the oscillator, so any two of them can trade length. There are then no slow density waves, and the number of
sweeps need not grow with the number of particles.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, asinh, cosh, exp, fabs, ldexp, log, log1p, sinh, sqrt

from .box_potentials cimport Potentials, pair_energy, potentials_of, well_energy
from .random_stream cimport Stream, index_below, signed_uniform, stream_of, uniform

import numpy as np

cdef enum:
    # In a sweep each gap trades twice, which about halves what is left of the start.
    SWEEPS = 64
    # Steps are tuned in the first sweeps only, so that the rest keep detailed balance.
    TUNING_SWEEPS = 16
    SWEEPS_PER_TUNING = 5
    # Trades may cost 3, 6, 12, ... times the temperature, each level in half as many sweeps as the last.
    LEVELS = 6
    # For a sweep: the oscillator's moves of each kind, and the particles that earn it one more.
    OSCILLATOR_MOVES = 4
    PARTICLES_PER_MOVE = 8
    # Its steps range over so many powers of two.
    STEP_OCTAVES = 12
    # The search for the least energy.
    SEARCH_POINTS = 4096
    SEARCH_ROUNDS = 6


cdef struct Side:
    # Between the oscillator and one wall.
    double* gaps
    Py_ssize_t count
    # How far a trade may press a gap in, at each level.
    double[LEVELS] depths
    # How far one gap can easily change.
    double step


def even_energy(box, Py_ssize_t left, double centre):
    """The potential energy with even gaps on each side of an oscillator at `centre`."""
    cdef Potentials potentials = potentials_of(box)
    return _even_energy(&potentials, box.length / 2, left, box.body_count - left, centre)


cdef double _even_energy(
    const Potentials* potentials, double half, Py_ssize_t left, Py_ssize_t right, double centre
) noexcept:
    cdef double pairs = (left + 1) * pair_energy(potentials, (half + centre) / (left + 1))
    pairs += (right + 1) * pair_energy(potentials, (half - centre) / (right + 1))
    return pairs + well_energy(potentials, centre)


def relaxed_centre(box, Py_ssize_t left):
    """Where the oscillator is in the arrangement of least energy."""
    cdef Potentials potentials = potentials_of(box)
    cdef Py_ssize_t right = box.body_count - left
    cdef double half = box.length / 2, width = half, best = 0, least = INFINITY, middle, centre, energy
    cdef int _round, k
    for _round in range(SEARCH_ROUNDS):
        middle, width = best, width / (SEARCH_POINTS // 2)
        for k in range(1 - SEARCH_POINTS // 2, SEARCH_POINTS // 2):
            centre = middle + k * width
            energy = _even_energy(&potentials, half, left, right, centre)
            if energy < least:
                best, least = centre, energy
    return best


def draw_positions(box, Py_ssize_t left, double centre, double kinetic, double least_kinetic, random):
    """Every body's position. Sampling starts from even gaps around `centre`, which leave `kinetic`.

    Steps are sized for a kinetic energy of no less than `least_kinetic`.
    """
    cdef GapSampler sampler = GapSampler(box, left, centre, kinetic, random)
    cdef int sweep, level
    for sweep in range(SWEEPS):
        if sweep < TUNING_SWEEPS and sweep % SWEEPS_PER_TUNING == 0:
            sampler.tune(&sampler.left, 1, least_kinetic)
            sampler.tune(&sampler.right, -1, least_kinetic)
        level = 0
        while level < LEVELS - 1 and (sweep >> level) & 1:
            level += 1
        sampler.trade(&sampler.left, level)
        sampler.trade(&sampler.right, level)
        sampler.move_between_two_gaps()
        sampler.move_among_open_gaps()
        PyErr_CheckSignals()
    return sampler.positions()


cdef class GapSampler:
    """The gaps, the oscillator's position, and the kinetic energy K that they leave."""

    cdef Potentials potentials
    cdef Stream* stream
    cdef double[::1] gaps
    cdef Side left, right
    cdef double half, power, centre, well, kinetic

    def __init__(self, box, Py_ssize_t left, double centre, double kinetic, random):
        cdef Py_ssize_t count = box.body_count
        self.potentials, self.stream = potentials_of(box), stream_of(random)
        self.half, self.power = box.length / 2, (count - 1) / 2.0
        self.centre, self.well, self.kinetic = centre, well_energy(&self.potentials, centre), kinetic
        self.gaps = np.empty(count + 2)
        self.left.gaps, self.left.count = &self.gaps[0], left + 1
        self.right.gaps, self.right.count = &self.gaps[left + 1], count - left + 1
        self.gaps[:left + 1] = (self.half + centre) / self.left.count
        self.gaps[left + 1:] = (self.half - centre) / self.right.count

    cdef inline double energy_of(self, double gap, double other) noexcept:
        return pair_energy(&self.potentials, gap) + pair_energy(&self.potentials, other)

    cdef inline bint pays(self, double cost, double log_odds) noexcept:
        """Metropolis's test of a move that takes `cost` from K, and has these odds otherwise."""
        if not cost < self.kinetic:
            return False
        if log_odds < 0 or cost * self.power > 0:
            if not uniform(self.stream) < exp(log_odds + self.power * log1p(-cost / self.kinetic)):
                return False
        self.kinetic -= cost
        return True

    cdef void tune(self, Side* side, int sign, double least_kinetic) noexcept:
        """Find by bisection the depth of a trade between even gaps at each level's cost."""
        cdef double mean = (self.half + sign * self.centre) / side.count
        cdef double gap = min(mean, self.potentials.contact_distance), low, high, depth
        cdef double allowed = 3 * max(self.kinetic, least_kinetic) / (self.power + 1)
        cdef int level, _round
        for level in range(LEVELS):
            low, high = ldexp(gap, -52), gap
            for _round in range(12):
                depth = sqrt(low * high)
                if self.energy_of(gap - depth, gap + depth) - self.energy_of(gap, gap) < allowed:
                    low = depth
                else:
                    high = depth
            side.depths[level] = high
            allowed *= 2
        side.step = mean - gap + side.depths[0]

    cdef void trade(self, Side* side, int level) noexcept:
        """Each gap and the one a random number of places on share out their total length afresh."""
        if side.count < 2:
            return
        cdef double* gaps = side.gaps
        cdef Py_ssize_t one, other = index_below(self.stream, side.count - 1)
        cdef double mean, reach, shift, cost
        for one in range(side.count):
            other = other + 1 if other + 1 < side.count else 0
            mean = (gaps[one] + gaps[other]) / 2
            reach = max(mean - self.potentials.contact_distance, 0.0) + side.depths[level]
            # Otherwise the move back could not be proposed.
            if fabs(gaps[one] - mean) <= reach:
                shift = reach * signed_uniform(self.stream)
                cost = self.energy_of(mean + shift, mean - shift) - self.energy_of(gaps[one], gaps[other])
                if self.pays(cost, 0):
                    gaps[one], gaps[other] = mean + shift, mean - shift

    cdef inline double any_step(self, double longest) noexcept:
        return ldexp(longest, -index_below(self.stream, STEP_OCTAVES)) * signed_uniform(self.stream)

    cdef inline (double, double) step_in_well(self) noexcept:
        """A new X by a step in asinh(X/b), which spans the well's scales, and the log of the Jacobian."""
        cdef double b = self.potentials.b, before = asinh(self.centre / b)
        cdef double after = before + self.any_step(4 * asinh(self.half / b))
        return b * sinh(after), log(cosh(after) / cosh(before))

    cdef void move_between_two_gaps(self) noexcept:
        """The oscillator moves, and one gap on each side makes up for it. They may be pressed in."""
        cdef double step = min(self.left.step, self.right.step), centre, shift, log_odds, well, cost
        cdef Py_ssize_t move, moves = 2 * OSCILLATOR_MOVES + len(self.gaps) // PARTICLES_PER_MOVE
        cdef double* left = self.left.gaps + index_below(self.stream, self.left.count)
        cdef double* right = self.right.gaps + index_below(self.stream, self.right.count)
        for move in range(moves):
            if move < OSCILLATOR_MOVES:
                centre, log_odds = self.step_in_well()
            else:
                centre, log_odds = self.centre + step * signed_uniform(self.stream), 0
            shift, well = centre - self.centre, well_energy(&self.potentials, centre)
            cost = self.energy_of(left[0] + shift, right[0] - shift) - self.energy_of(left[0], right[0])
            if self.move_to(centre, well, cost, log_odds):
                left[0] += shift
                right[0] -= shift
            left = left + 1 if left + 1 < self.left.gaps + self.left.count else self.left.gaps
            right = right + 1 if right + 1 < self.right.gaps + self.right.count else self.right.gaps

    cdef inline bint move_to(self, double centre, double well, double pair_cost, double log_odds) noexcept:
        if not self.pays(pair_cost + (well - self.well), log_odds):
            return False
        self.centre, self.well = centre, well
        return True

    cdef void move_among_open_gaps(self) noexcept:
        """The oscillator moves, and what all gaps have beyond the range of the force is scaled to suit.

        No pair's energy changes. A side with m such gaps, and F to spare in them, has the weight F^(m-1).
        """
        cdef Py_ssize_t open_left, open_right, move
        cdef double spare_left, spare_right, start = self.centre, centre, log_odds, shift, moved
        open_left, spare_left = self.spare_length(&self.left)
        open_right, spare_right = self.spare_length(&self.right)
        if not (open_left and open_right):
            return
        for move in range(2 * OSCILLATOR_MOVES):
            if move % 2:
                centre, log_odds = self.step_in_well()
            else:
                centre, log_odds = self.centre + self.any_step(2 * (spare_left + spare_right)), 0
            shift, moved = centre - start, self.centre - start
            if -spare_left < shift < spare_right:
                log_odds += (open_left - 1) * log((spare_left + shift) / (spare_left + moved))
                log_odds += (open_right - 1) * log((spare_right - shift) / (spare_right - moved))
                self.move_to(centre, well_energy(&self.potentials, centre), 0, log_odds)
        self.stretch(&self.left, (self.centre - start) / spare_left)
        self.stretch(&self.right, (start - self.centre) / spare_right)

    cdef (Py_ssize_t, double) spare_length(self, const Side* side) noexcept:
        cdef Py_ssize_t count = 0, k
        cdef double total = 0, spare
        for k in range(side.count):
            spare = side.gaps[k] - self.potentials.contact_distance
            count += spare > 0
            total += (spare + fabs(spare)) / 2
        return count, total

    cdef void stretch(self, Side* side, double share) noexcept:
        cdef Py_ssize_t k
        cdef double spare
        for k in range(side.count):
            spare = side.gaps[k] - self.potentials.contact_distance
            side.gaps[k] += share * (spare + fabs(spare)) / 2

    cdef positions(self):
        found = np.empty(len(self.gaps) - 1)
        cdef double[::1] centres = found
        cdef double* own = &centres[self.left.count - 1]
        own[0] = self.centre
        self.line_up(&self.left, own, -1)
        self.line_up(&self.right, own, 1)
        return found

    cdef void line_up(self, Side* side, double* own, int sign) noexcept:
        """Lay a side's gaps outwards in random order. Kahan's sum keeps the one at the wall right."""
        cdef Py_ssize_t k, pick
        cdef double lost = 0, gap
        for k in range(side.count - 1):
            pick = k + index_below(self.stream, side.count - k)
            gap = sign * side.gaps[pick] + lost
            side.gaps[pick] = side.gaps[k]
            own[sign] = own[0] + gap
            lost = gap - (own[sign] - own[0])
            own += sign
