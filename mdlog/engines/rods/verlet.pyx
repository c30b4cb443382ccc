"""The paper's way: velocity Verlet with a fixed step, as an independent check on the event engine.

It shares no dynamics with that engine. A collision begins at the first step that finds a pair in range.
"""

from libc.math cimport INFINITY, fabs, log1p
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from mdlog.engines.events.clock cimport Time
from mdlog.engines.events.columns cimport SampleColumns
from mdlog.engines.events.memory cimport address, private_zeros
from mdlog.engines.events.progress cimport LogBuffer
from mdlog.engines.rods.wca.potential cimport longest_wait

from .log_rows cimport EncounterRow, Partner, close_row, open_row
from .walls cimport mean_impulse

import numpy as np

from mdlog.engines.events.records import column_offsets

cdef enum:
    # Moving this many bodies by a step costs about as much as one hard collision.
    MOVES_PER_WORK = 16
    # While no pair is in range, the energy is added up once in this many steps.
    AUDIT_STEPS = 64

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
    # That force, summed over the steps so far and times dt.
    double impulse


cdef struct PlacedWell:
    Py_ssize_t site
    double kT
    double b
    double centre
    # The oscillator's energy at the start, with that of its two pairs.
    double first_share


cdef struct StepProgress:
    int64_t steps
    int64_t collisions
    int64_t failed
    double reached
    double last_entry
    double initial_energy
    double largest_error


cdef double[:] _view  # For the casts below: see SHARED_MODULE in setup.py.
cdef Site _site
cdef StepProgress _progress
SITE = np.asarray(<Site[:1]>&_site).dtype
PROGRESS = np.asarray(<StepProgress[:1]>&_progress).dtype


