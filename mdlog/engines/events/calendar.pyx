"""The calendar of calendar.pxd as a Python object, so that it can be tested against a SortedList."""

from libc.math cimport INFINITY

from .memory cimport address, private_zeros


cdef class SlotCalendar:
    """A calendar that owns its memory."""

    cdef Calendar calendar
    cdef Py_ssize_t slots
    cdef object due, winner

    def __init__(self, Py_ssize_t slots):
        cdef Py_ssize_t slot, leaves = leaves_for(slots)
        self.slots = slots
        self.due = private_zeros(2 * leaves, "f8")
        self.winner = private_zeros(2 * leaves, "i4")
        self.calendar = Calendar(leaves, <Time*>address(self.due), <int32_t*>address(self.winner))
        for slot in range(leaves):
            self.calendar.due[slot] = Time(INFINITY, 0.0)
        rebuild(&self.calendar)

    def schedule(self, Py_ssize_t first, times):
        """Give the slots from `first` on these (high, low) times."""
        if not 0 <= first < first + len(times) <= self.slots:
            raise IndexError("no such slots")
        if len(times) == 1:
            set_due(&self.calendar, first, Time(times[0][0], times[0][1]))
            return
        for place, (high, low) in enumerate(times):
            self.calendar.due[first + place] = Time(high, low)
        update_winners(&self.calendar, first, first + len(times) - 1)

    def earliest(self):
        return earliest(&self.calendar)
