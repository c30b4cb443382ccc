"""Moves for crowded disks or spheres: out of their overlaps, and then towards equilibrium."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, sqrt

from .random_stream cimport Stream, index_below, signed_uniform, stream_of, uniform
from .sphere_cells cimport ALL_ROUND, NOBODY, Cells, Neighbour

cdef enum:
    # Progress is judged after so many sweeps, and this many such rounds may make too little.
    SWEEPS_PER_ROUND = 20
    MOST_STALLS = 6
    # The mean number of events in a chain, and how many times that may be reached where spheres jam.
    CHAIN_EVENTS = 64
    LONGEST_CHAIN = 50
    # The chains along each axis that measure the way between two events.
    PILOT_CHAINS = 16

# Spheres are pushed this much further than out of contact, in diameters. It halves with each stall.
cdef double FIRST_CLEARANCE = 0.04
# The share of its overlaps by which a sphere moves, of its last move that it repeats, and of noise.
cdef double PUSH = 0.7, INERTIA = 0.6, NOISE = 0.1
# A round has stalled if it leaves more than this share of the squared overlaps.
cdef double STALLED = 0.7


def push_apart(Cells cells not None, random):
    """Move overlapping centres down the slope of their squared overlaps. Whether none is left in the end."""
    cdef Stream* stream = stream_of(random)
    # Of two that overlap, at least one is always marked.
    cdef bytearray marks = bytearray(b"\1") * cells.count, moves = bytearray(3 * cells.count * sizeof(double))
    cdef double clearance = FIRST_CLEARANCE, before = INFINITY, overlaps = 0
    cdef int stalls = 0
    while stalls < MOST_STALLS:
        for _ in range(SWEEPS_PER_ROUND):
            overlaps = push_each(cells, 1 + clearance, marks, <double*><char*>moves, stream)
            if not overlaps:
                return True
            PyErr_CheckSignals()
        if overlaps > STALLED * before:
            stalls, clearance = stalls + 1, clearance / 2
        before = min(before, overlaps)
    return False


cdef double push_each(Cells cells, double reach, char* marks, double* moves, Stream* stream) noexcept:
    """One sweep. Returns the sum of the squared overlaps that it met."""
    cdef double[3] push, place
    cdef double total = 0, own, distance, depth
    cdef int index, axis, k, near
    cdef Neighbour* other
    for index in range(cells.pinned, cells.count):
        if not marks[index]:
            continue
        near = cells.gather(cells.centres[index].place, index, reach, ALL_ROUND, 0)
        own = push[0] = push[1] = push[2] = 0
        for k in range(near):
            other = &cells.found[k]
            distance = sqrt(other.square)
            if other.square < 1:
                own += (1 - other.square) * (1 - other.square)
                marks[other.index] = True
            depth = (reach - distance) / distance if distance else 0
            for axis in range(3):
                push[axis] -= depth * other.offset[axis]
        marks[index] = own > 0
        total += own
        for axis in range(3):
            place[axis] = cells.centres[index].place[axis]
            if own and axis < cells.dimensions:
                # Without the noise, spheres that lie along one wall could never leave it.
                push[axis] += NOISE * sqrt(own) * signed_uniform(stream)
                moves[3 * index + axis] = INERTIA * moves[3 * index + axis] + PUSH * push[axis]
                place[axis] += moves[3 * index + axis]
            else:
                moves[3 * index + axis] = 0
        if own:
            cells.move(index, place)
    return total


def run_chains(Cells cells not None, Py_ssize_t events, random):
    """Straight event chains (Bernard, Krauth and Wilson, Phys. Rev. E 80, 056704), of about so many events.

    They keep the uniform law only if they end after a given way, so that is fixed first.
    """
    cdef Stream* stream = stream_of(random)
    cdef int axis, each = min(CHAIN_EVENTS, 2 * cells.count)
    cdef double[3] ways = [0, 0, 0]
    if cells.count == cells.pinned:
        return
    for axis in range(cells.dimensions):
        for _ in range(PILOT_CHAINS):
            ways[axis] += chain(cells, axis, INFINITY, each, stream) / PILOT_CHAINS
    for _ in range(events // (each * cells.dimensions) + 1):
        for axis in range(cells.dimensions):
            chain(cells, axis, 2 * ways[axis] * uniform(stream), LONGEST_CHAIN * each, stream)
        PyErr_CheckSignals()


cdef double chain(Cells cells, int axis, double way, int most_events, Stream* stream) noexcept:
    """A sphere moves until it meets another, which moves on. A wall or the pinned one turns it back.

    Returns the way that they have gone.
    """
    cdef int mover = cells.pinned + index_below(stream, cells.count - cells.pinned)
    cdef int sign = 1 if uniform(stream) < 0.5 else -1, met, k, layer
    cdef double gone = 0, step, free, ahead
    cdef double[3] place
    cdef bint turns
    for _ in range(most_events):
        for k in range(3):
            place[k] = cells.centres[mover].place[k]
        met, turns, step = NOBODY, False, way - gone
        layer = cells.layer(place, axis) + 2 * sign
        if cells.periodic[axis] or 0 <= layer < cells.shape[axis]:
            # Those beyond the next cell are not seen, so stay a diameter short of them.
            step = min(step, sign * ((layer + (sign < 0)) * cells.widths[axis] - place[axis]) - 1)
        else:
            free = cells.spans[axis] - place[axis] if sign > 0 else place[axis]
            if free < step:
                step, turns = free, True
        for k in range(cells.gather(place, mover, 1, axis, sign)):
            ahead = sign * cells.found[k].offset[axis]
            free = ahead - sqrt(1 - cells.found[k].square)
            if ahead > 0 and free < step:
                step, met = max(free, 0.0), cells.found[k].index
                turns = met < cells.pinned
        place[axis] += sign * step
        cells.move(mover, place)
        if step >= way - gone:
            return way
        gone += step
        if turns:
            sign = -sign
        elif met != NOBODY:
            mover = met
    return gone