cdef class VerletReplica:
    """Offers what EventReplica does. `probe` says why the start leads to no collision, if so."""

    cdef Py_ssize_t size, well_count
    cdef double dt, sigma, epsilon, contact_distance
    cdef const double* masses
    cdef const double* inverse_masses
    cdef const int32_t* names
    cdef PlacedWell* wells
    cdef Site* sites
    cdef Site* ahead
    cdef EncounterRow** rows
    cdef StepProgress* progress
    cdef LogBuffer log
    cdef SampleColumns columns
    cdef list buffers
    cdef object probe
    cdef readonly dict state
    cdef readonly double sample_error

    def __init__(self, arrangement, double dt, probe):
        box = arrangement.box
        cdef Py_ssize_t index
        self.size, self.dt, self.probe = len(arrangement.names), dt, probe
        self.sigma, self.epsilon, self.well_count = box.sigma, box.epsilon, len(arrangement.oscillators)
        self.contact_distance = box.contact_distance
        self.buffers = []
        self.state = {"sites": private_zeros(self.size, SITE), "progress": private_zeros(1, PROGRESS)}
        self.state["sites"]["position"] = arrangement.positions
        self.state["sites"]["velocity"] = arrangement.velocities
        self.masses = <double*>self.keep(arrangement.masses)
        self.inverse_masses = <double*>self.keep(arrangement.inverse_masses)
        self.names = <int32_t*>self.keep(arrangement.names)
        self.sites = <Site*>self.keep(self.state["sites"])
        self.progress = <StepProgress*>self.keep(self.state["progress"])
        self.ahead = <Site*>self.keep(private_zeros(self.size, SITE))
        self.rows = <EncounterRow**>self.keep(private_zeros(self.size, np.uintp))
        self.wells = <PlacedWell*>self.keep(private_zeros(self.well_count * sizeof(PlacedWell), "u1"))
        for index, (site, model, _) in enumerate(arrangement.oscillators):
            self.wells[index] = PlacedWell(site, model.kT, model.b, model.centre, 0)
        self.find_forces(self.sites)
        for index in range(self.well_count):
            self.wells[index].first_share = self.share(self.sites, &self.wells[index])
        self.progress.initial_energy = self.total_energy(self.sites)

    cdef void* keep(self, array) except NULL:
        self.buffers.append(array)
        return address(array)

    cdef bint find_forces(self, Site* sites) noexcept nogil:
        """False if two bodies have passed each other."""
        cdef double pushed = 0, distance, sixth, X
        cdef PlacedWell* well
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
            sites[index].acceleration = (pushed - sites[index].force) * self.inverse_masses[index]
            pushed = sites[index].force
        for index in range(self.well_count):
            well = &self.wells[index]
            X = sites[well.site].position - well.centre
            pushed = -well.kT * X / (well.b * well.b + X * X)
            sites[well.site].acceleration += pushed * self.inverse_masses[well.site]
        return True

    cdef bint step_ahead(self, double dt) noexcept nogil:
        cdef double force
        cdef Py_ssize_t index
        for index in range(self.size):
            self.ahead[index].velocity = self.sites[index].velocity + dt / 2 * self.sites[index].acceleration
            self.ahead[index].position = self.sites[index].position + dt * self.ahead[index].velocity
        if not self.find_forces(self.ahead):
            return False
        for index in range(self.size):
            self.ahead[index].velocity += dt / 2 * self.ahead[index].acceleration
            force = (self.sites[index].force + self.ahead[index].force) / 2
            self.ahead[index].impulse = self.sites[index].impulse + dt * force
        return True

    cdef double kinetic_energy(self, const Site* sites, Py_ssize_t index) noexcept nogil:
        return 0.5 * self.masses[index] * sites[index].velocity * sites[index].velocity

    cdef double well_energy(self, const Site* sites, const PlacedWell* well) noexcept nogil:
        return 0.5 * well.kT * log1p(((sites[well.site].position - well.centre) / well.b) ** 2)

    cdef double share(self, const Site* sites, const PlacedWell* well) noexcept nogil:
        cdef double pairs = sites[well.site - 1].potential + sites[well.site].potential
        return self.kinetic_energy(sites, well.site) + self.well_energy(sites, well) + pairs

    cdef double total_energy(self, const Site* sites) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t index
        for index in range(self.well_count):
            total += self.well_energy(sites, &self.wells[index])
        for index in range(self.size - 1):
            total += self.kinetic_energy(sites, index) + sites[index].potential
        return total

    cdef inline Partner partner(self, const Site* sites, Py_ssize_t index) noexcept nogil:
        return Partner(self.names[index], sites[index].position, self.masses[index] * sites[index].velocity)

    cdef void step(self) noexcept nogil:
        cdef StepProgress* progress = self.progress
        cdef bint ordered = self.step_ahead(self.dt), in_range = False
        cdef double error = 0
        cdef Py_ssize_t gap
        for gap in range(self.size - 1):
            in_range |= self.ahead[gap].potential + self.sites[gap].potential > 0
        if ordered and (in_range or progress.steps % AUDIT_STEPS == 0):
            error = fabs(self.total_energy(self.ahead) - progress.initial_energy)
        if not (ordered and error <= LARGEST_RELATIVE_ERROR * progress.initial_energy):
            progress.failed = True
            return
        progress.largest_error = max(progress.largest_error, error)
        progress.steps += 1
        progress.reached = max(progress.reached, progress.steps * self.dt)
        for gap in range(self.size - 1 if in_range else 0):
            self.watch(gap)
        memcpy(self.sites, self.ahead, self.size * sizeof(Site))

    cdef void watch(self, Py_ssize_t gap) noexcept nogil:
        """Count and log what the step from `sites` to `ahead` does to one pair."""
        cdef Site* old = self.sites + gap
        cdef Site* new = self.ahead + gap
        cdef double time = self.progress.steps * self.dt
        if new.potential > 0 and old.potential == 0:
            self.progress.collisions += 1
            self.progress.last_entry = time
            self.rows[gap] = open_row(
                &self.log, Time(time, 0.0), self.partner(self.ahead, gap), self.partner(self.ahead, gap + 1),
                self.contact_distance,
            )
        cdef EncounterRow* row = self.rows[gap]
        if row == NULL:
            return
        row.closest_approach = min(row.closest_approach, new[1].position - new.position)
        row.impulse += self.dt * new.force
        if gap > 0:
            row.common.energy_passed += self.dt * new.force * new[1].velocity
        cdef double duration = time - row.common.time.high
        cdef double inverse_mass = self.inverse_masses[gap] + self.inverse_masses[gap + 1]
        if new.potential > 0:
            if duration < longest_wait(self.contact_distance, self.epsilon, inverse_mass):
                return
            duration = INFINITY
        close_row(&self.log, row, duration, self.partner(self.ahead, gap), self.partner(self.ahead, gap + 1))
        self.rows[gap] = NULL

    cdef double observe(self, double time, double* row) noexcept nogil:
        """Between steps, a shorter step is taken on a copy. Return the energy's error."""
        cdef Site* sites = self.sites
        cdef Py_ssize_t index
        cdef PlacedWell* well
        cdef SampleColumns* columns = &self.columns
        cdef double now = self.progress.steps * self.dt
        if time > now * ROUNDING and self.step_ahead(time - now):
            sites = self.ahead
        row[columns.time], row[columns.system_energy] = time, 0
        for index in range(self.size - 1):
            if self.inverse_masses[index] > 0 and self.names[index] < 0:
                continue
            if self.names[index + 1] >= 0 or index == self.size - 2:
                row[columns.system_energy] += sites[index].potential
            if index > 0:
                row[columns.system_energy] += self.kinetic_energy(sites, index)
                row[columns.positions + self.names[index]] = sites[index].position
                row[columns.momenta + self.names[index]] = self.masses[index] * sites[index].velocity
        for index in range(self.well_count):
            well = &self.wells[index]
            row[columns.oscillator_position + index] = sites[well.site].position
            row[columns.oscillator_momentum + index] = self.masses[well.site] * sites[well.site].velocity
            row[columns.oscillator_energy + index] = self.kinetic_energy(sites, well.site)
            row[columns.oscillator_energy + index] += self.well_energy(sites, well)
            if columns.heat >= 0:
                row[columns.heat + index] = well.first_share - self.share(sites, well)
        if columns.work >= 0:
            row[columns.work] = 0
        if columns.pressure_integral >= 0:
            row[columns.pressure_integral] = mean_impulse(
                sites[0].impulse, self.names[1], sites[self.size - 2].impulse, self.names[self.size - 2]
            )
        row[columns.total_energy] = self.total_energy(sites)
        return row[columns.total_energy] - self.progress.initial_energy

    def run(self, double until, int64_t collisions, times, samples, rows, int64_t work):
        cdef const double* sample_times = <double*>address(times)
        cdef double* sample_rows = <double*>address(samples)
        cdef Py_ssize_t sampled = 0, wanted = min(len(times), len(samples))
        cdef int64_t spent = 0
        cdef StepProgress* progress = self.progress
        cdef double next_time, sample, error
        cdef bint done = False
        self.sample_error = 0
        if wanted:
            self.columns = column_offsets(samples.dtype)
        # One step can open a row for every gap.
        self.log = LogBuffer(NULL, self.size, 0, 0)
        if rows is not None:
            self.log = LogBuffer(<char*>address(rows), len(rows), 0, 0)
        with nogil:
            while not progress.failed and spent < MOVES_PER_WORK * work:
                if self.log.count + self.size > self.log.capacity:
                    break
                spent += self.size
                next_time = (progress.steps + 1) * self.dt
                if progress.collisions >= collisions:
                    until = min(until, progress.reached)
                sample = sample_times[sampled] if sampled < wanted else INFINITY
                if sample <= until and sample * ROUNDING < next_time:
                    error = self.observe(sample, sample_rows + sampled * self.columns.width)
                    self.sample_error = max(self.sample_error, fabs(error))
                    progress.reached = max(progress.reached, sample)
                    sampled += 1
                elif until * ROUNDING < next_time:
                    progress.reached = until if progress.reached <= until * ROUNDING else progress.reached
                    done = True
                    break
                else:
                    self.step()
        self.log.rows = NULL
        return done, sampled, self.log.count, spent // MOVES_PER_WORK

    def refresh(self):
        cdef Py_ssize_t gap
        self.log = LogBuffer(NULL, 0, 0, 0)
        for gap in range(self.size):
            self.rows[gap] = NULL

    def close_rows(self, double until, int64_t work):
        """With no protocol, `until` is infinite."""
        cdef int64_t spent = 0
        with nogil:
            while self.log.open and spent < MOVES_PER_WORK * work and not self.progress.failed:
                self.step()
                spent += self.size
        return False

    def write_sample(self, sample):
        self.columns = column_offsets(sample.dtype)
        return self.observe(self.progress.reached, <double*>address(sample))

    def pending(self):
        return []

    @property
    def open_rows(self):
        return self.log.open

    @property
    def time(self):
        return self.progress.reached

    @property
    def collisions(self):
        return self.progress.collisions

    @property
    def steps(self):
        return self.progress.steps

    @property
    def initial_energy(self):
        return self.progress.initial_energy

    @property
    def largest_error(self):
        return self.progress.largest_error

    @property
    def failure(self):
        if self.progress.failed:
            return f"run.dt = {self.dt:g} is too large: the energy is off by half, or bodies pass each other"
        return None

    @property
    def dead_end(self):
        return self.probe() if self.progress.collisions == 0 else None

    @property
    def time_in_range(self):
        if not self.state["sites"]["potential"].any():
            return 0.0
        return self.progress.reached - self.progress.last_entry
