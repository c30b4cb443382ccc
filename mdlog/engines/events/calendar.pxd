# The collision calendar: a tournament tree over slots, each of which has at most one event due.
# Of slots due at the same time, the lowest wins.

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from .clock cimport Time, before


cdef struct Calendar:
    # `leaves` is a power of two. Node k has children 2k and 2k + 1, and slot s is node leaves + s.
    Py_ssize_t leaves
    # By slot. An empty slot is due at infinity.
    Time* due
    # By node: the earliest slot below it. After a change to `due`, `update_winners` makes this true again.
    int32_t* winner


cdef inline Py_ssize_t leaves_for(Py_ssize_t slots) noexcept nogil:
    cdef Py_ssize_t leaves = 2
    while leaves < slots:
        leaves *= 2
    return leaves


cdef inline void update_winners(Calendar* calendar, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Take in changes to due[first] ... due[last], in O(last - first + log n)."""
    cdef Py_ssize_t node
    cdef int32_t left, right
    first += calendar.leaves
    last += calendar.leaves
    while first > 1:
        first >>= 1
        last >>= 1
        for node in range(first, last + 1):
            left = calendar.winner[2 * node]
            right = calendar.winner[2 * node + 1]
            calendar.winner[node] = left + (right - left) * before(calendar.due[right], calendar.due[left])


cdef inline void set_due(Calendar* calendar, Py_ssize_t slot, Time due) noexcept nogil:
    """Change one slot. The winner so far stays in registers, so no level waits for the last one's stores."""
    cdef Py_ssize_t node = calendar.leaves + slot
    cdef int64_t best = slot, rival, wins
    # Times are never negative, so their bits are ordered as they are.
    cdef const int64_t* bits = <const int64_t*>calendar.due
    cdef int64_t best_bits, rival_bits
    calendar.due[slot] = due
    memcpy(&best_bits, &due.high, sizeof(double))
    while node > 1:
        rival = calendar.winner[node ^ 1]
        memcpy(&rival_bits, bits + 2 * rival, sizeof(double))
        wins = -<int64_t>(rival_bits < best_bits)
        if rival_bits == best_bits:
            wins = -<int64_t>(calendar.due[rival].low < calendar.due[best].low or (
                calendar.due[rival].low == calendar.due[best].low and rival < best
            ))
        best ^= (best ^ rival) & wins
        best_bits = min(best_bits, rival_bits)
        node >>= 1
        calendar.winner[node] = best


cdef inline void rebuild(Calendar* calendar) noexcept nogil:
    cdef int32_t slot
    for slot in range(calendar.leaves):
        calendar.winner[calendar.leaves + slot] = slot
    update_winners(calendar, 0, calendar.leaves - 1)


cdef inline Py_ssize_t earliest(Calendar* calendar) noexcept nogil:
    return calendar.winner[1]
