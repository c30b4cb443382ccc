"""One replica of the event engine: owns the chain's memory, and runs its loop without the GIL."""

from libc.math cimport INFINITY, fabs, nextafter, sqrt
from libc.stdint cimport int32_t, int64_t

from .calendar cimport Calendar, earliest, leaves_for, rebuild
from .chain cimport (BOUNCING, CLOCK_STALLED, OPEN, OSCILLATOR_TOO_FAST, PRESSING, RESTING_CONTACT,
                     STEP_FAILED, Body, Chain, Gap, Series, Traits, Vitals, is_free)
from .clock cimport Time, before
from .encounters cimport regroup
from .events cimport perform
from .logbook cimport Logbook
from .memory cimport address, private_zeros
from .observe cimport observe, stored_energy
from .orbit cimport Well
from .oscillator cimport magnify
from .predict cimport reschedule
from .taylor cimport expand

import numpy as np

from mdlog.engines.box import tables
from mdlog.models import limits

cdef Body _body
cdef Gap _gap
cdef Vitals _vitals
cdef Traits _traits
BODY = np.asarray(<Body[:1]>&_body).dtype
GAP = np.asarray(<Gap[:1]>&_gap).dtype
VITALS = np.asarray(<Vitals[:1]>&_vitals).dtype
TRAITS = np.asarray(<Traits[:1]>&_traits).dtype

FAILURES = {
    RESTING_CONTACT: (
        "the well presses the oscillator against a neighbour that it already touches, with no speed between "
        "them. Hard rods would collide without end: part them a little, or use WCA collisions"
    ),
    CLOCK_STALLED: "millions of collisions fall on one instant, so the clock cannot advance",
    STEP_FAILED: "the forces in an encounter overflowed",
}


cdef inline double ulp(double x) noexcept:
    return nextafter(fabs(x), INFINITY) - fabs(x)


