"""WCA positions by Metropolis moves. The weight is K^(N/2 - 1) on a shell with N momenta, or else Gibbs's.

It samples the gaps, not the bodies. The energy does not depend on the order of the gaps in one compartment,
so any two of them can trade length. There are then no slow density waves, and the number of sweeps need not
grow with the number of particles.
"""

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, asinh, cosh, exp, fabs, ldexp, log, log1p, sinh, sqrt

from .box_potentials cimport Potentials, Well, pair_energy, potentials_of, well_energy, well_of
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
    # One compartment: from a wall or an oscillator to the next.
    double* gaps
    Py_ssize_t count
    # How far a trade may press a gap in, at each level.
    double[LEVELS] depths
    # How far one gap can easily change.
    double step
    # Where the body at its left end stands.
    double start
    # If that is an oscillator: its well, and its potential energy.
    Well well
    double well_energy


def even_energy(box, compartments, places):
    """The potential energy with the oscillators at these places, and even gaps in each compartment."""
    cdef Potentials potentials = potentials_of(box)
    cdef Well well
    cdef double energy = 0
    ends = (box.walls[0], *places, box.walls[1])
    for index, count in enumerate(compartments.counts):
        energy += _even_pairs(&potentials, ends[index + 1] - ends[index], count)
    for oscillator, place in zip(compartments.oscillators, places):
        well = well_of(oscillator)
        energy += well_energy(&well, place)
    return energy


cdef inline double _even_pairs(const Potentials* potentials, double length, Py_ssize_t particles) noexcept:
    return (particles + 1) * pair_energy(potentials, length / (particles + 1))


