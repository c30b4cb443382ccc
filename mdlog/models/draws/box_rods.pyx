"""Exact draws of positions in a box: of hard rods directly, and of WCA bodies by rejection from those.

NumPy's exp and log change in their last bit with its version and the processor, so they are not used.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, asin, cos, exp, expm1, log, log1p, pow, sin, sqrt

from .box_potentials cimport Potentials, pair_energy, potentials_of
from .gas cimport Gas, gas_of, log_volume_of
from .random_stream cimport Stream, stream_of, uniform

import numpy as np

cdef enum:
    # Cells on each side of the well, and how often they may close in on where the weight lives.
    CELLS = 4096
    REFINEMENTS = 3
    # The log of a ratio of weights below which the smaller does not count.
    NEGLIGIBLE = 40


cdef struct Place:
    double distance
    # In kT.
    double kinetic


cdef class Rods:
    """An oscillator with `left` and `right` hard rods beside it, which keep `spacing` apart.

    With the oscillator at 0, the free lengths on its sides are `room_left` and `room_right`.
    """

    cdef Py_ssize_t left, right
    cdef double spacing, room_left, room_right

    def __init__(self, left, right, spacing, room_left, room_right):
        self.left, self.right, self.spacing = left, right, spacing
        self.room_left, self.room_right = room_left, room_right

    def scatter(self, double centre, random):
        """Every body's position, in order: uniform around an oscillator at `centre`."""
        cdef Py_ssize_t bodies = self.left + self.right + 1
        centres = np.empty(bodies)
        self.fill(centres, centre, stream_of(random), np.empty(bodies), np.empty(bodies, np.intp))
        return centres

    cdef void fill(
        self, double[::1] centres, double centre, Stream* stream, double[::1] spare, Py_ssize_t[::1] starts
    ) noexcept:
        cdef double* own = &centres[self.left]
        cdef Py_ssize_t k
        sorted_uniforms(stream, &centres[0], self.left, &spare[0], &starts[0])
        sorted_uniforms(stream, own + 1, self.right, &spare[0], &starts[0])
        own[0] = centre
        for k in range(-self.left, 0):
            own[k] = -self.room_left + (centre + self.room_left) * own[k] + self.spacing * k
        for k in range(1, self.right + 1):
            own[k] = centre + (self.room_right - centre) * own[k] + self.spacing * k


cdef void sorted_uniforms(
    Stream* stream, double* values, Py_ssize_t count, double* spare, Py_ssize_t* starts
) noexcept:
    """In linear time: deal them into `count` equal bins, after which insertion has little left to do."""
    cdef Py_ssize_t k, place
    cdef double value
    for k in range(count + 1):
        starts[k] = 0
    for k in range(count):
        spare[k] = uniform(stream)
        starts[<Py_ssize_t>(spare[k] * count) + 1] += 1
    for k in range(count):
        starts[k + 1] += starts[k]
    for k in range(count):
        place = <Py_ssize_t>(spare[k] * count)
        values[starts[place]] = spare[k]
        starts[place] += 1
    for k in range(1, count):
        value, place = values[k], k
        while place and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value


