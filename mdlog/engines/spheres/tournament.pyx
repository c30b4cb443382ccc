"""See tournament.pxd. A change climbs only as far as it matters: a few levels on average, log n at most."""

from libc.stdint cimport int64_t

from mdlog.engines.events.clock cimport Time, before, later, never, since

from .state cimport NOBODY, Body, Match


cdef inline Match play(const Spheres* spheres, const Tournament* tournament, Py_ssize_t node) noexcept nogil:
    cdef Match left = tournament.matches[2 * node], right = tournament.matches[2 * node + 1], result
    if left.winner == NOBODY or right.winner == NOBODY:
        return right if left.winner == NOBODY else left
    cdef const Body* bodies = spheres.bodies
    cdef double side = tournament.side
    # The one that heads for the plane faster wins in the end.
    cdef int64_t gaining = left.winner, losing = right.winner
    if side * bodies[losing].velocity[0] < side * bodies[gaining].velocity[0]:
        gaining, losing = losing, gaining
    cdef const Body* fast = &bodies[gaining]
    cdef const Body* slow = &bodies[losing]
    # From the later epoch and not from the clock, so that a match that is played again ends as foretold.
    cdef Time start = fast.epoch if before(slow.epoch, fast.epoch) else slow.epoch
    cdef double lag = side * (
        (fast.position[0] + fast.velocity[0] * since(start, fast.epoch))
        - (slow.position[0] + slow.velocity[0] * since(start, slow.epoch))
    )
    cdef double closing = side * (slow.velocity[0] - fast.velocity[0])
    cdef Time overtaking = start
    if lag > 0:
        overtaking = later(start, lag / closing) if closing > 0 else never()
    result.winner, result.expiry = gaining, right.expiry if before(right.expiry, left.expiry) else left.expiry
    if before(spheres.progress.clock, overtaking):
        result.winner = losing
        if before(overtaking, result.expiry):
            result.expiry = overtaking
    return result


cdef inline void climb(
    const Spheres* spheres, Tournament* tournament, Py_ssize_t node, int64_t changed
) noexcept nogil:
    cdef Match old, new
    while node:
        old, new = tournament.matches[node], play(spheres, tournament, node)
        tournament.matches[node] = new
        if new.winner == old.winner and new.winner != changed:
            if new.expiry.high == old.expiry.high and new.expiry.low == old.expiry.low:
                return
        node >>= 1


cdef void play_all(const Spheres* spheres, Tournament* tournament) noexcept nogil:
    cdef Py_ssize_t node
    for node in range(tournament.size):
        tournament.matches[tournament.size + node].winner = tournament.members[node]
    for node in range(tournament.size - 1, 0, -1):
        tournament.matches[node] = play(spheres, tournament, node)


cdef void replay_member(const Spheres* spheres, Tournament* tournament, Py_ssize_t rank) noexcept nogil:
    climb(spheres, tournament, (tournament.size + rank) >> 1, tournament.members[rank])


cdef void replay_expired(const Spheres* spheres, Tournament* tournament) noexcept nogil:
    cdef Py_ssize_t node = 1
    while True:
        if not before(spheres.progress.clock, tournament.matches[2 * node].expiry):
            node = 2 * node
        elif not before(spheres.progress.clock, tournament.matches[2 * node + 1].expiry):
            node = 2 * node + 1
        else:
            break
    climb(spheres, tournament, node, NOBODY)
