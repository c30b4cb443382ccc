"""One replica of the rods on the event loop: its memory, its start, and what it reports."""

from libc.math cimport INFINITY, fabs, nextafter, sqrt

from mdlog.engines.events.calendar cimport rebuild
from mdlog.engines.events.clock cimport Time
from mdlog.engines.events.loop cimport EventLoop
from mdlog.engines.events.memory cimport private_zeros
from mdlog.engines.events.progress cimport LogBuffer
from mdlog.engines.flight.orbit cimport Motion, Well
from mdlog.engines.flight.oscillator cimport Oscillator, set_constants
from mdlog.engines.rods.wca.encounters cimport regroup
from mdlog.engines.rods.wca.series cimport Series
from mdlog.engines.rods.wca.taylor cimport expand

from .events cimport perform_event
from .observe cimport stored_energy, write_state
from .oscillators cimport magnify
from .predict cimport reschedule
from .state cimport (BOUNCING, IN_RANGE, NO_OSCILLATOR, OPEN, OSCILLATOR_TOO_FAST, RESTING_CONTACT,
                     STEP_FAILED, Body, BodyConstants, Gap, Rods, is_free)

import numpy as np

from mdlog.engines.events.records import named_pairs
from mdlog.engines.flight.table import flight_table
from mdlog.engines.rods.wca.table import bounce_table
from mdlog.models import limits

cdef Body _body
cdef Gap _gap
cdef Oscillator _oscillator
cdef BodyConstants _constants
BODY = named_pairs(np.asarray(<Body[:1]>&_body).dtype, Time(0, 0))
GAP = named_pairs(np.asarray(<Gap[:1]>&_gap).dtype, Motion(0, 0))
OSCILLATOR = named_pairs(np.asarray(<Oscillator[:1]>&_oscillator).dtype, Motion(0, 0))
CONSTANTS = np.asarray(<BodyConstants[:1]>&_constants).dtype

FAILURES = {
    RESTING_CONTACT: (
        "the well presses the oscillator against a neighbour that it already touches, with no speed between "
        "them. Hard rods would collide without end: part them a little, or use WCA collisions"
    ),
    STEP_FAILED: "the forces in an encounter overflowed",
}


cdef inline double ulp(double x) noexcept:
    return nextafter(fabs(x), INFINITY) - fabs(x)