cdef class RodShell:
    """The law of the oscillator's position X among hard rods, on an energy shell.

    The weight is K^((n-1)/2) (room_l + X)^n_l (room_r - X)^n_r dX, where K is the kinetic energy. Each side
    of the well is tabulated in a variable in which that is smooth: k = sqrt(K/kT) for the singular well,
    and for the truncated one the angle with K = E cos²(angle).

    For a plane, `gases` stand on its two sides instead, with `freedom` momenta in place of the n.
    """

    cdef readonly Rods rods
    cdef bint singular
    cdef double b, kT, top, freedom
    cdef Gas[2] gases
    # The sides of the well that the oscillator can be on. The shell is empty if there is none.
    cdef readonly int sides
    cdef int[2] signs
    cdef double[2] lows, widths
    # The running sum of the cells' weights.
    cdef double[2 * CELLS] totals

    def __init__(self, Rods rods not None, oscillator, double energy, gases=None, freedom=0):
        if gases is None:
            self.gases[0].count, self.gases[1].count = rods.left, rods.right
            self.freedom = rods.left + rods.right
        else:
            self.gases[0], self.gases[1], self.freedom = gas_of(gases[0]), gas_of(gases[1]), freedom
        self.rods, self.singular = rods, oscillator.singular
        self.b, self.kT, self.top = oscillator.b, oscillator.kT, energy / oscillator.kT
        self.add_side(1, -rods.room_left, rods.room_right)
        self.add_side(-1, -rods.room_right, rods.room_left)
        cdef double highest = -INFINITY, total = 0
        cdef int cell
        for cell in range(self.sides * CELLS):
            highest = max(highest, self.totals[cell])
        for cell in range(self.sides * CELLS):
            total += exp(self.totals[cell] - highest)
            self.totals[cell] = total

    cdef Place place(self, double variable) noexcept:
        if self.singular:
            return Place(self.b * exp(self.top - variable * variable), variable * variable)
        cdef double sine = sin(variable), cosine = cos(variable)
        return Place(self.b * sqrt(expm1(2 * self.top * (sine * sine))), self.top * (cosine * cosine))

    cdef double variable_at(self, double distance) noexcept:
        cdef double well
        if self.singular:
            well = log(distance) - log(self.b)
            return min(sqrt(max(self.top - well, 0.0)), sqrt(self.freedom + max(self.top, 0.0)) + NEGLIGIBLE)
        well = log1p((distance / self.b) * (distance / self.b)) / 2
        return asin(sqrt(min(well / self.top, 1.0)))

    cdef double log_weight(self, double variable, int sign) noexcept:
        """For a unit of the variable, up to a constant."""
        cdef Place place = self.place(variable)
        cdef double weight = self.freedom * log(place.kinetic) / 2, sine
        if self.singular:
            weight -= place.kinetic
        else:
            sine = sin(variable)
            weight += log(sine * self.b / place.distance) + 2 * self.top * sine * sine
        if self.gases[0].count:
            weight += log_volume_of(&self.gases[0], max(self.rods.room_left + sign * place.distance, 1e-300))
        if self.gases[1].count:
            weight += log_volume_of(&self.gases[1], max(self.rods.room_right - sign * place.distance, 1e-300))
        return weight

    cdef void add_side(self, int sign, double near, double far) noexcept:
        """Lay cells over where the weight lives, and note the log of each one's share in `totals`."""
        cdef double one_end = self.variable_at(max(near, 0.0)), other_end = self.variable_at(max(far, 0.0))
        cdef double low = min(one_end, other_end), high = max(one_end, other_end), width, highest
        cdef double* logs = &self.totals[self.sides * CELLS]
        cdef int _round, cell, first, last
        if not low < high:
            return
        for _round in range(REFINEMENTS):
            width, highest = (high - low) / CELLS, -INFINITY
            self.lows[self.sides], self.widths[self.sides] = low, width
            for cell in range(CELLS):
                logs[cell] = self.log_weight(low + (cell + 0.5) * width, sign) + log(width)
                highest = max(highest, logs[cell])
            first, last = 0, CELLS
            while first < CELLS - 1 and logs[first + 1] <= highest - NEGLIGIBLE >= logs[first]:
                first += 1
            while last > first + 2 and logs[last - 2] <= highest - NEGLIGIBLE >= logs[last - 1]:
                last -= 1
            if first == 0 and last == CELLS:
                break
            low, high = low + first * width, min(low + last * width, high)
        self.signs[self.sides] = sign
        self.sides += 1

    cdef (double, double) next_oscillator(self, Stream* stream) except *:
        if not self.sides:
            raise ValueError("the shell is empty")
        cdef int low = 0, high = self.sides * CELLS - 1, middle
        cdef double target = uniform(stream) * self.totals[high]
        while low < high:
            middle = (low + high) // 2
            if self.totals[middle] > target:
                high = middle
            else:
                low = middle + 1
        cdef int side = low // CELLS
        cdef Place place = self.place(self.lows[side] + (low % CELLS + uniform(stream)) * self.widths[side])
        return self.signs[side] * place.distance, place.kinetic * self.kT

    def draw_oscillator(self, random):
        """X, and the kinetic energy that it leaves."""
        return self.next_oscillator(stream_of(random))

    def draw_soft(self, box, int tries, random):
        """Every WCA body's position, or None if all tries fail. The rods must be too short to exclude any.

        Like all positions here, they are measured from the centre of the well.
        """
        cdef Stream* stream = stream_of(random)
        cdef Potentials potentials = potentials_of(box)
        cdef Py_ssize_t count = self.rods.left + self.rods.right, k
        found = np.empty(count + 1)
        cdef double[::1] centres = found, spare = np.empty(count + 1)
        cdef Py_ssize_t[::1] starts = np.empty(count + 1, np.intp)
        cdef double centre, kinetic, pairs, share, origin = box.oscillator.centre
        cdef double left_wall = box.walls[0] - origin, right_wall = box.walls[1] - origin
        for _ in range(tries):
            centre, kinetic = self.next_oscillator(stream)
            self.rods.fill(centres, centre, stream, spare, starts)
            pairs = pair_energy(&potentials, centres[0] - left_wall)
            pairs += pair_energy(&potentials, right_wall - centres[count])
            for k in range(count):
                pairs += pair_energy(&potentials, centres[k + 1] - centres[k])
            share = 1 - pairs / kinetic
            if share > 0 and uniform(stream) < pow(share, (count - 1) / 2.0):
                return found
            PyErr_CheckSignals()
        return None