def relaxed_place(box, oscillator, double start, double end, Py_ssize_t left, Py_ssize_t right):
    """Where the energy is least for an oscillator with so many particles beside it, between fixed ends."""
    cdef Potentials potentials = potentials_of(box)
    cdef Well well = well_of(oscillator)
    cdef double best = min(max(well.centre, start), end), width = max(best - start, end - best)
    cdef double least = INFINITY, middle, place, energy
    cdef int _round, k
    for _round in range(SEARCH_ROUNDS):
        middle, width = best, width / (SEARCH_POINTS // 2)
        for k in range(1 - SEARCH_POINTS // 2, SEARCH_POINTS // 2):
            place = middle + k * width
            energy = _even_pairs(&potentials, place - start, left)
            energy += _even_pairs(&potentials, end - place, right)
            energy += well_energy(&well, place)
            if energy < least:
                best, least = place, energy
    return best


def draw_on_shell(box, compartments, places, double kinetic, double least_kinetic, random):
    """Every body's position. Sampling starts from even gaps around `places`, which leave `kinetic`.

    Steps are sized for a kinetic energy of no less than `least_kinetic`.
    """
    cdef GapSampler sampler = GapSampler(box, compartments, places, random)
    sampler.kinetic, sampler.least_kinetic = kinetic, least_kinetic
    return sampler.sample()


def draw_at_temperature(box, compartments, places, double kT, random):
    """Every body's position, with the oscillators held at `places`."""
    cdef GapSampler sampler = GapSampler(box, compartments, places, random)
    sampler.kT = kT
    return sampler.sample()


cdef class GapSampler:
    """The gaps, the oscillators' positions, and on a shell the kinetic energy K that they leave."""

    cdef Potentials potentials
    cdef Stream* stream
    cdef double[::1] gaps
    # After the last one comes an entry whose `start` is the right wall.
    cdef Side* sides
    cdef Py_ssize_t side_count
    cdef double half, power, kinetic, least_kinetic
    # Zero on a shell.
    cdef double kT

    def __cinit__(self, box, compartments, places, random):
        cdef Py_ssize_t index, first = 0
        cdef Side* side
        self.potentials, self.stream = potentials_of(box), stream_of(random)
        self.side_count = len(compartments.counts)
        self.gaps = np.empty(sum(compartments.counts) + self.side_count)
        self.half, self.power = box.length / 2, (len(self.gaps) - 3) / 2.0
        self.sides = <Side*>PyMem_Malloc((self.side_count + 1) * sizeof(Side))
        if not self.sides:
            raise MemoryError()
        self.sides[0].start, self.sides[self.side_count].start = box.walls
        for index in range(1, self.side_count):
            side = &self.sides[index]
            side.start, side.well = places[index - 1], well_of(compartments.oscillators[index - 1])
            side.well_energy = well_energy(&side.well, side.start)
        for index in range(self.side_count):
            side = &self.sides[index]
            side.gaps, side.count = &self.gaps[first], compartments.counts[index] + 1
            self.gaps[first:first + side.count] = (side[1].start - side.start) / side.count
            first += side.count

    def __dealloc__(self):
        PyMem_Free(self.sides)

    cdef sample(self):
        cdef Py_ssize_t index
        cdef int sweep, level
        for sweep in range(SWEEPS):
            level = 0
            while level < LEVELS - 1 and (sweep >> level) & 1:
                level += 1
            for index in range(self.side_count):
                if sweep < TUNING_SWEEPS and sweep % SWEEPS_PER_TUNING == 0:
                    self.tune(&self.sides[index])
            for index in range(self.side_count):
                self.trade(&self.sides[index], level)
            for index in range(1, 1 if self.kT else self.side_count):
                self.move_between_two_gaps(&self.sides[index - 1], &self.sides[index])
                self.move_among_open_gaps(&self.sides[index - 1], &self.sides[index])
            PyErr_CheckSignals()
        return self.positions()

    cdef inline double energy_of(self, double gap, double other) noexcept:
        return pair_energy(&self.potentials, gap) + pair_energy(&self.potentials, other)

    cdef inline bint pays(self, double cost, double log_odds) noexcept:
        """Metropolis's test of a move that takes `cost` from K, and has these odds otherwise."""
        if self.kT:
            return uniform(self.stream) < exp(log_odds - cost / self.kT)
        if not cost < self.kinetic:
            return False
        if log_odds < 0 or cost * self.power > 0:
            if not uniform(self.stream) < exp(log_odds + self.power * log1p(-cost / self.kinetic)):
                return False
        self.kinetic -= cost
        return True

    cdef void tune(self, Side* side) noexcept:
        """Find by bisection the depth of a trade between even gaps at each level's cost."""
        cdef double mean = (side[1].start - side.start) / side.count
        cdef double gap = min(mean, self.potentials.contact_distance), low, high, depth
        cdef double allowed = 3 * self.kT or 3 * max(self.kinetic, self.least_kinetic) / (self.power + 1)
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

    cdef inline (double, double) step_in_well(self, const Side* side) noexcept:
        """A new X by a step in asinh(X/b), which spans the well's scales, and the log of the Jacobian."""
        cdef double b = side.well.b, before = asinh((side.start - side.well.centre) / b)
        cdef double after = before + self.any_step(4 * asinh(self.half / b))
        return side.well.centre + b * sinh(after), log(cosh(after) / cosh(before))

    cdef void move_between_two_gaps(self, Side* before, Side* after) noexcept:
        """The oscillator moves, and one gap on each side makes up for it. They may be pressed in."""
        cdef double step = min(before.step, after.step), place, shift, log_odds, cost
        cdef Py_ssize_t move
        cdef Py_ssize_t moves = 2 * OSCILLATOR_MOVES + (before.count + after.count) // PARTICLES_PER_MOVE
        cdef double* left = before.gaps + index_below(self.stream, before.count)
        cdef double* right = after.gaps + index_below(self.stream, after.count)
        for move in range(moves):
            if move < OSCILLATOR_MOVES:
                place, log_odds = self.step_in_well(after)
            else:
                place, log_odds = after.start + step * signed_uniform(self.stream), 0
            shift = place - after.start
            cost = self.energy_of(left[0] + shift, right[0] - shift) - self.energy_of(left[0], right[0])
            if self.move_to(after, place, cost, log_odds):
                left[0] += shift
                right[0] -= shift
            left = left + 1 if left + 1 < before.gaps + before.count else before.gaps
            right = right + 1 if right + 1 < after.gaps + after.count else after.gaps

    cdef inline bint move_to(self, Side* side, double place, double pair_cost, double log_odds) noexcept:
        cdef double energy = well_energy(&side.well, place)
        if not self.pays(pair_cost + (energy - side.well_energy), log_odds):
            return False
        side.start, side.well_energy = place, energy
        return True

    cdef void move_among_open_gaps(self, Side* before, Side* after) noexcept:
        """The oscillator moves, and what all gaps have beyond the range of the force is scaled to suit.

        No pair's energy changes. A side with m such gaps, and F to spare in them, has the weight F^(m-1).
        """
        cdef Py_ssize_t open_left, open_right, move
        cdef double spare_left, spare_right, start = after.start, place, log_odds, shift, moved
        open_left, spare_left = self.spare_length(before)
        open_right, spare_right = self.spare_length(after)
        if not (open_left and open_right):
            return
        for move in range(2 * OSCILLATOR_MOVES):
            if move % 2:
                place, log_odds = self.step_in_well(after)
            else:
                place, log_odds = after.start + self.any_step(2 * (spare_left + spare_right)), 0
            shift, moved = place - start, after.start - start
            if -spare_left < shift < spare_right:
                log_odds += (open_left - 1) * log((spare_left + shift) / (spare_left + moved))
                log_odds += (open_right - 1) * log((spare_right - shift) / (spare_right - moved))
                self.move_to(after, place, 0, log_odds)
        self.stretch(before, (after.start - start) / spare_left)
        self.stretch(after, (start - after.start) / spare_right)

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
        found = np.empty(len(self.gaps))
        cdef double[::1] centres = found
        cdef double* own = &centres[0]
        cdef Py_ssize_t index
        for index in range(self.side_count):
            if index == 0 and self.side_count > 1:
                # Outwards from an oscillator, whose place may have finer digits than a wall's.
                own[self.sides[0].count] = self.sides[1].start
                self.line_up(self.sides, own + self.sides[0].count, -1)
            else:
                own[0] = self.sides[index].start
                self.line_up(&self.sides[index], own, 1)
            own += self.sides[index].count
        # The first entry is for the left wall.
        return found[1:]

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
