"""The engine for Coupled, NoseHoover and Nose: fixed steps of a compiled splitting."""

import math
from collections.abc import Mapping, Sequence
from time import perf_counter

import numpy as np

from mdlog.arrays import Array
from mdlog.engines.base import NO_TIMES, Energy, Histogram, PendingEvent, Slice, Snapshot
from mdlog.engines.settings import Settings
from mdlog.engines.smooth.crew import Crew, Fault
from mdlog.engines.smooth.histograms import Histograms
from mdlog.engines.smooth.kernels import program_of
from mdlog.engines.smooth.leg import Buffers, Layout, Leg
from mdlog.engines.smooth.minimum import find_minimum
from mdlog.engines.smooth.starts import initial_state, tolerances
from mdlog.engines.smooth.stepper import Cause, Column, Row, locate
from mdlog.errors import InputError
from mdlog.models.formulas.parser import formula_text, parse
from mdlog.models.nose import NoseHoover
from mdlog.models.smooth import SmoothModel
from mdlog.models.state import State

_SLICE_SECONDS = 0.04
# Operations, on one replica, between two checks of the energy. A check cannot be interrupted.
_MOST_UNCHECKED_WORK = 2e9
_MOST_STEPS = 2**50

_CAUSES = {
    Cause.NO_CONVERGENCE: "the implicit step for g(x, p) did not converge: dt = {dt:g} is too large",
    Cause.NOT_FINITE: (
        "the force or the energy turns NaN or infinite in the next step, from x = {x}: either a formula is "
        "undefined there, or dt = {dt:g} is too large"
    ),
    Cause.ENERGY_LOST: (
        "the energy error passes {tolerance:.3g} in the next step: dt = {dt:g} is too large for the forces "
        "near x = {x}"
    ),
    Cause.TANGENT_NOT_FINITE: "the tangent map for the Lyapunov exponent turns NaN or infinite near x = {x}",
}


