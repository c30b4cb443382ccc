"""One replica of the rods on the event loop: its memory, its start, and what it reports."""

from libc.math cimport INFINITY, fabs, nextafter

from mdlog.engines.events.calendar cimport rebuild
from mdlog.engines.events.clock cimport Time
from mdlog.engines.events.loop cimport EventLoop
from mdlog.engines.events.memory cimport address, private_zeros
from mdlog.engines.events.progress cimport CLOCK_STALLED, LogBuffer
from mdlog.engines.flight.orbit cimport Motion
from mdlog.engines.flight.oscillator cimport Oscillator, is_within_table, set_temperature
from mdlog.engines.rods.wca.encounters cimport regroup
from mdlog.engines.rods.wca.series cimport Series, WellSeries
from mdlog.engines.rods.wca.taylor cimport expand

from .driving cimport set_kT, set_wall_velocity
from .events cimport perform_event
from .observe cimport Observer, unbalanced_energy, note_start, write_state
from .oscillators cimport magnify
from .predict cimport reschedule
from .state cimport (BOUNCING, IN_RANGE, NO_OSCILLATOR, OPEN, OSCILLATOR_TOO_FAST, RESTING_CONTACT,
                     STEP_FAILED, WALL_IN_ORBIT, Body, BodyConstants, Gap, Rods, Wall, is_free)

import numpy as np

from mdlog.engines.events.records import named_pairs
from mdlog.engines.flight import failures
from mdlog.engines.flight.table import well_of
from mdlog.engines.rods.wca.table import bounce_table

cdef Body _body
cdef Gap _gap
cdef Oscillator _oscillator
cdef BodyConstants _constants
cdef Wall _wall
WALL = named_pairs(np.asarray(<Wall[:1]>&_wall).dtype, Time(0, 0))
BODY = named_pairs(np.asarray(<Body[:1]>&_body).dtype, Time(0, 0))
GAP = named_pairs(np.asarray(<Gap[:1]>&_gap).dtype, Motion(0, 0))
OSCILLATOR = named_pairs(np.asarray(<Oscillator[:1]>&_oscillator).dtype, Motion(0, 0))
CONSTANTS = np.asarray(<BodyConstants[:1]>&_constants).dtype

FAILURES = {
    RESTING_CONTACT: f"{failures.RESTING}, or use WCA collisions",
    STEP_FAILED: "the forces in an encounter overflowed",
    WALL_IN_ORBIT: failures.WALL_IN_TINY_ORBIT,
}


cdef inline double ulp(double x) noexcept:
    return nextafter(fabs(x), INFINITY) - fabs(x)