cdef class EventReplica(EventLoop):
    """Hard or WCA rods between two walls, with their oscillators."""

    # The padding keeps the counters of replicas on two threads out of each other's cache lines.
    cdef char[64] _before
    cdef Rods rods
    cdef char[64] _after
    cdef Body* spare_bodies
    cdef Gap* spare_gaps

    def __init__(self, arrangement, sample_dtype):
        cdef Rods* rods = &self.rods
        box = arrangement.box
        rods.size = len(arrangement.names)
        EventLoop.__init__(self, rods.size, sample_dtype)
        self.attach(&rods.calendar, rods.size - 1, &rods.log, &rods.work)
        rods.progress = self.progress
        rods.hard = box.hard
        rods.contact_distance = box.contact_distance
        rods.epsilon = box.epsilon
        rods.length = box.length
        rods.live = True
        if not box.hard:
            table, rods.bounce_octaves = bounce_table(arrangement.energy / box.epsilon)
            rods.bounce_table = <double*>self.keep(table)
        self.allocate(arrangement)
        self.place_oscillators(arrangement)
        self.start(arrangement)

    cdef allocate(self, arrangement):
        cdef Rods* rods = &self.rods
        constants = np.zeros(rods.size, CONSTANTS)
        constants["mass"], constants["inverse_mass"] = arrangement.masses, arrangement.inverse_masses
        constants["offset"], constants["name"] = arrangement.offsets, arrangement.names
        rods.constants = <BodyConstants*>self.keep(constants)
        rods.bodies = <Body*>self.add_state("bodies", rods.size, BODY)
        rods.gaps = <Gap*>self.add_state("gaps", rods.size - 1, GAP)
        rods.oscillator_count = len(arrangement.oscillators)
        rods.oscillators = <Oscillator*>self.add_state("oscillators", rods.oscillator_count, OSCILLATOR)
        self.spare_bodies = <Body*>self.keep(private_zeros(rods.size, BODY))
        self.spare_gaps = <Gap*>self.keep(private_zeros(rods.size, GAP))
        if not rods.hard:
            rods.series = <Series*>self.keep(private_zeros(rods.size * sizeof(Series), "u1"))

    cdef place_oscillators(self, arrangement):
        cdef Rods* rods = &self.rods
        cdef Oscillator* oscillator
        cdef Py_ssize_t index
        cdef Well well
        for index in range(rods.size):
            rods.bodies[index].oscillator = NO_OSCILLATOR
        for index, placed in enumerate(arrangement.oscillators):
            if placed.singular:
                well = Well(True, 0, sqrt(2 * limits.MAX_SINGULAR_KINETIC_ENERGY) * (1 + 1e-12))
            else:
                most = min(arrangement.energy / placed.kT, limits.MAX_OSCILLATOR_ENERGY)
                table, speed_limit = flight_table(most)
                well = Well(False, <size_t>self.keep(table), speed_limit)
            oscillator = &rods.oscillators[index]
            set_constants(oscillator, well, placed.kT, placed.mass, placed.b)
            oscillator.body, oscillator.scale_exponent = placed.body, placed.scale_exponent
            rods.bodies[oscillator.body].oscillator = index

    cdef start(self, arrangement):
        cdef Rods* rods = &self.rods
        cdef const double[::1] positions = arrangement.positions, velocities = arrangement.velocities
        cdef Py_ssize_t index
        cdef Oscillator* oscillator
        cdef double depth
        for index in range(rods.size):
            rods.bodies[index].position = positions[index] - rods.constants[index].offset
            rods.bodies[index].velocity = velocities[index]
        for index in range(0 if rods.hard else rods.size - 1):
            depth = 1 - (positions[index + 1] - positions[index]) / rods.contact_distance
            # A pair within the rounding of its positions only touches. In a long box that matters.
            if depth * rods.contact_distance > max(ulp(positions[index]), ulp(positions[index + 1])):
                rods.gaps[index].mode, rods.gaps[index].depth = IN_RANGE, depth
        regroup(rods, 0, rods.size - 1)
        for index in range(rods.oscillator_count):
            oscillator = &rods.oscillators[index]
            if oscillator.well.singular and not rods.progress.failure:
                magnify(rods, oscillator)
                reschedule(rods, oscillator.body, oscillator.body)
        rods.progress.initial_energy = stored_energy(rods)

    def refresh(self):
        """Work out again what follows from `state`. Raise ValueError if that would lead out of bounds."""
        cdef Rods* rods = &self.rods
        cdef Py_ssize_t index
        if not self.is_sound():
            raise ValueError("its bodies and gaps do not agree")
        rebuild(&rods.calendar)
        rods.log = LogBuffer(NULL, 0, 0, 0)
        for index in range(0 if rods.hard else rods.size - 1):
            rods.series[index].row = NULL
            if rods.bodies[index].first == index and rods.gaps[index].mode not in (OPEN, BOUNCING):
                expand(rods, index, rods.bodies[index].last)

    cdef bint is_sound(self):
        cdef Rods* rods = &self.rods
        cdef Py_ssize_t index, member, first = 0
        cdef Oscillator* oscillator
        for index in range(rods.size):
            if index < rods.size - 1 and rods.gaps[index].mode != OPEN:
                continue
            for member in range(first, index + 1):
                if rods.bodies[member].first != first or rods.bodies[member].last != index:
                    return False
            if first < index and (rods.hard or not -1 <= rods.gaps[first].crossing < index):
                return False
            first = index + 1
        for index in range(rods.oscillator_count):
            oscillator = &rods.oscillators[index]
            if oscillator.well.singular:
                continue
            if not 0 <= oscillator.orbit.top_speed < oscillator.well.speed_limit:
                return False
        return True

    cdef void perform(self, Py_ssize_t slot) noexcept nogil:
        perform_event(&self.rods, slot)

    cdef void observe(self, Time time, double* row) noexcept nogil:
        write_state(&self.rods, time, self.spare_bodies, self.spare_gaps, &self.columns, row)

    cdef double energy(self) noexcept nogil:
        return stored_energy(&self.rods)

    def pending(self):
        cdef Rods* rods = &self.rods
        cdef Py_ssize_t gap, right
        events = []
        for gap in range(rods.size - 1):
            if rods.calendar.due[gap].high == INFINITY:
                continue
            right = gap + 1
            if rods.gaps[gap].mode == OPEN:
                both_free = is_free(&rods.bodies[gap]) and is_free(&rods.bodies[right])
                kind = "collision" if both_free else "approach"
            elif rods.gaps[gap].mode == BOUNCING:
                kind = "parting"
            else:
                kind, right = "encounter", rods.bodies[gap].last
            time = rods.calendar.due[gap].high
            events.append((time, kind, rods.constants[gap].name, rods.constants[right].name))
        return events

    @property
    def failure(self):
        if self.rods.progress.failure != OSCILLATOR_TOO_FAST:
            return FAILURES.get(self.rods.progress.failure) or EventLoop.failure.__get__(self)
        if self.state["oscillators"]["well"]["singular"].any():
            return (
                "a collision at or next to the singular well's centre leaves the oscillator more than the "
                f"limit of {limits.MAX_SINGULAR_KINETIC_ENERGY:g} kT of kinetic energy"
            )
        return f"a collision gives the oscillator more than the limit of {limits.MAX_OSCILLATOR_ENERGY:g} kT"

    @property
    def time_in_range(self):
        cdef Py_ssize_t gap
        for gap in range(0 if self.rods.hard else self.rods.size - 1):
            if self.rods.gaps[gap].mode == IN_RANGE:
                return self.rods.progress.clock.high - self.rods.progress.last_entry
        return 0.0