class SmoothEngine:
    """Follows `Engine`. The trajectory stays on its grid of dt, and other times are reached on a copy."""

    collisions = 0

    def __init__(self, model: SmoothModel, starts: Sequence[State], settings: Settings) -> None:
        assert settings.dt is not None
        particles, dimensions, section = len(model.masses), model.thermostat.size, None
        if settings.section is not None:
            variables = {"x": particles, "p": particles, "X": dimensions, "P": dimensions}
            text = formula_text("run.section", settings.section)
            section = parse("run.section", text, variables, model.system.constants)
            if not section.variables():
                raise InputError(f"run.section = {text!r} is a constant, so it has no crossings")
        program = program_of(model, settings.lyapunov, section)
        scheme = program.dynamics.schemes[settings.order]
        work = program.operations * len(scheme.inner) * len(starts)
        self._layout = layout = Layout(
            replicas=len(starts),
            particles=particles,
            dimensions=dimensions,
            dt=settings.dt,
            check_steps=next((steps for steps in (100, 10) if steps * work <= _MOST_UNCHECKED_WORK), 1),
            histogram_steps=settings.histogram_steps,
            lyapunov=bool(settings.lyapunov),
            section=section is not None,
            energy_wanders=isinstance(model, NoseHoover),
        )
        self._state = initial_state(model, layout, starts)
        self._buffers, self._crew = Buffers(layout), Crew(program, scheme, layout, settings.threads)
        self.tables = dict.fromkeys(["samples", "section"][: 1 + layout.section], self._buffers.dtype)
        self.time, self.steps = 0.0, 0
        # The last check known to pass, which may lie ahead, and how many steps make a slice.
        self._checked, self._pace = 0, max(1.0, _SLICE_SECONDS * 1e9 / self._crew.step_cost)

        self._present = self._view("the energy overflows at the start: choose other units")
        minimum = find_minimum(model, starts)
        system, total = self._column(Column.SYSTEM_ENERGY), self._column(Column.TOTAL_ENERGY)
        self._state[:, Row.INITIAL_ENERGY] = self._state[:, Row.REFERENCE_ENERGY] = total
        self._state[:, Row.TOLERANCE] = tolerances(model, layout, system, total - system, minimum.energy)
        self._histograms = Histograms(model, layout, minimum)

    def advance(self, until: float, *, collisions: int | None, sample_times: Array, log: bool) -> Slice:
        if collisions is not None:
            raise InputError("a smooth model has no collisions: give run.time in place of run.collisions")
        began, layout = perf_counter(), self._layout
        if _MOST_STEPS * layout.dt < until < math.inf:
            raise InputError(
                f"a time of {until:g} is past the limit of {_MOST_STEPS:.2g} steps of {layout.dt:g}"
            )
        budget = min(int(self._pace), self._buffers.most_steps)
        stop = self.steps + budget
        # Ending on a check saves looking ahead to it.
        stop -= stop % layout.check_steps if budget >= layout.check_steps else 0
        reach = min(until, stop * layout.dt)
        # A sample costs about a step, and there may be many to a step.
        most_samples = min(len(self._buffers.samples), int(self._pace))
        if len(sample_times) > most_samples:
            reach = min(reach, float(sample_times[most_samples - 1]))

        leg, fault = self._travel(max(reach, self.time), np.ascontiguousarray(sample_times, float))
        self._histograms.add(leg.counted, self._crew)
        self._state, self._present, self.time, self.steps = leg.new, leg.present, leg.until, leg.stop
        if leg.stop == stop:
            self._pace = max(1.0, budget * min(4.0, _SLICE_SECONDS / max(perf_counter() - began, 1e-6)))

        rows = {"samples": leg.sample_rows()}
        if layout.section:
            rows["section"] = leg.crossing_rows()
        failure = self._describe(fault) if fault else None
        return Slice(rows, len(leg.sample_times), done=not fault and self.time >= until, failure=failure)

    def _travel(self, until: float, sample_times: Array) -> tuple[Leg, Fault | None]:
        """A leg that ends at `until`, or else at the last good step, with the fault that follows it.

        Steps are checked at fixed multiples, and no step is accepted before the check that follows it has
        passed. Only a check that fails is traced back. So a fault falls on the same step in any slicing.
        """
        dt, interval = self._layout.dt, self._layout.check_steps
        whole, rest = locate(until, dt)
        needed = whole + (rest > 0)
        check = -(-needed // interval) * interval
        leg = self._leg(until, sample_times, scout=check if check > self._checked else 0)
        fault = self._crew.run(leg)
        if fault is None:
            self._checked = max(self._checked, check)
        blocking = None
        while fault:
            fault = self._trace(fault)
            if fault.step <= needed:
                blocking, until = fault, max(self.time, (fault.step - 1) * dt)
            leg = self._leg(until, sample_times)
            fault = self._crew.run(leg)
        return leg, blocking

    def _trace(self, fault: Fault) -> Fault:
        """The first bad step since the last check that passed."""
        interval = self._layout.check_steps
        passed = (fault.step - 1) // interval * interval
        state, steps = self._state, self.steps
        while steps < fault.step:
            stop = min(fault.step, steps + self._buffers.most_steps)
            leg = Leg(
                self._layout, self._buffers, state, steps, stop * self._layout.dt, NO_TIMES, careful=passed
            )
            if first := self._crew.run(leg):
                return first
            state, steps = leg.new, stop
        return fault

    def _leg(self, until: float, sample_times: Array, *, scout: int = 0) -> Leg:
        times = sample_times[
            : min(sample_times.searchsorted(until, side="right"), len(self._buffers.samples))
        ]
        return Leg(self._layout, self._buffers, self._state, self.steps, until, times, scout=scout)

    def _view(self, complaint: str) -> Array:
        leg = self._leg(self.time, NO_TIMES)
        if self._crew.run(leg):
            raise InputError(complaint)
        return leg.present

    def _describe(self, fault: Fault) -> str:
        positions = self._present[fault.replica, : self._layout.particles]
        cause = _CAUSES[fault.cause].format(
            dt=self._layout.dt,
            x=", ".join([f"{x:.6g}" for x in positions[:6]] + ["..."] * (len(positions) > 6)),
            tolerance=self._state[fault.replica, Row.TOLERANCE],
        )
        return f"in replica {fault.replica}, {cause}" if self._layout.ensemble else cause

    def _column(self, column: Column) -> Array:
        return self._present[:, self._layout.coordinates + column]

    def states(self) -> list[State]:
        count, size = self._layout.particles, self._layout.dimensions
        x, p, X, P, _ = np.split(self._present, np.cumsum([count, count, size, size]), axis=1)
        return [State(x[k], p[k], X[k], P[k], self.time) for k in range(self._layout.replicas)]

    def energy(self) -> Energy:
        initial, current = self._state[:, Row.INITIAL_ENERGY].copy(), self._column(Column.TOTAL_ENERGY).copy()
        return Energy(
            initial, current, np.maximum(self._state[:, Row.LARGEST_ERROR], np.abs(current - initial))
        )

    def pending(self) -> list[PendingEvent]:
        return []

    def histograms(self) -> Mapping[str, Histogram]:
        return self._histograms.results()

    def lyapunov(self) -> Array | None:
        if not self._layout.lyapunov:
            return None
        growth = (
            self._state[:, Row.DOUBLINGS] * math.log(2) + np.log(self._column(Column.SQUARED_TANGENT)) / 2
        )
        return growth / self.time if self.time else np.zeros_like(growth)

    def snapshot(self) -> Snapshot:
        """Its arrays are shared with the engine, which never writes to them again."""
        clock = {"time": np.array(self.time), "steps": np.array(self.steps, np.int64)}
        return {**clock, "state": self._state, **self._histograms.snapshot()}

    def restore(self, snapshot: Snapshot) -> None:
        def require(shapes: Mapping[str, tuple[int, ...]]) -> None:
            for key, shape in shapes.items():
                array = snapshot.get(key)
                if array is None or array.shape != shape or array.dtype.kind not in "if":
                    raise InputError(f"the saved state does not fit this model and its settings (at {key!r})")
                if not np.isfinite(array).all():
                    raise InputError(f"the saved state is damaged: {key!r} is not finite")

        require({"time": (), "steps": (), "state": self._state.shape})
        time, steps, dt = float(snapshot["time"]), int(snapshot["steps"]), self._layout.dt
        if not 0 <= time <= _MOST_STEPS * dt or locate(time, dt)[0] != steps:
            raise InputError(
                f"the saved state does not fit dt = {dt:g}: it has {steps} steps in time {time:g}"
            )
        ticks = steps // self._layout.histogram_steps
        snapshot = self._histograms.completed(snapshot, ticks)
        require(self._histograms.shapes(ticks))
        leg = Leg(
            self._layout, self._buffers, np.array(snapshot["state"], float, order="C"), steps, time, NO_TIMES
        )
        if self._crew.run(leg):
            raise InputError("the saved state is damaged: its energy is not finite")
        self._state, self._present, self.time, self.steps, self._checked = (
            leg.new,
            leg.present,
            time,
            steps,
            0,
        )
        self._histograms.restore(snapshot, ticks)
