"""One replica of the spheres on the event loop: its memory, its start, and what it reports."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint32_t

from mdlog.engines.events.calendar cimport rebuild
from mdlog.engines.events.clock cimport Time
from mdlog.engines.events.loop cimport EventLoop
from mdlog.engines.events.memory cimport address, private_zeros
from mdlog.engines.events.progress cimport CLOCK_STALLED, LogBuffer
from mdlog.engines.flight.orbit cimport Motion
from mdlog.engines.flight.oscillator cimport Oscillator, set_temperature

from .ball cimport expand_ball, set_ball_kT
from .cells cimport choose_grid, link_all
from .energy_trace cimport extend_trace
from .events cimport perform_event, set_wall_velocity
from .log_rows cimport OSCILLATOR, WALL
from .observe cimport Observer, note_start, system_energy, unbalanced_energy, write_state
from .planes cimport set_plane_kT, start_planes
from .review cimport fill_cells
from .soundness cimport fault_in
from .state cimport (AXES, COLLISION, END_OF_ARC, FACES, FIRST_WALL, IMAGES, JAMMED, JAMMED_BY_PISTON, NOBODY,
                     OSCILLATOR_TOO_FAST, RESTING_CONTACT, SLOTS_PER_PLANE, WALL_IN_ORBIT, Anchor, Arc,
                     Ball, Body, Candidate, GridAxis, Match, Meeting, Neighbour, NeighbourList, Plane,
                     Prediction, Review, Spheres, Totals, Tournament, Wall, contact_slot, holds, particle_of,
                     plane_face)

import math

import numpy as np

from mdlog.engines.events.records import named_pairs
from mdlog.engines.flight import failures
from mdlog.engines.flight.start import oscillator_start
from mdlog.engines.flight.table import well_of
from mdlog.models import spheres as sphere_states
from mdlog.models.box_oscillator import oscillator_states

cdef enum:
    # A few seconds' worth. Particles in a periodic box can pass each other for ever.
    MOST_EVENTS_WITHOUT_COLLISION = 5_000_000

# By dimension. Smaller cells hold fewer particles to look at, and are crossed more often.
CELLS_PER_PARTICLE = {2: 2.5, 3: 3.5}

cdef double[:] _view  # For the casts below: see SHARED_MODULE in setup.py.
cdef Body _body
cdef Prediction _prediction
cdef Anchor _anchor
cdef GridAxis _axis
cdef Wall _wall
cdef Plane _plane
cdef Neighbour _neighbour
cdef Match _match
cdef Ball _ball
cdef Totals _totals
cdef Review _review
TIME, MOTION = Time(0, 0), Motion(0, 0)
BODY = named_pairs(np.asarray(<Body[:1]>&_body).dtype, TIME)
PREDICTION = named_pairs(np.asarray(<Prediction[:1]>&_prediction).dtype, TIME)
ANCHOR = np.asarray(<Anchor[:1]>&_anchor).dtype
GRID_AXIS = np.asarray(<GridAxis[:1]>&_axis).dtype
WALL_STATE = named_pairs(np.asarray(<Wall[:1]>&_wall).dtype, TIME)
PLANE = named_pairs(np.asarray(<Plane[:1]>&_plane).dtype, TIME, motion=MOTION)
NEIGHBOUR = named_pairs(np.asarray(<Neighbour[:1]>&_neighbour).dtype, TIME, motion=MOTION)
MATCH = named_pairs(np.asarray(<Match[:1]>&_match).dtype, TIME)
BALL = named_pairs(np.asarray(<Ball[:1]>&_ball).dtype, TIME)
TOTALS = named_pairs(np.asarray(<Totals[:1]>&_totals).dtype, TIME)
REVIEW = named_pairs(np.asarray(<Review[:1]>&_review).dtype, TIME)

FAILURES = {
    RESTING_CONTACT: failures.RESTING,
    WALL_IN_ORBIT: failures.WALL_IN_TINY_ORBIT,
    JAMMED: (
        "bodies are jammed across the box, and collide without end while nothing moves: leave them some room"
    ),
    JAMMED_BY_PISTON: (
        "the piston would crush the particles, which have jammed: their pressure is over 1000 times an ideal "
        "gas's. Stop the wall sooner"
    ),
}


cdef class SphereReplica(EventLoop):
    """Hard disks or spheres, with their planes or their ball."""

    # The padding keeps the counters of replicas on two threads out of each other's cache lines.
    cdef char[64] _before
    cdef Spheres spheres
    cdef Arc arc
    cdef char[64] _after
    cdef Observer observer
    # The most energy that a plane can get while nothing drives the box.
    cdef double energy_bound
    # The planes' places among the model's oscillators.
    cdef list plane_order

    def __init__(self, box, start, Py_ssize_t trace_capacity, double trace_interval):
        cdef Spheres* spheres = &self.spheres
        spheres.count, spheres.dimensions, spheres.sigma = box.body_count, box.dimensions, box.sigma
        spheres.plane_count, spheres.trace_capacity = len(box.planes), trace_capacity
        cdef Py_ssize_t bodies = spheres.count + bool(box.ball)
        cdef Py_ssize_t slots = bodies + SLOTS_PER_PLANE * spheres.plane_count
        EventLoop.__init__(self, bodies)
        self.attach(&spheres.calendar, slots, &spheres.log, &spheres.work)
        spheres.progress = self.progress
        spheres.totals = <Totals*>self.add_state("totals", 1, TOTALS)
        spheres.review = <Review*>self.add_state("review", 1, REVIEW)
        spheres.trace = <double*>self.add_state("trace", trace_capacity, "f8")
        self.place_walls(box)
        self.place_bodies(box, start)
        self.make_cells(box)
        self.place_planes(box, start)
        self.choose_tables()
        spheres.totals.kinetic, spheres.totals.trace_interval = system_energy(spheres), trace_interval
        choose_grid(spheres)
        start_planes(spheres)
        fill_cells(spheres)
        spheres.progress.initial_energy = note_start(spheres, &self.observer)

    cdef place_walls(self, box):
        """Along a periodic axis they only mark the ends of the box. Disks have a thickness of 1."""
        cdef Spheres* spheres = &self.spheres
        cdef int axis, image
        spheres.walls = <Wall*>self.add_state("walls", FACES, WALL_STATE)
        spheres.has_walls, spheres.lengths[AXES - 1] = not all(box.is_periodic), 1
        for axis, (length, periodic) in enumerate(zip(box.lengths, box.is_periodic)):
            spheres.lengths[axis], spheres.periodic[axis] = length, periodic
            low, high = (-length / 2, length / 2) if axis else box.walls
            spheres.walls[2 * axis].position, spheres.walls[2 * axis + 1].position = low, high
            for image in range(IMAGES):
                spheres.image_shifts[image][axis] = (image // (1, 3, 9)[axis] % 3 - 1) * length

    cdef place_bodies(self, box, start):
        cdef Spheres* spheres = &self.spheres
        cdef Py_ssize_t count = spheres.count
        masses = np.array([*box.masses, *([box.ball.mass] if box.ball else [])])
        spheres.masses, spheres.inverse_masses = <double*>self.keep(masses), <double*>self.keep(1 / masses)
        spheres.bodies = <Body*>self.add_state("bodies", len(masses), BODY)
        spheres.predictions = <Prediction*>self.add_state("predictions", len(masses), PREDICTION)
        spheres.flights = <uint32_t*>self.add_state("flights", count, "u4")
        positions, velocities = (self.state["bodies"][name][:, :box.dimensions] for name in BODY.names[:2])
        positions[:count], velocities[:count] = start.positions, start.momenta / masses[:count, None]
        spheres.ball = <Ball*>self.add_state("ball", bool(box.ball), BALL)
        if box.ball:
            position, momentum = sphere_states.ball_state(box, start)
            position[0] -= box.ball.centre
            positions[count], velocities[count] = position, momentum / box.ball.mass
            spheres.ball.kT, spheres.ball_b, spheres.ball_centre = box.ball.kT, box.ball.b, box.ball.centre
            spheres.arc = &self.arc
            expand_ball(spheres)
        else:
            spheres.ball = NULL
            if not spheres.has_walls:
                self.observer.drift_energy = np.square(start.momenta.sum(axis=0)).sum() / (2 * masses.sum())

    cdef make_cells(self, box):
        cdef Spheres* spheres = &self.spheres
        cdef Py_ssize_t count = spheres.count
        spheres.grid = <GridAxis*>self.add_state("grid", AXES, GRID_AXIS)
        spheres.most_cells = max(math.ceil(CELLS_PER_PARTICLE[box.dimensions] * count), 1)
        spheres.first_in_cell = <int32_t*>self.keep(private_zeros(spheres.most_cells, "i4"))
        spheres.next_in_cell = <int32_t*>self.keep(private_zeros(count, "i4"))
        # A particle can be near in three images along each periodic axis. Only what is used is ever paged in.
        images = math.prod([3] * len(box.periodic))
        spheres.candidates = <Candidate*>self.keep(private_zeros(images * count + 1, "i4"))
        spheres.skin = <double*>self.add_state("skin", 1, "f8")
        spheres.anchors = <Anchor*>self.add_state("anchors", count, ANCHOR)
        spheres.lists = <NeighbourList*>self.keep(private_zeros(count * sizeof(NeighbourList), "u1"))

    cdef place_planes(self, box, start):
        cdef Spheres* spheres = &self.spheres
        cdef Py_ssize_t count = spheres.plane_count, index, face
        cdef Oscillator* oscillator
        spheres.planes = <Plane*>self.add_state("planes", count, PLANE)
        spheres.neighbours = <Neighbour*>self.add_state("neighbours", 2 * count, NEIGHBOUR)
        self.plane_order = sphere_states.plane_order(box, start)
        if not count:
            self.add_state("matches", 0, MATCH)
            return
        self.energy_bound = INFINITY if box.has_negative_terms else box.energy(start)
        self.observer.numbers = <Py_ssize_t*>self.keep(np.array(self.plane_order, np.intp))
        self.observer.first_kT = <double*>self.keep(np.array([box.planes[k].kT for k in self.plane_order]))
        states = oscillator_states(box, start)
        for index, number in enumerate(self.plane_order):
            oscillator, model = &spheres.planes[index].oscillator, box.planes[number]
            place, momentum, oscillator.scale_exponent = oscillator_start(states[number])
            oscillator.mass, oscillator.b, oscillator.centre = model.mass, model.b, model.centre
            oscillator.body, oscillator.well.singular = box.oscillator_codes[number], model.singular
            set_temperature(oscillator, model.kT)
            spheres.planes[index].motion = Motion(place, momentum / model.mass)

        compartments = sphere_states.compartments(box, start).astype(np.int32)
        members = np.argsort(compartments, kind="stable").astype(np.int32)
        sizes = np.bincount(compartments, minlength=count + 1)
        firsts, ranks = np.cumsum(sizes) - sizes, np.empty_like(members)
        ranks[members] = np.arange(len(members)) - np.repeat(firsts, sizes)
        spheres.compartments = <int32_t*>self.keep(compartments)
        spheres.ranks = <int32_t*>self.keep(ranks)
        spheres.tournaments = <Tournament*>self.keep(private_zeros(2 * count * sizeof(Tournament), "u1"))
        cdef const int32_t* ordered = <int32_t*>self.keep(members)
        nodes = 2 * (sizes[:count].sum() + sizes[1:].sum())
        cdef Match* matches = <Match*>self.add_state("matches", nodes, MATCH)
        self.state["matches"]["expiry"]["high"] = INFINITY
        for face in range(2 * count):
            index = (face + 1) // 2
            spheres.tournaments[face] = Tournament(
                sizes[index], ordered + <Py_ssize_t>firsts[index], matches, 1 if face % 2 else -1
            )
            matches += 2 * spheres.tournaments[face].size

    cdef choose_tables(self):
        """Once the box is driven they cover every energy. A larger table has the bits of a smaller one."""
        cdef double energy = INFINITY if self.spheres.totals.driven else self.energy_bound
        cdef Oscillator* oscillator
        cdef Py_ssize_t index
        for index in range(self.spheres.plane_count):
            oscillator = &self.spheres.planes[index].oscillator
            oscillator.well = well_of(oscillator.well.singular, energy / self.observer.first_kT[index])

    def apply(self, step):
        cdef Spheres* spheres = &self.spheres
        spheres.progress.clock = spheres.progress.reached
        if not spheres.totals.driven:
            spheres.totals.driven = True
            self.choose_tables()
        for face, velocity in enumerate((step.left_wall_velocity, step.right_wall_velocity)):
            if velocity is not None:
                set_wall_velocity(spheres, face, velocity)
        if step.kT is not None and spheres.ball:
            set_ball_kT(spheres, step.kT)
        elif step.kT is not None:
            set_plane_kT(spheres, self.plane_order.index(step.oscillator), step.kT)

    def refresh(self):
        """Work out again what follows from `state`. Raise ValueError if that would lead out of bounds."""
        cdef Spheres* spheres = &self.spheres
        cdef Py_ssize_t index
        self.choose_tables()
        if fault := fault_in(spheres):
            raise ValueError(fault)
        for index in range(spheres.plane_count):
            set_temperature(&spheres.planes[index].oscillator, spheres.planes[index].oscillator.kT)
        if spheres.ball:
            expand_ball(spheres)
        link_all(spheres)
        rebuild(&spheres.calendar)
        spheres.log = LogBuffer(NULL, 0, 0, 0)

    cdef void perform(self, Py_ssize_t slot) noexcept nogil:
        perform_event(&self.spheres, slot)

    cdef double observe(self, Time time, double* row) noexcept nogil:
        return write_state(&self.spheres, time, &self.observer, &self.columns, row)

    cdef double energy_error(self) noexcept nogil:
        return unbalanced_energy(&self.spheres, &self.observer)

    def energy_trace(self):
        """The particles' energy at even times from the start until now, and the time between two values."""
        cdef Totals totals = self.spheres.totals[0]
        trace = self.state["trace"].copy()
        extend_trace(&totals, <double*>address(trace), len(trace), self.progress.reached.high)
        return trace[:totals.trace_count], totals.trace_interval

    def pending(self):
        """A particle sees only those near it, so a crossing may bring an earlier collision."""
        cdef Spheres* spheres = &self.spheres
        cdef Prediction* prediction
        cdef Meeting* meeting
        cdef Py_ssize_t body, face, partner
        events = {}
        for body in range(spheres.count + (spheres.ball != NULL)):
            prediction, name = &spheres.predictions[body], body if body < spheres.count else OSCILLATOR
            partner, time = particle_of(prediction.first.partner), spheres.calendar.due[body].high
            code = prediction.event
            if code == END_OF_ARC:
                events["step", name, None] = time
            elif code >= FIRST_WALL and plane_face(spheres, body, code - FIRST_WALL) < 0:
                events["collision", name, WALL] = time
            elif code != COLLISION:
                events["crossing", name, None] = time
            elif body == spheres.count:
                events["collision", partner, name] = time
            meeting = &prediction.first if holds(spheres, &prediction.first) else &prediction.second
            if body < spheres.count and holds(spheres, meeting):
                events[("collision", *sorted((body, particle_of(meeting.partner))))] = meeting.time.high
        for face in range(2 * spheres.plane_count):
            partner, name = spheres.neighbours[face].particle, spheres.planes[face // 2].oscillator.body
            event = ("collision", name, WALL) if partner == NOBODY else ("collision", partner, name)
            time = spheres.calendar.due[contact_slot(spheres, face)].high
            events[event] = min(time, events.get(event, INFINITY))
        return [(time, *event) for event, time in events.items() if time < INFINITY]

    @property
    def failure(self):
        cdef Spheres* spheres = &self.spheres
        cdef bint closing = spheres.walls[0].velocity > 0 or spheres.walls[1].velocity < 0
        if spheres.progress.failure in (RESTING_CONTACT, JAMMED, CLOCK_STALLED) and closing:
            return failures.CRUSHED if spheres.plane_count else FAILURES[JAMMED_BY_PISTON]
        if spheres.progress.failure == OSCILLATOR_TOO_FAST:
            singular = self.state["planes"]["oscillator"]["well"]["singular"]
            return failures.too_fast(singular, driven=spheres.totals.driven)
        return FAILURES.get(spheres.progress.failure) or EventLoop.failure.__get__(self)

    @property
    def dead_end(self):
        cdef const Review* seen = self.spheres.review
        if seen.events_without_collision > MOST_EVENTS_WITHOUT_COLLISION:
            if self.progress.collisions == seen.collisions_before:
                return "the bodies have flown through millions of cells without one: give a time instead"
        return EventLoop.dead_end.__get__(self)

    @property
    def time_in_range(self):
        return 0.0
