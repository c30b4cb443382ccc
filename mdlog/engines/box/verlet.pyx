"""The paper's way: velocity Verlet with a fixed step, as an independent check on the event engine.

It shares no dynamics with that engine. A collision begins at the first step that finds a pair in range.
"""

from libc.math cimport INFINITY, fabs, log1p
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from .clock cimport Time
from .logbook cimport Logbook, Partner, SoftRow, close_row, open_row
from .memory cimport address, private_zeros
from .wca cimport patience

import numpy as np

cdef double LARGEST_RELATIVE_ERROR = 0.5
# A time this close to a whole number of steps counts as that number.
cdef double ROUNDING = 1 + 2.0**-50


cdef struct Site:
    double position
    double velocity
    double acceleration
    # Of the pair that it forms with its right neighbour.
    double force
    double potential


cdef struct Tally:
    int64_t steps
    int64_t collisions
    int64_t failed
    double reached
    double last_entry
    double initial_energy
    double largest_error


cdef Site _site
cdef Tally _tally
SITE = np.asarray(<Site[:1]>&_site).dtype
TALLY = np.asarray(<Tally[:1]>&_tally).dtype


cdef class VerletCore:
    """Offers what EventCore does. `probe` is an EventCore at the same start, which knows of dead ends."""

    cdef Py_ssize_t size, oscillator
    cdef double dt, kT, b, sigma, epsilon, contact_distance
    cdef const double* masses
    cdef const double* mobilities
    cdef const int32_t* names
    cdef Site* sites
    cdef Site* ahead
    cdef SoftRow** rows
    cdef Tally* tally
    cdef Logbook log
    cdef list buffers
    cdef object probe
    cdef readonly dict state

    def __init__(self, layout, double dt, probe):
        box = layout.box
        self.size, self.oscillator, self.dt, self.probe = len(layout.names), layout.oscillator, dt, probe
        self.kT, self.b, self.sigma, self.epsilon = box.kT, box.oscillator.b, box.sigma, box.epsilon
        self.contact_distance = box.contact_distance
        self.buffers = []
        self.state = {"sites": private_zeros(self.size, SITE), "tally": private_zeros(1, TALLY)}
        self.state["sites"]["position"], self.state["sites"]["velocity"] = layout.positions, layout.velocities
        self.masses = <double*>self.keep(layout.masses)
        self.mobilities = <double*>self.keep(layout.mobilities)
        self.names = <int32_t*>self.keep(layout.names)
        self.sites = <Site*>self.keep(self.state["sites"])
        self.tally = <Tally*>self.keep(self.state["tally"])
        self.ahead = <Site*>self.keep(private_zeros(self.size, SITE))
        self.rows = <SoftRow**>self.keep(private_zeros(self.size, np.uintp))
        self.find_forces(self.sites)
        self.tally.initial_energy = self.total_energy(self.sites)

    cdef void* keep(self, array) except NULL:
        self.buffers.append(array)
        return address(array)

    cdef bint find_forces(self, Site* sites) noexcept nogil:
        """False if two bodies have passed each other."""
        cdef double pushed = 0, distance, sixth, X = sites[self.oscillator].position
        cdef Py_ssize_t index
        for index in range(self.size - 1):
            distance = sites[index + 1].position - sites[index].position
            sites[index].force = sites[index].potential = 0
            if not distance > 0:
                return False
            if distance < self.contact_distance:
                sixth = (self.sigma / distance) ** 2
                sixth = sixth * sixth * sixth
                sites[index].force = 24 * self.epsilon * sixth * (2 * sixth - 1) / distance
                sites[index].potential = self.epsilon * (2 * sixth - 1) * (2 * sixth - 1)
            sites[index].acceleration = (pushed - sites[index].force) * self.mobilities[index]
            pushed = sites[index].force
        pushed = -self.kT * X / (self.b * self.b + X * X)
        sites[self.oscillator].acceleration += pushed * self.mobilities[self.oscillator]
        return True

    cdef bint step_ahead(self, double dt) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(self.size):
            self.ahead[index].velocity = self.sites[index].velocity + dt / 2 * self.sites[index].acceleration
            self.ahead[index].position = self.sites[index].position + dt * self.ahead[index].velocity
        if not self.find_forces(self.ahead):
            return False
        for index in range(self.size):
            self.ahead[index].velocity += dt / 2 * self.ahead[index].acceleration
        return True

    cdef double kinetic_energy(self, const Site* sites, Py_ssize_t index) noexcept nogil:
        return 0.5 * self.masses[index] * sites[index].velocity * sites[index].velocity

    cdef double well_energy(self, const Site* sites) noexcept nogil:
        return 0.5 * self.kT * log1p((sites[self.oscillator].position / self.b) ** 2)

    cdef double total_energy(self, const Site* sites) noexcept nogil:
        cdef double total = self.well_energy(sites)
        cdef Py_ssize_t index
        for index in range(self.size - 1):
            total += self.kinetic_energy(sites, index) + sites[index].potential
        return total

    cdef inline Partner partner(self, const Site* sites, Py_ssize_t index) noexcept nogil:
        return Partner(self.names[index], sites[index].position, self.masses[index] * sites[index].velocity)

    cdef void step(self) noexcept nogil:
        cdef Tally* tally = self.tally
        cdef bint ordered = self.step_ahead(self.dt), in_range = False
        cdef double error = 0
        cdef Py_ssize_t gap
        for gap in range(self.size - 1):
            in_range |= self.ahead[gap].potential + self.sites[gap].potential > 0
        if ordered and (in_range or tally.steps & 63 == 0):
            error = fabs(self.total_energy(self.ahead) - tally.initial_energy)
        if not (ordered and error <= LARGEST_RELATIVE_ERROR * tally.initial_energy):
            tally.failed = True
            return
        tally.largest_error = max(tally.largest_error, error)
        tally.steps += 1
        tally.reached = max(tally.reached, tally.steps * self.dt)
        for gap in range(self.size - 1 if in_range else 0):
            self.watch(gap)
        memcpy(self.sites, self.ahead, self.size * sizeof(Site))

    cdef void watch(self, Py_ssize_t gap) noexcept nogil:
        """Count and log what the step from `sites` to `ahead` does to one pair."""
        cdef Site* old = self.sites + gap
        cdef Site* new = self.ahead + gap
        cdef double time = self.tally.steps * self.dt
        if new.potential > 0 and old.potential == 0:
            self.tally.collisions += 1
            self.tally.last_entry = time
            self.rows[gap] = open_row(
                &self.log, Time(time, 0.0), self.partner(self.ahead, gap), self.partner(self.ahead, gap + 1),
                self.contact_distance,
            )
        cdef SoftRow* row = self.rows[gap]
        if row == NULL:
            return
        row.closest_approach = min(row.closest_approach, new[1].position - new.position)
        row.impulse += self.dt * new.force
        if gap > 0:
            row.common.energy_passed += self.dt * new.force * new[1].velocity
        cdef double duration = time - row.common.time.high
        cdef double mobility = self.mobilities[gap] + self.mobilities[gap + 1]
        if new.potential > 0:
            if duration < patience(self.contact_distance, self.epsilon, mobility):
                return
            duration = INFINITY
        close_row(&self.log, row, duration, self.partner(self.ahead, gap), self.partner(self.ahead, gap + 1))
        self.rows[gap] = NULL

    cdef void observe(self, double time, double* row) noexcept nogil:
        """Between steps, a shorter step is taken on a copy."""
        cdef Site* sites = self.sites
        cdef Py_ssize_t index, particles = self.size - 3, own = self.oscillator
        cdef double* tail = row + 1 + 2 * particles
        cdef double now = self.tally.steps * self.dt
        if time > now * ROUNDING and self.step_ahead(time - now):
            sites = self.ahead
        row[0], tail[2] = time, 0
        for index in range(self.size - 1):
            if not index <= own <= index + 1:
                tail[2] += sites[index].potential
            if index > 0 and index != own:
                tail[2] += self.kinetic_energy(sites, index)
                row[1 + self.names[index]] = sites[index].position
                row[1 + particles + self.names[index]] = self.masses[index] * sites[index].velocity
        tail[0], tail[1] = sites[own].position, self.masses[own] * sites[own].velocity
        tail[3], tail[4] = self.kinetic_energy(sites, own) + self.well_energy(sites), self.total_energy(sites)

    def run(self, double until, int64_t collisions, times, samples, rows, int64_t work):
        cdef const double* sample_times = <double*>address(times)
        cdef double* sample_rows = <double*>address(samples)
        cdef Py_ssize_t sampled = 0, wanted = min(len(times), len(samples))
        cdef int64_t spent = 0
        cdef Tally* tally = self.tally
        cdef double next_time, sample
        cdef bint done = False
        # One step can open a row for every gap.
        self.log = Logbook(NULL, self.size, 0, 0)
        if rows is not None:
            self.log = Logbook(<char*>address(rows), len(rows), 0, 0)
        with nogil:
            while not (tally.failed or spent >= 16 * work or self.log.count + self.size > self.log.capacity):
                spent += self.size
                next_time = (tally.steps + 1) * self.dt
                if tally.collisions >= collisions:
                    until = min(until, tally.reached)
                sample = sample_times[sampled] if sampled < wanted else INFINITY
                if sample <= until and sample * ROUNDING < next_time:
                    self.observe(sample, sample_rows + sampled * 2 * self.size)
                    tally.reached = max(tally.reached, sample)
                    sampled += 1
                elif until * ROUNDING < next_time:
                    tally.reached = until if tally.reached <= until * ROUNDING else tally.reached
                    done = True
                    break
                else:
                    self.step()
        self.log.rows = NULL
        return done, sampled, self.log.count, spent >> 4

    def refresh(self):
        cdef Py_ssize_t gap
        self.log = Logbook(NULL, 0, 0, 0)
        for gap in range(self.size):
            self.rows[gap] = NULL

    def close_rows(self, int64_t work):
        cdef int64_t spent = 0
        with nogil:
            while self.log.open and spent < 16 * work and not self.tally.failed:
                self.step()
                spent += self.size

    def look(self, sample):
        self.observe(self.tally.reached, <double*>address(sample))

    def pending(self):
        return []

    @property
    def open_rows(self):
        return self.log.open

    @property
    def time(self):
        return self.tally.reached

    @property
    def collisions(self):
        return self.tally.collisions

    @property
    def steps(self):
        return self.tally.steps

    @property
    def initial_energy(self):
        return self.tally.initial_energy

    @property
    def largest_error(self):
        return self.tally.largest_error

    @property
    def failure(self):
        if self.tally.failed:
            return f"run.dt = {self.dt:g} is too large: the energy is off by half, or bodies pass each other"
        return None

    @property
    def dead_end(self):
        return self.probe() if self.tally.collisions == 0 else None

    @property
    def time_pressed(self):
        return self.tally.reached - self.tally.last_entry if self.state["sites"]["potential"].any() else 0.0
