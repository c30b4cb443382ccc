"""Compiled replicas behind the Engine protocol."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array
from mdlog.engines.base import Energy, Histogram, Ledger, Outlook, PendingEvent, Slice, Snapshot, sample_dtype
from mdlog.engines.events.records import with_replica
from mdlog.engines.events.replica import SLICE_WORK, EventSystem, Replica, complete_rows, target_count
from mdlog.engines.events.snapshots import ReplicaMemory, Structs, fill_from_snapshot, to_snapshot
from mdlog.errors import InputError
from mdlog.models.state import State
from mdlog.models.step import Step

# The most output of one slice.
_SAMPLE_BYTES = 4 << 20
_LOG_ROWS = 1 << 15
# A slice has a cost for each replica, so a large ensemble takes this many samples in one, if they fit.
_FEWEST_ENSEMBLE_SAMPLES = 16
_ENSEMBLE_SAMPLE_BYTES = 64 << 20


class EventEngine:
    """One trajectory. EventEnsemble extends it to many."""

    def __init__(self, system: EventSystem, replicas: Sequence[Replica]) -> None:
        self._system, self._replicas = system, replicas
        self._memory = ReplicaMemory([replica.state for replica in replicas])
        self._row_dtype = system.log_dtype
        self._outlook: Outlook = lambda later: (math.inf, None)
        self._choose_columns(driven=False)
        # For looking at the present.
        columns = sample_dtype(system.model.shapes, ensemble=False, driven=True).descr
        self._whole_dtype = np.dtype([*columns, ("pressure_integral", "<f8")])

    def _choose_columns(self, *, driven: bool) -> None:
        shapes, ensemble = self._system.model.shapes, len(self._replicas) > 1
        self._sample_dtype = sample_dtype(shapes, ensemble=False, driven=driven)
        self.tables: Mapping[str, np.dtype] = {
            "samples": sample_dtype(shapes, ensemble=ensemble, driven=driven),
            "collisions": with_replica(self._row_dtype) if ensemble else self._row_dtype,
        }

    def sample_work(self) -> None:
        self._choose_columns(driven=True)

    def expect(self, outlook: Outlook) -> None:
        self._outlook = outlook

    def apply(self, step: Step) -> str | None:
        failure = None
        for place, replica in enumerate(self._replicas):
            replica.apply(step)
            if replica.failure and not failure:
                failure = f"in replica {place}, " * (len(self._replicas) > 1) + replica.failure
        return failure

    @property
    def time(self) -> float:
        return self._replicas[0].time

    @property
    def collisions(self) -> int:
        return min(replica.collisions for replica in self._replicas)

    @property
    def steps(self) -> int:
        return self._replicas[0].steps

    def advance(self, until: float, *, collisions: int | None, sample_times: Array, log: bool) -> Slice:
        self._check_reachable(until, collisions)
        [replica], extra = self._replicas, self._system.snapshot_work
        times, limit = self._times_that_fit(sample_times, until)
        samples = np.empty(len(times), self._sample_dtype)
        rows = np.empty(_LOG_ROWS + extra + self._system.spare_rows, self._row_dtype) if log else None
        done, sampled, logged, _ = replica.run(
            limit, target_count(collisions), times, samples, rows, SLICE_WORK + extra
        )
        complete_rows(replica, self._outlook)
        done = done and (limit == until or replica.collisions >= target_count(collisions))
        tables = {"samples": samples[:sampled]} | ({} if rows is None else {"collisions": rows[:logged]})
        return Slice(tables, sampled, done and not replica.failure, replica.failure, replica.sample_error)

    def _times_that_fit(self, sample_times: Array, until: float) -> tuple[Array, float]:
        """The sample times that one slice has room for, and how far it may go without passing over others."""
        size = self._sample_dtype.itemsize * len(self._replicas)
        room = max(_SAMPLE_BYTES // size, 1)
        if len(self._replicas) > 1:
            room = max(room, min(_FEWEST_ENSEMBLE_SAMPLES, _ENSEMBLE_SAMPLE_BYTES // size))
        times = np.ascontiguousarray(sample_times[:room], dtype=float)
        return times, until if len(times) == len(sample_times) else min(until, times[-1])

    def _check_reachable(self, until: float, collisions: int | None) -> None:
        for replica in self._replicas if until == math.inf else ():
            waiting = replica.collisions < target_count(collisions) and not replica.failure
            if waiting and (cause := self._system.why_stuck(replica)):
                raise InputError(
                    f"the collision count cannot be reached: after {replica.collisions}, {cause}"
                )

    def _present(self) -> tuple[NDArray[np.void], Array]:
        """A row with every column for each replica, and its E - initial - work."""
        rows = np.empty(len(self._replicas), self._whole_dtype)
        errors = [each.write_sample(rows[place : place + 1]) for place, each in enumerate(self._replicas)]
        return rows, np.array(errors)

    def states(self) -> list[State]:
        with_energy, time, samples = self._system.states_hold_energy, self.time, self._present()[0]
        own = (samples[f"oscillator_{name}"].tolist() for name in ("position", "momentum", "energy"))
        return [
            State(x, p, X, P, time, energy if with_energy else None)
            for x, p, X, P, energy in zip(samples["positions"], samples["momenta"], *own, strict=True)
        ]

    def energy(self) -> Energy:
        initial = np.array([replica.initial_energy for replica in self._replicas])
        (samples, errors), audited = self._present(), [replica.largest_error for replica in self._replicas]
        return Energy(initial, samples["total_energy"].copy(), np.maximum(audited, np.abs(errors)))

    def ledger(self) -> Ledger:
        samples = self._present()[0]
        heat = samples["heat"].reshape(len(samples), len(self._system.model.thermostats))
        return Ledger(samples["work"].copy(), heat.copy(), samples["pressure_integral"].copy())

    def pending(self) -> list[PendingEvent]:
        return [
            PendingEvent(*event, place)
            for place, replica in enumerate(self._replicas)
            for event in replica.pending()
        ]

    def histograms(self) -> Mapping[str, Histogram]:
        return self._system.histograms(self._replicas)

    def lyapunov(self) -> None:
        return None

    def snapshot(self) -> Snapshot:
        return to_snapshot(self._memory.read(), self._system.fields)

    def restore(self, snapshot: Snapshot) -> None:
        structs = self._memory.read()
        fill_from_snapshot(structs, self._system.fields, snapshot)
        self._load(structs)

    def _load(self, structs: Structs) -> None:
        self._memory.write(structs)
        try:
            for replica in self._replicas:
                replica.refresh()
        except ValueError as error:
            raise InputError(f"the checkpoint is damaged: {error}") from None