cdef class EventReplica(EventLoop):
    """Hard or WCA rods between two walls, with their oscillators."""

    # The padding keeps the counters of replicas on two threads out of each other's cache lines.
    cdef char[64] _before
    cdef Rods rods
    cdef char[64] _after
    cdef Observer observer
    # The most energy that a pair or an oscillator can get while nothing drives the box, and that for which
    # the tables are made.
    cdef double energy_bound, tabulated_energy

    def __init__(self, arrangement):
        cdef Rods* rods = &self.rods
        box = arrangement.box
        rods.size = len(arrangement.names)
        EventLoop.__init__(self, rods.size)
        self.attach(&rods.calendar, rods.size - 1, &rods.log, &rods.work)
        rods.progress = self.progress
        rods.hard = box.hard
        rods.contact_distance = box.contact_distance
        rods.epsilon = box.epsilon
        rods.length = box.length
        rods.live = True
        self.energy_bound, self.tabulated_energy = arrangement.energy_bound, -1
        self.allocate(arrangement)
        self.place_oscillators(arrangement)
        self.choose_tables()
        self.start(arrangement)

    cdef allocate(self, arrangement):
        cdef Rods* rods = &self.rods
        cdef Py_ssize_t count = len(arrangement.oscillators)
        constants = np.zeros(rods.size, CONSTANTS)
        constants["mass"], constants["inverse_mass"] = arrangement.masses, arrangement.inverse_masses
        constants["offset"], constants["name"] = arrangement.offsets, arrangement.names
        rods.constants = <BodyConstants*>self.keep(constants)
        rods.bodies = <Body*>self.add_state("bodies", rods.size, BODY)
        rods.gaps = <Gap*>self.add_state("gaps", rods.size - 1, GAP)
        rods.walls = <Wall*>self.add_state("walls", 2, WALL)
        rods.oscillator_count = count
        rods.oscillators = <Oscillator*>self.add_state("oscillators", count, OSCILLATOR)
        self.observer.bodies = <Body*>self.keep(private_zeros(rods.size, BODY))
        self.observer.gaps = <Gap*>self.keep(private_zeros(rods.size, GAP))
        self.observer.first_kT = <double*>self.keep(np.zeros(2 * count + 1))
        self.observer.first_shares = self.observer.first_kT + count
        if not rods.hard:
            size = rods.size * sizeof(Series) + count * sizeof(WellSeries)
            rods.series = <Series*>self.keep(private_zeros(size, "u1"))
            rods.wells = <WellSeries*>(rods.series + rods.size)

    cdef place_oscillators(self, arrangement):
        cdef Rods* rods = &self.rods
        cdef Oscillator* oscillator
        cdef Py_ssize_t index
        for index in range(rods.size):
            rods.bodies[index].oscillator = NO_OSCILLATOR
        for index, (body, model, scale_exponent) in enumerate(arrangement.oscillators):
            oscillator = &rods.oscillators[index]
            oscillator.well.singular = model.singular
            oscillator.mass, oscillator.b, oscillator.centre = model.mass, model.b, model.centre
            set_temperature(oscillator, model.kT)
            oscillator.body, oscillator.scale_exponent = body, scale_exponent
            self.observer.first_kT[index] = model.kT
            rods.bodies[oscillator.body].oscillator = index

    cdef choose_tables(self):
        """Once the box is driven they cover every energy. A larger table has the bits of a smaller one."""
        cdef Rods* rods = &self.rods
        cdef Py_ssize_t index
        cdef double energy = INFINITY if rods.walls.driven else self.energy_bound
        if energy == self.tabulated_energy:
            return
        # The tables are cached for good, which keeps them alive.
        if not rods.hard:
            table, rods.bounce_octaves = bounce_table(energy / rods.epsilon)
            rods.bounce_table = <double*>address(table)
        for index in range(rods.oscillator_count):
            most = energy / self.observer.first_kT[index]
            rods.oscillators[index].well = well_of(rods.oscillators[index].well.singular, most)
        self.tabulated_energy = energy

    cdef start(self, arrangement):
        cdef Rods* rods = &self.rods
        cdef const double[::1] positions = arrangement.positions, velocities = arrangement.velocities
        cdef const double[::1] origins = arrangement.origins, places = arrangement.places
        cdef Py_ssize_t index
        cdef Oscillator* oscillator
        cdef double depth
        for index in range(rods.size):
            rods.bodies[index].position, rods.bodies[index].origin = places[index], origins[index]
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
            oscillator.reference_exponent = oscillator.scale_exponent
        rods.progress.initial_energy = note_start(rods, &self.observer)

    def apply(self, step):
        cdef Rods* rods = &self.rods
        rods.progress.clock = rods.progress.reached
        rods.walls[0].driven = rods.walls[1].driven = True
        self.choose_tables()
        if step.left_wall_velocity is not None:
            set_wall_velocity(rods, 0, step.left_wall_velocity)
        if step.right_wall_velocity is not None:
            set_wall_velocity(rods, rods.size - 1, step.right_wall_velocity)
        if step.kT is not None:
            set_kT(rods, &rods.oscillators[<Py_ssize_t>step.oscillator], step.kT)

    def refresh(self):
        """Work out again what follows from `state`. Raise ValueError if that would lead out of bounds."""
        cdef Rods* rods = &self.rods
        cdef Py_ssize_t index
        # A revert has put back the pointers to the tables of its own time.
        self.tabulated_energy = -1
        self.choose_tables()
        for index in range(rods.oscillator_count):
            set_temperature(&rods.oscillators[index], rods.oscillators[index].kT)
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
            if not is_within_table(&rods.oscillators[index]):
                return False
        return True

    cdef void perform(self, Py_ssize_t slot) noexcept nogil:
        perform_event(&self.rods, slot)

    cdef double observe(self, Time time, double* row) noexcept nogil:
        return write_state(&self.rods, time, &self.observer, &self.columns, row)

    cdef double energy_error(self) noexcept nogil:
        return unbalanced_energy(&self.rods, &self.observer)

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
        cdef Body* bodies = self.rods.bodies
        if self.rods.progress.failure in (RESTING_CONTACT, CLOCK_STALLED) and self.rods.oscillator_count:
            if bodies[0].velocity > 0 or bodies[self.rods.size - 1].velocity < 0:
                return failures.CRUSHED
        if self.rods.progress.failure != OSCILLATOR_TOO_FAST:
            return FAILURES.get(self.rods.progress.failure) or EventLoop.failure.__get__(self)
        singular = self.state["oscillators"]["well"]["singular"]
        return failures.too_fast(singular, driven=self.rods.walls.driven)

    @property
    def time_in_range(self):
        cdef Py_ssize_t gap
        for gap in range(0 if self.rods.hard else self.rods.size - 1):
            if self.rods.gaps[gap].mode == IN_RANGE:
                return self.rods.progress.clock.high - self.rods.progress.last_entry
        return 0.0