cdef class EventCore:
    """`state` holds every array that a snapshot needs. After writing to them, call `refresh`."""

    # The padding keeps the counters of replicas on two threads out of each other's cache lines.
    cdef char[64] _before
    cdef Chain chain
    cdef char[64] _after
    cdef Body* spare_bodies
    cdef Gap* spare_gaps
    cdef list buffers
    cdef readonly dict state

    def __init__(self, layout):
        cdef Chain* chain = &self.chain
        box = layout.box
        self.buffers = []
        chain.size = len(layout.names)
        chain.oscillator = layout.oscillator
        chain.hard = box.hard
        chain.contact_distance = box.contact_distance
        chain.epsilon = box.epsilon
        chain.kT = box.kT
        chain.b = box.oscillator.b
        chain.length = box.length
        chain.length_unit = 1.0 if box.oscillator.singular else chain.b
        chain.speed_unit = sqrt(box.kT / box.oscillator.mass)
        chain.live = True
        if box.oscillator.singular:
            chain.well = Well(True, NULL, sqrt(2 * limits.MAX_SINGULAR_KINETIC_ENERGY) * (1 + 1e-12))
        else:
            most = min(layout.energy / box.kT, limits.MAX_OSCILLATOR_ENERGY)
            table, speed_limit = tables.flight_table(most)
            chain.well = Well(False, <double*>self.keep(table), speed_limit)
        if not box.hard:
            table, chain.bounce_octaves = tables.bounce_table(layout.energy / box.epsilon)
            chain.bounce_table = <double*>self.keep(table)
        self.allocate(layout)
        self.start(layout)

    cdef void* keep(self, array) except NULL:
        self.buffers.append(array)
        return address(array)

    cdef allocate(self, layout):
        cdef Chain* chain = &self.chain
        cdef Py_ssize_t leaves = leaves_for(chain.size - 1)
        traits = np.zeros(chain.size, TRAITS)
        traits["mass"], traits["mobility"] = layout.masses, layout.mobilities
        traits["offset"], traits["name"] = layout.offsets, layout.names
        chain.traits = <Traits*>self.keep(traits)
        due = private_zeros(2 * leaves, "f8").reshape(leaves, 2)
        due[:, 0] = INFINITY
        self.state = {
            "bodies": private_zeros(chain.size, BODY),
            "gaps": private_zeros(chain.size - 1, GAP),
            "vitals": private_zeros(1, VITALS),
            "due": due[:chain.size - 1],
        }
        chain.bodies = <Body*>self.keep(self.state["bodies"])
        chain.gaps = <Gap*>self.keep(self.state["gaps"])
        chain.vitals = <Vitals*>self.keep(self.state["vitals"])
        chain.calendar = Calendar(
            leaves, <Time*>self.keep(due), <int32_t*>self.keep(private_zeros(2 * leaves, "i4"))
        )
        self.spare_bodies = <Body*>self.keep(private_zeros(chain.size, BODY))
        self.spare_gaps = <Gap*>self.keep(private_zeros(chain.size, GAP))
        if not chain.hard:
            chain.series = <Series*>self.keep(private_zeros(chain.size * sizeof(Series), "u1"))

    cdef start(self, layout):
        cdef Chain* chain = &self.chain
        cdef const double[::1] positions = layout.positions, velocities = layout.velocities
        cdef Py_ssize_t index
        cdef double depth
        for index in range(chain.size):
            chain.bodies[index].position = positions[index] - chain.traits[index].offset
            chain.bodies[index].velocity = velocities[index]
        for index in range(0 if chain.hard else chain.size - 1):
            depth = 1 - (positions[index + 1] - positions[index]) / chain.contact_distance
            # A pair within the rounding of its positions only touches. In a long box that matters.
            if depth * chain.contact_distance > max(ulp(positions[index]), ulp(positions[index + 1])):
                chain.gaps[index].mode, chain.gaps[index].depth = PRESSING, depth
        chain.vitals.lift = layout.lift
        rebuild(&chain.calendar)
        regroup(chain, 0, chain.size - 1)
        if chain.well.singular and not chain.vitals.failure:
            magnify(chain)
            reschedule(chain, chain.oscillator, chain.oscillator)
        chain.vitals.initial_energy = stored_energy(chain)

    def refresh(self):
        """Work out again what follows from `state`. Raise ValueError if that would lead out of bounds."""
        cdef Chain* chain = &self.chain
        cdef Py_ssize_t index
        if not self.is_sound():
            raise ValueError("its bodies and gaps do not agree")
        rebuild(&chain.calendar)
        chain.log = Logbook(NULL, 0, 0, 0)
        for index in range(0 if chain.hard else chain.size - 1):
            chain.series[index].row = NULL
            if chain.bodies[index].first == index and chain.gaps[index].mode not in (OPEN, BOUNCING):
                expand(chain, index, chain.bodies[index].last)

    cdef bint is_sound(self):
        cdef Chain* chain = &self.chain
        cdef Py_ssize_t index, member, first = 0
        for index in range(chain.size):
            if index < chain.size - 1 and chain.gaps[index].mode != OPEN:
                continue
            for member in range(first, index + 1):
                if chain.bodies[member].first != first or chain.bodies[member].last != index:
                    return False
            if first < index and (chain.hard or not -1 <= chain.gaps[first].crossing < index):
                return False
            first = index + 1
        return chain.well.singular or 0 <= chain.vitals.orbit.top_speed < chain.well.speed_limit

    def run(self, double until, int64_t collisions, times, samples, rows, int64_t work):
        """See replica.Core."""
        cdef Chain* chain = &self.chain
        cdef const double* sample_times = <double*>address(times)
        cdef double* sample_rows = <double*>address(samples)
        cdef Py_ssize_t sampled = 0, wanted = min(len(times), len(samples))
        cdef bint done
        chain.log = Logbook(NULL, 1, 0, 0) if rows is None else Logbook(<char*>address(rows), len(rows), 0, 0)
        chain.work = 0
        with nogil:
            done = self.loop(Time(until, 0.0), collisions, sample_times, wanted, &sampled, sample_rows, work)
        chain.log.rows = NULL
        return done, sampled, chain.log.count, chain.work

    cdef bint loop(
        self, Time until, int64_t collisions, const double* times, Py_ssize_t wanted, Py_ssize_t* sampled,
        double* samples, int64_t work,
    ) noexcept nogil:
        cdef Chain* chain = &self.chain
        cdef Vitals* vitals = chain.vitals
        cdef Py_ssize_t gap, width = 2 * chain.size
        cdef Time due, sample
        while vitals.collisions < collisions:
            if vitals.failure or chain.work >= work or chain.log.count == chain.log.capacity:
                return False
            gap = earliest(&chain.calendar)
            due = chain.calendar.due[gap]
            if sampled[0] < wanted:
                sample = Time(times[sampled[0]], 0.0)
                if before(sample, due) and not before(until, sample):
                    observe(chain, sample, self.spare_bodies, self.spare_gaps, samples + sampled[0] * width)
                    sampled[0] += 1
                    chain.work += 2 + (chain.size >> 3)
                    self.reach(sample)
                    continue
            if before(until, due):
                self.reach(until)
                return True
            if due.high == INFINITY:
                return False
            perform(chain, gap)
            vitals.reached = vitals.clock
            vitals.events_to_audit -= 1
            if vitals.events_to_audit < 0:
                self.audit()
        return True

    cdef inline void reach(self, Time time) noexcept nogil:
        if before(self.chain.vitals.reached, time):
            self.chain.vitals.reached = time

    cdef void audit(self) noexcept nogil:
        """Add up the energy afresh, seldom enough that this costs O(1) an event."""
        cdef Vitals* vitals = self.chain.vitals
        cdef double error = fabs(stored_energy(&self.chain) - vitals.initial_energy)
        vitals.largest_error = max(vitals.largest_error, error)
        vitals.events_to_audit = 32 + 4 * self.chain.size

    @property
    def open_rows(self):
        return self.chain.log.open

    def close_rows(self, int64_t work):
        cdef Chain* chain = &self.chain
        chain.work = 0
        with nogil:
            while chain.log.open and chain.work < work and not chain.vitals.failure:
                perform(chain, earliest(&chain.calendar))

    def look(self, sample):
        cdef double* row = <double*>address(sample)
        observe(&self.chain, self.chain.vitals.reached, self.spare_bodies, self.spare_gaps, row)

    def pending(self):
        cdef Chain* chain = &self.chain
        cdef Py_ssize_t gap, right
        events = []
        for gap in range(chain.size - 1):
            if chain.calendar.due[gap].high == INFINITY:
                continue
            right = gap + 1
            if chain.gaps[gap].mode == OPEN:
                both_free = is_free(&chain.bodies[gap]) and is_free(&chain.bodies[right])
                kind = "collision" if both_free else "approach"
            elif chain.gaps[gap].mode == BOUNCING:
                kind = "parting"
            else:
                kind, right = "encounter", chain.bodies[gap].last
            time = chain.calendar.due[gap].high
            events.append((time, kind, chain.traits[gap].name, chain.traits[right].name))
        return events

    @property
    def time(self):
        return self.chain.vitals.reached.high

    @property
    def collisions(self):
        return self.chain.vitals.collisions

    @property
    def steps(self):
        return 0

    @property
    def initial_energy(self):
        return self.chain.vitals.initial_energy

    @property
    def largest_error(self):
        return self.chain.vitals.largest_error

    @property
    def failure(self):
        if self.chain.vitals.failure != OSCILLATOR_TOO_FAST:
            return FAILURES.get(self.chain.vitals.failure)
        if self.chain.well.singular:
            return (
                "a collision at or next to the singular well's centre leaves the oscillator more than the "
                f"limit of {limits.MAX_SINGULAR_KINETIC_ENERGY:g} kT of kinetic energy"
            )
        return f"a collision gives the oscillator more than the limit of {limits.MAX_OSCILLATOR_ENERGY:g} kT"

    @property
    def dead_end(self):
        if self.chain.calendar.due[earliest(&self.chain.calendar)].high == INFINITY:
            return "no body will ever reach another, or a wall"
        return None

    @property
    def time_pressed(self):
        cdef Py_ssize_t gap
        for gap in range(0 if self.chain.hard else self.chain.size - 1):
            if self.chain.gaps[gap].mode == PRESSING:
                return self.chain.vitals.clock.high - self.chain.vitals.last_entry
        return 0.0
