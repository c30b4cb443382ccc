"""The engine for a System, with any thermostat or none: fixed steps of a compiled splitting."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from mdlog.arrays import Array, Rows
from mdlog.engines.base import (
    NO_TIMES,
    Energy,
    Histogram,
    Ledger,
    Outlook,
    PendingEvent,
    Slice,
    Snapshot,
    sample_dtype,
)
from mdlog.engines.settings import Settings
from mdlog.engines.smooth.driving import Drive, restarted, with_ledger
from mdlog.engines.smooth.dynamics.adaptive import adaptive_dynamics
from mdlog.engines.smooth.dynamics.base import Dynamics
from mdlog.engines.smooth.dynamics.collocation import CollocationDynamics
from mdlog.engines.smooth.dynamics.coupled import CoupledDynamics
from mdlog.engines.smooth.dynamics.isolated import IsolatedDynamics
from mdlog.engines.smooth.dynamics.nose import NoseDynamics, NoseHooverDynamics
from mdlog.engines.smooth.dynamics.variable import VariableDynamics
from mdlog.engines.smooth.grid import locate
from mdlog.engines.smooth.histograms import Histograms
from mdlog.engines.smooth.kernels import Program, program_of
from mdlog.engines.smooth.minimum import Minimum, find_minimum
from mdlog.engines.smooth.pool import Fault, StepperPool
from mdlog.engines.smooth.rows import AdaptiveRow, FaultCause, Observed, StateRow
from mdlog.engines.smooth.scales import first_tangent
from mdlog.engines.smooth.segment import OutputBuffers, Segment, StepperSetup
from mdlog.engines.smooth.state_fields import StateFields
from mdlog.errors import InputError
from mdlog.models.formulas.expression import Expression
from mdlog.models.formulas.parser import formula_text, parse
from mdlog.models.model import Kind
from mdlog.models.smooth import SystemModel
from mdlog.models.state import State
from mdlog.models.step import Step

_SLICE_SECONDS = 0.04
# Operations, on one replica, between two checks of the energy. A check cannot be interrupted.
_MOST_UNCHECKED_WORK = 2e9
# Operations in a segment of adaptive steps, after which a shorter one is tried, so that Ctrl-C is heard.
_MOST_SEGMENT_WORK, _LEAST_SEGMENT_STEPS = 2e9, 100
_CHECK_STEPS = (100, 10, 1)
_MOST_STEPS = 2**50
# From one slice to the next, and a guess for the first.
_MOST_GROWTH, _OPERATIONS_PER_SECOND = 4.0, 1e9
# An error of this share of the energy at play is no longer an approximation of anything.
_TOLERATED_SHARE = 0.25
_MOST_NAMED_POSITIONS = 6

_DYNAMICS: dict[tuple[str | None, Kind], Callable[[Any, bool], Dynamics]] = {
    ("splitting", Kind.COUPLED): CoupledDynamics,
    ("splitting", Kind.NOSE_HOOVER): NoseHooverDynamics,
    ("splitting", Kind.NOSE): NoseDynamics,
    ("splitting", Kind.ISOLATED): IsolatedDynamics,
    ("adaptive", Kind.COUPLED): adaptive_dynamics,
    ("variable", Kind.COUPLED): VariableDynamics,
}

_CAUSES = {
    FaultCause.NO_CONVERGENCE: "an implicit step did not converge: dt = {dt:g} is too large",
    FaultCause.NOT_FINITE: (
        "the force or the energy turns NaN or infinite in the next step, from x = {x}: either a formula is "
        "undefined there, or dt = {dt:g} is too large"
    ),
    FaultCause.ENERGY_LOST: (
        "the energy error passes {tolerance:.3g} in the next step: dt = {dt:g} is too large for the forces "
        "near x = {x}"
    ),
    FaultCause.TANGENT_NOT_FINITE: "the Lyapunov exponent's tangent map turns NaN or infinite near x = {x}",
    FaultCause.STEPS_TOO_SHORT: (
        "the oscillator keeps so close to the well's centre that each dt takes a million steps. Start with "
        "more energy, or give the oscillator more dimensions, so that its orbit is wider"
    ),
}


class SmoothEngine:
    """Follows `Engine`. The trajectory stays on its grid of dt, and other times are reached on a copy.

    Only a step of kT moves the grid. The first one also changes over to kernels that read kT from the state.
    """

    collisions = 0

    def __init__(self, model: SystemModel, starts: Sequence[State], settings: Settings) -> None:
        assert settings.dt is not None
        self._model, self._starts, self._settings = model, starts, settings
        self._section = section = _section(model, settings)
        program = self._program(driven=False)
        scheme = program.dynamics.schemes[settings.order]
        work = program.operations * len(scheme.inner) * len(starts)
        self._setup = setup = StepperSetup(
            replicas=len(starts),
            shapes=model.shapes,
            dt=settings.dt,
            check_steps=next((steps for steps in _CHECK_STEPS if steps * work <= _MOST_UNCHECKED_WORK), 1),
            histogram_steps=settings.histogram_steps,
            lyapunov=bool(settings.lyapunov),
            section=section is not None,
            energy_drifts=program.dynamics.energy_drifts,
            adaptive=program.dynamics.adaptive,
            paced=program.dynamics.paced,
        )
        self._failure_advice = program.dynamics.failure_advice
        self._fields = StateFields(setup)
        self._state = np.zeros((setup.replicas, setup.rows))
        named = self._fields.named(self._state)
        for replica, start in enumerate(starts):
            model.check_state(start)
            self._state[replica, self._fields.coordinates] = program.dynamics.integrated(start)
            for name, value in program.dynamics.auxiliary_values(start).items():
                named[name][replica] = value
        if setup.lyapunov:
            self._state[:, self._fields.tangent] = first_tangent(model)
        self._buffers, self._pool = (
            OutputBuffers(setup),
            StepperPool(program, scheme, setup, settings.threads),
        )
        self._pools = {False: self._pool}
        self.tables = dict.fromkeys(["samples", "section"][: 1 + setup.section], self._buffers.dtype)
        self.time, self._grid_steps = 0.0, 0
        # The last check known to pass, which may lie ahead, and how many steps make a slice.
        self._checked = 0
        self._slice_steps = max(1.0, _SLICE_SECONDS * _OPERATIONS_PER_SECOND / self._pool.step_cost)

        segment = Segment(setup, self._buffers, self._state, 0, 0.0, NO_TIMES)
        if self._pool.run(segment):
            raise InputError("the energy overflows at the start: choose other units")
        self._present = segment.present
        self._first_thermal = thermal = model.thermal_scale(starts)
        minimum = find_minimum(model, starts, thermal)
        system, total = self._column(Observed.SYSTEM_ENERGY), self._column(Observed.TOTAL_ENERGY)
        self._state[:, StateRow.INITIAL_ENERGY] = self._state[:, StateRow.REFERENCE_ENERGY] = total
        # The system's energy above its minimum, the size of the rest, and the thermal energy.
        at_play = system - minimum.energy + np.abs(total - system) + setup.coordinates / 2 * thermal
        self._state[:, StateRow.TOLERANCE] = self._first_tolerance = _TOLERATED_SHARE * at_play
        self._first_system_energy, self._thermostats = system.copy(), len(model.thermostats)
        self._histograms = Histograms(model, setup, minimum, thermal)
        self._drive = Drive(total.copy(), np.zeros(setup.replicas))
        # By the number of times that kT has doubled.
        self._minima: dict[int, Minimum] = {0: minimum}

    def _program(self, *, driven: bool) -> Program:
        dynamics = _DYNAMICS[self._settings.integrator, self._model.kind]
        if self._settings.order in CollocationDynamics.schemes:
            dynamics = CollocationDynamics
        return program_of(dynamics, self._model, bool(self._settings.lyapunov), self._section, driven)

    def _stepping(self, *, driven: bool) -> tuple[StepperSetup, StateFields, StepperPool]:
        setup = replace(self._setup, driven=driven)
        if driven not in self._pools:
            program = self._program(driven=driven)
            scheme = program.dynamics.schemes[self._settings.order]
            self._pools[driven] = StepperPool(program, scheme, setup, self._settings.threads)
        return setup, StateFields(setup), self._pools[driven]

    def _time_of(self, step: int) -> float:
        return self._drive.origin + step * self._setup.dt

    @property
    def steps(self) -> int:
        if self._setup.adaptive:
            return int(self._state[:, self._setup.first_adaptive_row + AdaptiveRow.STEPS_TAKEN].max())
        return self._drive.earlier_steps + self._grid_steps

    def advance(self, until: float, *, collisions: int | None, sample_times: Array, log: bool) -> Slice:
        if collisions is not None:
            raise InputError("a smooth model has no collisions: give run.time in place of run.collisions")
        began, setup = perf_counter(), self._setup
        if _MOST_STEPS * setup.dt < until < math.inf:
            raise InputError(
                f"a time of {until:g} is past the limit of {_MOST_STEPS:.2g} steps of {setup.dt:g}"
            )
        budget = min(int(self._slice_steps), self._buffers.most_steps)
        stop = self._grid_steps + budget
        # Ending on a check saves looking ahead to it.
        stop -= stop % setup.check_steps if budget >= setup.check_steps else 0
        reach = min(until, self._time_of(stop))
        # A sample costs about a step, and there may be many to a step.
        most_samples = min(len(self._buffers.samples), int(self._slice_steps))
        if len(sample_times) > most_samples:
            reach = min(reach, float(sample_times[most_samples - 1]))

        run = self._run_adaptive_segment if setup.adaptive else self._run_segment
        segment, fault = run(max(reach, self.time), np.ascontiguousarray(sample_times, float))
        self._histograms.add(segment.counted, self._pool)
        self._state, self._present, self.time, self._grid_steps = (
            segment.new,
            segment.present,
            segment.until,
            segment.stop,
        )
        if segment.stop == stop:
            self._slice_steps = max(
                1.0, budget * min(_MOST_GROWTH, _SLICE_SECONDS / max(perf_counter() - began, 1e-6))
            )

        rows = {"samples": segment.sample_rows()}
        if setup.section:
            rows["section"] = self._after_held(segment.crossing_rows())
            self._drive = self._drive._replace(crossings=None)
        if (dtype := self.tables["samples"]) != self._buffers.dtype:
            rows["samples"] = with_ledger(rows["samples"], dtype, self._drive.work, self._first_system_energy)
        failure = self._describe(fault) if fault else None
        energies = rows["samples"]["total_energy"].reshape(-1, setup.replicas)
        error = np.abs(energies - self._state[:, StateRow.INITIAL_ENERGY]).max(axis=0, initial=0)
        return Slice(rows, len(segment.sample_times), not fault and self.time >= until, failure, error)

    def _run_segment(self, until: float, sample_times: Array) -> tuple[Segment, Fault | None]:
        """A segment that ends at `until`, or else at the last good step, with the fault that follows it.

        Steps are checked at fixed multiples, and no step is accepted before the check that follows it has
        passed. Only a check that fails is traced back. So a fault falls on the same step in any slicing.
        """
        dt, interval = self._setup.dt, self._setup.check_steps
        whole, rest = locate(until, dt, self._drive.origin)
        needed = whole + (rest > 0)
        check = -(-needed // interval) * interval
        segment = self._segment(until, sample_times, last_check=check if check > self._checked else 0)
        fault = self._pool.run(segment)
        if fault is None:
            self._checked = max(self._checked, check)
        blocking = None
        while fault:
            fault = self._trace(fault)
            if fault.step <= needed:
                blocking, until = fault, max(self.time, self._time_of(fault.step - 1))
            segment = self._segment(until, sample_times)
            fault = self._pool.run(segment)
        return segment, blocking

    def _run_adaptive_segment(self, until: float, sample_times: Array) -> tuple[Segment, Fault | None]:
        """Likewise for steps that each check themselves. It also ends early if they turn very short."""
        blocking = None
        while True:
            segment = self._segment(until, sample_times)
            brief = segment.stop - segment.start <= 1
            if not brief:
                segment.most_work = int(max(_MOST_SEGMENT_WORK / self._pool.step_cost, _LEAST_SEGMENT_STEPS))
            fault = self._pool.run(segment)
            if fault is None:
                return segment, blocking
            if fault.cause == FaultCause.TOO_MANY_CROSSINGS and brief:
                self._buffers.double_crossings()
            elif fault.cause in (FaultCause.TOO_MANY_CROSSINGS, FaultCause.TOO_MUCH_WORK):
                self._slice_steps = max(1.0, (segment.stop - segment.start) / _MOST_GROWTH**2)
                blocking, until = None, min(until, self._time_of(segment.start + int(self._slice_steps)))
            else:
                blocking, until = fault, max(self.time, self._time_of(fault.step - 1))

    def _trace(self, fault: Fault) -> Fault:
        """The first bad step since the last check that passed."""
        interval = self._setup.check_steps
        passed = (fault.step - 1) // interval * interval
        state, steps = self._state, self._grid_steps
        while steps < fault.step:
            stop = min(fault.step, steps + self._buffers.most_steps)
            segment = Segment(
                self._setup,
                self._buffers,
                state,
                steps,
                self._time_of(stop),
                NO_TIMES,
                origin=self._drive.origin,
                traced_from=passed,
            )
            if first := self._pool.run(segment):
                return first
            state, steps = segment.new, stop
        return fault

    def _segment(
        self, until: float, sample_times: Array, *, last_check: int = 0, closing: bool = False
    ) -> Segment:
        times = sample_times[
            : min(sample_times.searchsorted(until, side="right"), len(self._buffers.samples))
        ]
        return Segment(
            self._setup,
            self._buffers,
            self._state,
            self._grid_steps,
            until,
            times,
            origin=self._drive.origin,
            closing=closing,
            last_check=last_check,
        )

    def _describe(self, fault: Fault) -> str:
        positions = self._present[fault.replica, : self._setup.particles]
        named = [f"{x:.6g}" for x in positions[:_MOST_NAMED_POSITIONS]]
        cause = _CAUSES[fault.cause].format(
            dt=self._setup.dt,
            x=", ".join(named + ["..."] * (len(positions) > len(named))),
            tolerance=self._state[fault.replica, StateRow.TOLERANCE],
        )
        cause += self._failure_advice
        return f"in replica {fault.replica}, {cause}" if self._setup.ensemble else cause

    def _column(self, column: Observed) -> Array:
        return self._present[:, self._setup.coordinates + column]

    def states(self) -> list[State]:
        count, size = self._setup.particles, self._setup.dimensions
        x, p, X, P, _ = np.split(self._present, np.cumsum([count, count, size, size]), axis=1)
        return [State(x[k], p[k], X[k], P[k], self.time) for k in range(self._setup.replicas)]

    def energy(self) -> Energy:
        current = self._column(Observed.TOTAL_ENERGY).copy()
        error = np.abs(current - self._state[:, StateRow.INITIAL_ENERGY])
        largest = np.maximum(self._state[:, StateRow.LARGEST_ERROR], error)
        return Energy(self._drive.initial_energy.copy(), current, largest)

    def ledger(self) -> Ledger:
        heat = self._column(Observed.SYSTEM_ENERGY) - self._first_system_energy
        return Ledger(
            self._drive.work.copy(), heat[:, None][:, : self._thermostats], np.full(len(heat), np.nan)
        )

    def sample_work(self) -> None:
        self.tables["samples"] = sample_dtype(self._setup.shapes, ensemble=self._setup.ensemble, driven=True)

    def apply(self, step: Step) -> str | None:
        kT = self._fields.named(self._state)["kT"][0] if self._setup.driven else self._model.kT
        if step.kT is None or step.kT == kT:
            return None
        arrival = self._segment(self.time, NO_TIMES, closing=True)
        if fault := self._pool.run(arrival):
            return self._describe(fault)
        setup, fields, pool = self._stepping(driven=True)
        state = fields.assembled(restarted(self._setup, arrival, step.kT))
        departure = Segment(setup, self._buffers, state, 0, 0.0, NO_TIMES)
        if pool.run(departure):
            return f"the energy overflows at kT = {step.kT:g}: choose other units"

        total = departure.present[:, setup.coordinates + Observed.TOTAL_ENERGY]
        work = self._drive.work + (total - self._column(Observed.TOTAL_ENERGY))
        # This is also the E of Nosé's X (H - E) and of the adaptive s (H - E), which so stay at 0.
        expected = state[:, StateRow.INITIAL_ENERGY] = self._drive.initial_energy + work
        state[:, StateRow.REFERENCE_ENERGY] = total if setup.energy_drifts else expected
        # Not from the present energies, or each step would excuse the error before it.
        added = np.abs(work) + setup.coordinates / 2 * (step.kT - self._first_thermal)
        tolerance = self._first_tolerance + _TOLERATED_SHARE * added
        state[:, StateRow.TOLERANCE] = np.maximum(state[:, StateRow.TOLERANCE], tolerance)
        if setup.lyapunov:
            # The neighbouring trajectory has an E of its own.
            fields.named(state)["tangent_energy"][:] = departure.present[:, -1]

        partial = locate(self.time, setup.dt, self._drive.origin)[1] > 0
        crossings = self._crossings_so_far() if setup.section and partial else self._drive.crossings
        steps = self._drive.earlier_steps + self._grid_steps + partial
        self._drive = Drive(self._drive.initial_energy, work, self.time, steps, crossings)
        self._setup, self._fields, self._pool = setup, fields, pool
        self._state, self._present, self._grid_steps, self._checked = state, departure.present, 0, 0
        self._histograms = Histograms(self._model, setup, self._minimum(step.kT), step.kT)
        return None

    def _crossings_so_far(self) -> Rows | None:
        """Those not yet handed on. The ones since the last whole step are found by taking the next."""
        while True:
            segment = self._segment(self._time_of(self._grid_steps + 1), NO_TIMES)
            fault = self._pool.run(segment)
            if not fault or fault.cause != FaultCause.TOO_MANY_CROSSINGS:
                break
            self._buffers.double_crossings()
        found = segment.crossing_rows()
        rows = self._after_held(found[found["time"] <= self.time])
        return rows if len(rows) else None

    def _after_held(self, crossings: Rows) -> Rows:
        held = self._drive.crossings
        return crossings if held is None else np.concatenate([held, crossings])

    def _minimum(self, kT: float) -> Minimum:
        """For a kT within a factor √2, which places bins well enough and spares a ramp most searches."""
        doublings = round(math.log2(kT) - math.log2(self._first_thermal))
        if doublings not in self._minima:
            near = math.ldexp(self._first_thermal, doublings)
            self._minima[doublings] = find_minimum(self._model, self._starts, near)
        return self._minima[doublings]

    def expect(self, outlook: Outlook) -> None:
        """None of its rows depends on what is to come."""

    def pending(self) -> list[PendingEvent]:
        return []

    def histograms(self) -> Mapping[str, Histogram]:
        return self._histograms.results()

    def lyapunov(self) -> Array | None:
        if not self._setup.lyapunov:
            return None
        growth = (
            self._state[:, StateRow.DOUBLINGS] * math.log(2)
            + np.log(self._column(Observed.SQUARED_TANGENT)) / 2
        )
        return growth / self.time if self.time else np.zeros_like(growth)

    def snapshot(self) -> Snapshot:
        """Its arrays are shared with the engine, which never writes to them again."""
        clock = {"time": np.array(self.time), "steps": np.array(self._grid_steps, np.int64)}
        drive = self._drive.snapshot() if self._setup.driven else {}
        return {**clock, **self._fields.named(self._state), **drive, **self._histograms.snapshot()}

    def restore(self, snapshot: Snapshot) -> None:
        def require(shapes: Mapping[str, tuple[int, ...]]) -> None:
            for key, shape in shapes.items():
                array = snapshot.get(key)
                if array is None or array.shape != shape or array.dtype.kind not in "if":
                    raise InputError(f"the saved state does not fit this model and its settings (at {key!r})")
                if not np.isfinite(array).all():
                    raise InputError(f"the saved state is damaged: {key!r} is not finite")

        if "tangent" in snapshot and not self._setup.lyapunov:
            raise InputError("the saved state does not fit these settings: it has a tangent vector")
        setup, fields, pool = self._stepping(driven="kT" in snapshot)
        require({"time": (), "steps": (), **fields.shapes()})
        if setup.driven:
            require(Drive.shapes(snapshot, setup.replicas, self._buffers.dtype))
        drive = Drive.restored(snapshot, self._buffers.dtype)
        time, steps, dt = float(snapshot["time"]), int(snapshot["steps"]), self._setup.dt
        if not 0 <= drive.origin <= time <= _MOST_STEPS * dt or locate(time, dt, drive.origin)[0] != steps:
            raise InputError(
                f"the saved state does not fit dt = {dt:g}: it has {steps} steps in time {time:g}"
            )
        ticks = steps // self._setup.histogram_steps
        snapshot = self._histograms.completed(snapshot, ticks)
        require(self._histograms.shapes(ticks))
        state = fields.assembled(snapshot)
        state[:, StateRow.INITIAL_ENERGY] += drive.work
        segment = Segment(setup, self._buffers, state, steps, time, NO_TIMES, origin=drive.origin)
        if pool.run(segment):
            raise InputError("the saved state is damaged: its energy is not finite")
        self._setup, self._fields, self._pool, self._drive = setup, fields, pool, drive
        self._state, self._present, self.time, self._grid_steps, self._checked = (
            segment.new,
            segment.present,
            time,
            steps,
            0,
        )
        self._histograms.restore(snapshot, ticks)


def _section(model: SystemModel, settings: Settings) -> Expression | None:
    if settings.section is None:
        return None
    count, size = model.degrees_of_freedom, len(model.thermostat_masses)
    text = formula_text("run.section", settings.section)
    variables = dict.fromkeys("xp", count) | dict.fromkeys("XP" if size else "", size)
    section = parse("run.section", text, variables, model.system.constants)
    if not section.variables():
        raise InputError(f"run.section = {text!r} is a constant, so it has no crossings")
    return section
