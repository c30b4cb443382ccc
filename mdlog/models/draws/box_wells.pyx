"""The places of several oscillators of one kT among hard rods, on an energy shell, by Metropolis moves.

With the rods integrated out, the weight is K^(N/2 - 1) Π F^n Π dX, where a compartment has n rods and the
free length F. An oscillator is held as a side of its well and a height a, with |X| = b exp(a) in the singular
well and b sinh(a) in the truncated one. In both, dX/da is b exp(V/kT). As the wells' V add up to E - K, the
weight in the heights is K^(N/2 - 1) exp(-K/kT) Π F^n, which stays in range however deep they are.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, asinh, copysign, cosh, exp, fabs, ldexp, log, log2, sinh, sqrt

from .gas cimport Gas, gas_of, log_volume_of
from .random_stream cimport Stream, index_below, signed_uniform, stream_of, uniform

import numpy as np

cdef enum:
    # Moves of each oscillator, for each octave of their sizes: once for all draws, and then for each.
    FIRST_MOVES = 3000
    MOVES_PER_DRAW = 40
    # The octaves with no rods. Many rods make narrow peaks, which need more.
    FEWEST_OCTAVES = 5
    # In kT, the kinetic energy is taken to stay within this of N.
    KINETIC_MARGIN = 40


cdef struct Oscillator:
    bint singular
    double b
    # The free length on its left when it is at its centre.
    double room
    # The furthest that it can be from its centre, and the range of its height.
    double reach
    double lowest
    double highest
    # The particles in the compartment on its left.
    Gas gas
    double height
    # X, whose sign is the side even where it has underflowed.
    double offset
    # V/kT.
    double well


cdef inline double height_at(const Oscillator* oscillator, double distance) noexcept:
    return log(distance / oscillator.b) if oscillator.singular else asinh(distance / oscillator.b)


cdef inline void put(Oscillator* oscillator, double height, double side) noexcept:
    oscillator.height = height
    oscillator.offset = copysign(oscillator.b * (exp(height) if oscillator.singular else sinh(height)), side)
    oscillator.well = height if oscillator.singular else log(cosh(height))


cdef inline double log_jump_density(const Oscillator* oscillator) noexcept:
    """A jump is as likely to be uniform in the height as in X."""
    cdef double density = oscillator.b * exp(oscillator.well) / oscillator.reach
    if oscillator.height >= oscillator.lowest:
        density += 1 / (oscillator.highest - oscillator.lowest)
    return log(density)


cdef class SeveralWells:
    """One walker in equilibrium, from which each draw sets out.

    `rooms` are the free lengths left of the wells' centres, and `free` is that of the whole box. Among
    planes, `gases` stand in place of the rods, and have `freedom` momenta.
    """

    # Whether no arrangement of so little energy was found.
    cdef readonly bint empty
    cdef list centres
    cdef Py_ssize_t count
    cdef int octaves
    cdef double kT, power, longest_step
    # Both hold the right wall as one more oscillator. Energies are in kT.
    cdef bytearray settled, walker
    cdef double settled_kinetic, kinetic
    cdef Oscillator* oscillators
    cdef Stream* stream

    def __init__(self, compartments, rooms, double free, double energy, gases=None, freedom=0):
        cdef Py_ssize_t k, bodies = (sum(compartments.counts) if gases is None else freedom) + len(rooms)
        cdef Oscillator* each
        cdef double offset, all_highest = 0
        self.count, self.kT, self.power = len(rooms), compartments.oscillators[0].kT, bodies / 2.0 - 1
        self.centres = [oscillator.centre for oscillator in compartments.oscillators]
        self.octaves, self.longest_step = FEWEST_OCTAVES + <int>(1.5 * log2(bodies)), 4 * sqrt(bodies)
        self.walker = bytearray((self.count + 1) * sizeof(Oscillator))
        self.oscillators = <Oscillator*><char*>self.walker
        self.oscillators[self.count].room = free
        for k in range(self.count + 1):
            self.oscillators[k].gas.count = compartments.counts[k]
            if gases is not None:
                self.oscillators[k].gas = gas_of(gases[k])
        self.kinetic, self.empty = energy / self.kT, free <= 0
        if self.empty:
            return
        for k, oscillator in enumerate(compartments.oscillators):
            each = &self.oscillators[k]
            each.singular, each.b = oscillator.singular, oscillator.b
            each.room = rooms[k]
            each.reach = max(fabs(each.room), fabs(free - each.room))
            each.highest = height_at(each, each.reach)
            all_highest += each.highest
            offset = free * (k + 1) / (self.count + 1) - each.room
            put(each, height_at(each, fabs(offset) or ldexp(free, -40) / self.count), offset)
            self.kinetic -= each.well
        for k in range(self.count):
            each = &self.oscillators[k]
            if each.singular:
                each.lowest = each.highest - max(all_highest - energy / self.kT, 0.0)
                each.lowest -= bodies + KINETIC_MARGIN
        random = np.random.default_rng(0)
        self.stream = stream_of(random)
        self.walk(FIRST_MOVES)
        # The running value has gathered the rounding of every move.
        self.kinetic = energy / self.kT
        for k in range(self.count):
            self.kinetic -= self.oscillators[k].well
        self.empty = not self.kinetic > 0
        self.settled, self.settled_kinetic = self.walker.copy(), self.kinetic

    def draw(self, random):
        """The oscillators' places, their wells' energies, and the kinetic energy that those leave."""
        if self.empty:
            raise ValueError("the shell is empty")
        self.walker[:] = self.settled
        self.kinetic, self.stream = self.settled_kinetic, stream_of(random)
        self.walk(MOVES_PER_DRAW)
        places = [self.centres[k] + self.oscillators[k].offset for k in range(self.count)]
        wells = [self.kT * self.oscillators[k].well for k in range(self.count)]
        return places, wells, self.kT * self.kinetic

    cdef void walk(self, int moves) except *:
        cdef Py_ssize_t k
        for _ in range(moves * self.octaves):
            for k in range(self.count):
                self.move(k, (k + 1 + index_below(self.stream, self.count - 1)) % self.count)
            if self.count > KINETIC_MARGIN:
                PyErr_CheckSignals()

    cdef double log_volume(self, Py_ssize_t k) noexcept:
        """Of the compartment left of oscillator k."""
        cdef Oscillator* each = &self.oscillators[k]
        cdef double free = each.room + each.offset
        if k:
            free -= self.oscillators[k - 1].room + self.oscillators[k - 1].offset
        if not free > 0:
            return -INFINITY
        return log_volume_of(&each.gas, free) if each.gas.count else 0

    cdef double log_volume_beside(self, Py_ssize_t one, Py_ssize_t other) noexcept:
        cdef Py_ssize_t first = min(one, other), last = max(one, other)
        cdef double shared = self.log_volume(first) + self.log_volume(first + 1) + self.log_volume(last + 1)
        return shared + (self.log_volume(last) if last > first + 1 else 0)

    cdef void move(self, Py_ssize_t one, Py_ssize_t other) noexcept:
        """One oscillator changes its height, at the cost of either K or the other one."""
        cdef Oscillator* own = &self.oscillators[one]
        cdef Oscillator* partner = &self.oscillators[other]
        cdef Oscillator own_before = own[0], partner_before = partner[0]
        cdef double log_odds = -self.log_volume_beside(one, other), kinetic
        log_odds += self.propose(own, partner)
        kinetic = self.kinetic - ((own.well - own_before.well) + (partner.well - partner_before.well))
        log_odds += self.log_volume_beside(one, other)
        if (own.singular or own.height >= 0) and (partner.singular or partner.height >= 0):
            if log_odds > -INFINITY and self.accepts(kinetic, log_odds):
                self.kinetic = kinetic
                return
        own[0], partner[0] = own_before, partner_before

    cdef inline bint accepts(self, double kinetic, double log_odds) noexcept:
        # Until the walker is inside the shell, it only descends.
        if self.kinetic <= 0 or not kinetic > 0:
            return kinetic >= self.kinetic
        log_odds += self.power * log(kinetic / self.kinetic) - (kinetic - self.kinetic)
        return log_odds >= 0 or uniform(self.stream) < exp(log_odds)

    cdef double propose(self, Oscillator* own, Oscillator* partner) noexcept:
        """Make a move, and return the log of the odds of proposing the move back."""
        cdef double before = own.height, choice = uniform(self.stream), step, log_odds = 0
        cdef double partner_side = partner.offset
        cdef bint traded = uniform(self.stream) < 0.5
        if choice < 0.5:
            step = ldexp(self.longest_step, -index_below(self.stream, self.octaves))
            put(own, before + step * signed_uniform(self.stream), own.offset)
        elif choice < 0.6:
            # Of any size up to the whole range, which can be billions of kT.
            step = exp(uniform(self.stream) * log(own.highest - own.lowest))
            put(own, before + step * signed_uniform(self.stream), own.offset)
        elif choice < 0.7:
            # Many rods let one oscillator hold all the energy, and it may be either.
            put(own, partner.height if traded else before, signed_uniform(self.stream))
            partner_side = signed_uniform(self.stream)
        else:
            log_odds = log_jump_density(own)
            step = uniform(self.stream)
            if choice < 0.85:
                step = own.lowest + step * (own.highest - own.lowest)
            else:
                step = height_at(own, (1 - step) * own.reach)
            put(own, step, signed_uniform(self.stream))
            log_odds -= log_jump_density(own)
            partner_side = signed_uniform(self.stream)
        if traded:
            put(partner, partner.height - (own.height - before), partner_side)
        return log_odds
