"""The box behind the Engine protocol."""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array
from mdlog.engines.base import Energy, Histogram, PendingEvent, Slice, Snapshot, sample_dtype
from mdlog.engines.box import replica
from mdlog.engines.box.core import EventCore
from mdlog.engines.box.layout import lay_out
from mdlog.engines.box.replica import SLICE_WORK, Core
from mdlog.engines.box.rows import collision_dtype
from mdlog.engines.box.verlet import VerletCore
from mdlog.engines.settings import Settings
from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.models.state import State

# The most output of one slice.
_SAMPLE_BYTES = 4 << 20
_LOG_ROWS = 1 << 15
# A slice has a cost for each replica, so a large ensemble takes this many samples in one, if they fit.
_FEWEST_ENSEMBLE_SAMPLES = 16
_ENSEMBLE_SAMPLE_BYTES = 64 << 20


def make_box_engine(box: Box, starts: Sequence[State], settings: Settings) -> "BoxEngine":
    for start in starts:
        box.check_state(start)
    if len(starts) == 1:
        return BoxEngine(box, starts, settings)
    from mdlog.engines.box.ensemble import BoxEnsemble

    return BoxEnsemble(box, starts, settings)


def _make_core(box: Box, start: State, settings: Settings) -> Core:
    layout = lay_out(box, start)
    if settings.dt is None:
        return EventCore(layout)
    return VerletCore(layout, settings.dt, cache(lambda: replica.find_dead_end(EventCore(layout), box)))


class BoxEngine:
    """One trajectory. BoxEnsemble extends it to many."""

    def __init__(self, box: Box, starts: Sequence[State], settings: Settings) -> None:
        self._box = box
        self._cores = [_make_core(box, start, settings) for start in starts]
        # NumPy joins plain bytes far faster than records.
        self._bytes = {
            name: [core.state[name].view(np.uint8) for core in self._cores] for name in self._cores[0].state
        }
        particles, ensemble = len(box.masses), len(starts) > 1
        self._sample_dtype = sample_dtype(particles, ensemble=False)
        self._row_dtype = collision_dtype(hard=box.hard)
        self.tables: Mapping[str, np.dtype] = {
            "samples": sample_dtype(particles, ensemble=ensemble),
            "collisions": collision_dtype(hard=box.hard, ensemble=ensemble),
        }

    @property
    def time(self) -> float:
        return self._cores[0].time

    @property
    def collisions(self) -> int:
        return min(core.collisions for core in self._cores)

    @property
    def steps(self) -> int:
        return self._cores[0].steps

    def advance(self, until: float, *, collisions: int | None, sample_times: Array, log: bool) -> Slice:
        self._check_reachable(until, collisions)
        [core], bodies = self._cores, len(self._box.masses) + 3
        times, limit = self._times_that_fit(sample_times, until)
        samples = np.empty(len(times), self._sample_dtype)
        rows = np.empty(_LOG_ROWS + bodies, self._row_dtype) if log else None
        done, sampled, logged, _ = core.run(
            limit, replica.target_count(collisions), times, samples, rows, SLICE_WORK + bodies
        )
        replica.complete_rows(core)
        done = done and (limit == until or core.collisions >= replica.target_count(collisions))
        tables = {"samples": samples[:sampled]} | ({} if rows is None else {"collisions": rows[:logged]})
        return Slice(tables, sampled, done and not core.failure, core.failure)

    def _times_that_fit(self, sample_times: Array, until: float) -> tuple[Array, float]:
        """The sample times that one slice has room for, and how far it may go without passing over others."""
        size = self._sample_dtype.itemsize * len(self._cores)
        room = max(_SAMPLE_BYTES // size, 1)
        if len(self._cores) > 1:
            room = max(room, min(_FEWEST_ENSEMBLE_SAMPLES, _ENSEMBLE_SAMPLE_BYTES // size))
        times = np.ascontiguousarray(sample_times[:room], dtype=float)
        return times, until if len(times) == len(sample_times) else min(until, times[-1])

    def _check_reachable(self, until: float, collisions: int | None) -> None:
        for core in self._cores if until == math.inf else ():
            waiting = core.collisions < replica.target_count(collisions) and not core.failure
            if waiting and (cause := replica.why_stuck(core, self._box)):
                raise InputError(f"the collision count cannot be reached: after {core.collisions}, {cause}")

    def _look(self) -> NDArray[np.void]:
        samples = np.empty(len(self._cores), self._sample_dtype)
        for place, core in enumerate(self._cores):
            core.look(samples[place : place + 1])
        return samples

    def states(self) -> list[State]:
        singular, time, samples = self._box.oscillator.singular, self.time, self._look()
        own = (samples[f"oscillator_{name}"].tolist() for name in ("position", "momentum", "energy"))
        return [
            State(x, p, X, P, time, energy if singular else None)
            for x, p, X, P, energy in zip(samples["positions"], samples["momenta"], *own, strict=True)
        ]

    def energy(self) -> Energy:
        initial = np.array([core.initial_energy for core in self._cores])
        current = self._look()["total_energy"].copy()
        audited = [core.largest_error for core in self._cores]
        return Energy(initial, current, np.maximum(audited, np.abs(current - initial)))

    def pending(self) -> list[PendingEvent]:
        return [
            PendingEvent(*event, place) for place, core in enumerate(self._cores) for event in core.pending()
        ]

    def histograms(self) -> Mapping[str, Histogram]:
        return {}

    def lyapunov(self) -> None:
        return None

    def snapshot(self) -> Snapshot:
        return {
            name: np.concatenate(self._bytes[name]).view(model.dtype).reshape(len(self._cores), *model.shape)
            for name, model in self._cores[0].state.items()
        }

    def restore(self, snapshot: Snapshot) -> None:
        for name, model in self._cores[0].state.items():
            found = snapshot.get(name)
            if found is None or found.dtype != model.dtype or found.shape != (len(self._cores), *model.shape):
                raise InputError(
                    f"the checkpoint does not fit this box: {name!r} is missing or has another size"
                )
        for name, targets in self._bytes.items():
            saved = np.ascontiguousarray(snapshot[name]).view(np.uint8)
            for target, source in zip(targets, saved, strict=True):
                target[...] = source
        try:
            for core in self._cores:
                core.refresh()
        except ValueError as error:
            raise InputError(f"the checkpoint is damaged: {error}") from None
