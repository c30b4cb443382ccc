"""The engine for a System, with any thermostat or none: its state, and the view of it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from mdlog.arrays import Array, Rows
from mdlog.engines.base import (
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
from mdlog.engines.smooth.faults import Fault
from mdlog.engines.smooth.grid import locate
from mdlog.engines.smooth.histograms import Histograms
from mdlog.engines.smooth.minimum import Minimum, find_minimum
from mdlog.engines.smooth.preparation import Preparation
from mdlog.engines.smooth.rows import AdaptiveRow, Observed, StateRow
from mdlog.engines.smooth.scales import first_tangent
from mdlog.engines.smooth.segment import GridPoint, StepperSetup
from mdlog.engines.smooth.state_fields import StateFields
from mdlog.errors import InputError
from mdlog.models.smooth import SystemModel
from mdlog.models.state import State
from mdlog.models.step import Step

_MOST_STEPS = 2**50
# An error of this share of the energy at play is no longer an approximation of anything.
_TOLERATED_SHARE = 0.25


class SmoothEngine:
    """Follows `Engine`. The trajectory stays on its grid of dt, and other times are reached on a copy.

    Only a step of kT moves the grid. The first one also changes over to kernels that read kT from the state.
    """

    collisions = 0

    def __init__(self, model: SystemModel, starts: Sequence[State], settings: Settings) -> None:
        self._model, self._starts = model, starts
        self._preparation = Preparation(model, settings, len(starts))
        self._slicer, dynamics = self._preparation.slicer(driven=False), self._preparation.dynamics
        setup, self._row_dtype = self._slicer.setup, self._slicer.buffers.dtype
        self.tables = dict.fromkeys(["samples", "section"][: 1 + setup.section], self._row_dtype)

        fields, state = StateFields(setup), np.zeros((setup.replicas, setup.rows))
        named = fields.named(state)
        for replica, start in enumerate(starts):
            model.check_state(start)
            state[replica, fields.coordinates] = dynamics.integrated(start)
            for name, value in dynamics.auxiliary_values(start).items():
                named[name][replica] = value
        if setup.lyapunov:
            state[:, fields.tangent] = first_tangent(model)
        self._point = GridPoint(state)
        segment, fault = self._slicer.look(self._point)
        if fault:
            raise InputError("the energy overflows at the start: choose other units")
        self._present = segment.present

        self._first_thermal = thermal = model.thermal_scale(starts)
        minimum = find_minimum(model, starts, thermal)
        system, total = self._column(Observed.SYSTEM_ENERGY), self._column(Observed.TOTAL_ENERGY)
        state[:, StateRow.INITIAL_ENERGY] = state[:, StateRow.REFERENCE_ENERGY] = total
        # The system's energy above its minimum, the size of the rest, and the thermal energy.
        at_play = system - minimum.energy + np.abs(total - system) + setup.coordinates / 2 * thermal
        state[:, StateRow.TOLERANCE] = self._first_tolerance = _TOLERATED_SHARE * at_play
        self._first_system_energy, self._thermostats = system.copy(), len(model.thermostats)
        self._histograms = Histograms(model, setup, minimum, thermal)
        self._drive = Drive(total.copy(), np.zeros(setup.replicas))
        # By the number of times that kT has doubled.
        self._minima: dict[int, Minimum] = {0: minimum}

    @property
    def _setup(self) -> StepperSetup:
        return self._slicer.setup

    @property
    def _state(self) -> Array:
        return self._point.state

    @property
    def time(self) -> float:
        return self._point.time

    @property
    def steps(self) -> int:
        if self._setup.adaptive:
            return int(self._state[:, self._setup.first_adaptive_row + AdaptiveRow.STEPS_TAKEN].max())
        return self._drive.earlier_steps + self._point.steps

    def advance(self, until: float, *, collisions: int | None, sample_times: Array, log: bool) -> Slice:
        if collisions is not None:
            raise InputError("a smooth model has no collisions: give run.time in place of run.collisions")
        setup = self._setup
        if _MOST_STEPS * setup.dt < until < math.inf:
            raise InputError(
                f"a time of {until:g} is past the limit of {_MOST_STEPS:.2g} steps of {setup.dt:g}"
            )
        segment, fault = self._slicer.next_slice(self._point, until, sample_times)
        self._histograms.add(segment.counted, self._slicer.pool)
        self._point, self._present = segment.end, segment.present

        rows = {"samples": segment.sample_rows()}
        if setup.section:
            rows["section"] = self._after_held(segment.crossing_rows())
            self._drive = self._drive._replace(crossings=None)
        if (dtype := self.tables["samples"]) != self._row_dtype:
            rows["samples"] = with_ledger(rows["samples"], dtype, self._drive.work, self._first_system_energy)
        failure = self._describe(fault) if fault else None
        energies = rows["samples"]["total_energy"].reshape(-1, setup.replicas)
        error = np.abs(energies - self._state[:, StateRow.INITIAL_ENERGY]).max(axis=0, initial=0)
        return Slice(rows, len(segment.sample_times), not fault and self.time >= until, failure, error)

    def _describe(self, fault: Fault) -> str:
        positions = self._present[fault.replica, : self._setup.particles]
        tolerance = self._state[fault.replica, StateRow.TOLERANCE]
        cause = fault.reason(self._setup.dt, positions, tolerance) + self._preparation.dynamics.failure_advice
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
        kT = StateFields(self._setup).named(self._state)["kT"][0] if self._setup.driven else self._model.kT
        if step.kT is None or step.kT == kT:
            return None
        arrival, fault = self._slicer.look(self._point, closing=True)
        if fault:
            return self._describe(fault)
        slicer = self._preparation.slicer(driven=True)
        setup, fields = slicer.setup, StateFields(slicer.setup)
        state = fields.assembled(restarted(self._setup, arrival, step.kT))
        point = GridPoint(state, time=self.time, origin=self.time)
        departure, fault = slicer.look(point)
        if fault:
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

        partial, held = locate(self.time, setup.dt, self._point.origin)[1] > 0, self._drive.crossings
        if setup.section and partial:
            crossings = self._after_held(self._slicer.crossings_since_last_step(self._point))
            held = crossings if len(crossings) else None
        steps = self._drive.earlier_steps + self._point.steps + partial
        self._drive = Drive(self._drive.initial_energy, work, steps, held)
        self._slicer, self._point, self._present = slicer, point, departure.present
        self._histograms = Histograms(self._model, setup, self._minimum(step.kT), step.kT)
        return None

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
        clock = {"time": np.array(self.time), "steps": np.array(self._point.steps, np.int64)}
        drive = self._drive.snapshot(self._point.origin) if self._setup.driven else {}
        return {
            **clock,
            **StateFields(self._setup).named(self._state),
            **drive,
            **self._histograms.snapshot(),
        }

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
        slicer = self._preparation.slicer(driven="kT" in snapshot)
        setup, fields = slicer.setup, StateFields(slicer.setup)
        require({"time": (), "steps": (), **fields.shapes()})
        if setup.driven:
            require(Drive.shapes(snapshot, setup.replicas, self._row_dtype))
        drive = Drive.restored(snapshot, self._row_dtype)
        time, steps, dt = float(snapshot["time"]), int(snapshot["steps"]), self._setup.dt
        origin = float(snapshot["grid_origin"]) if setup.driven else 0.0
        if not 0 <= origin <= time <= _MOST_STEPS * dt or locate(time, dt, origin)[0] != steps:
            raise InputError(
                f"the saved state does not fit dt = {dt:g}: it has {steps} steps in time {time:g}"
            )
        ticks = steps // self._setup.histogram_steps
        snapshot = self._histograms.completed(snapshot, ticks)
        require(self._histograms.shapes(ticks))
        state = fields.assembled(snapshot)
        state[:, StateRow.INITIAL_ENERGY] += drive.work
        segment, fault = slicer.look(GridPoint(state, steps, time, origin))
        if fault:
            raise InputError("the saved state is damaged: its energy is not finite")
        self._slicer, self._drive, self._point, self._present = slicer, drive, segment.end, segment.present
        self._histograms.restore(snapshot, ticks)
