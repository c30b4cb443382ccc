"""An engine together with the last point to which it is committed.

Ctrl-C can arrive between any two bytecodes. So progress counts only once a new RestartPoint is stored, which
is one assignment, and an engine that has changed without a commit is put back before anyone sees it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from mdlog.engines.base import NO_TIMES, Energy, Engine
from mdlog.engines.integrators import integrator_of, make_engine, resolved
from mdlog.engines.settings import Settings
from mdlog.errors import InputError
from mdlog.models.model import Model
from mdlog.models.state import State
from mdlog.progress import stage
from mdlog.running.checkpoint import Checkpoint, RestartPoint


class RevertibleEngine:
    """Change it through `to_change` and then `commit`, and the change happens whole or not at all."""

    def __init__(self, model: Model, origins: Sequence[State], settings: Settings) -> None:
        self.model, self.settings = model, resolved(model, settings)
        self.origins = tuple(map(model.own_state, origins))
        if len({start.time for start in self.origins}) > 1:
            raise InputError("the replicas of an ensemble must start at the same time")
        compiled = integrator_of(model, settings).compiled
        with stage("compiling the model" if compiled else "setting up the box"):
            self._engine = make_engine(model, [_at(start, 0.0) for start in self.origins], settings)
        self._unmoved = self._engine.snapshot()
        self._uncommitted = False
        self.origin = self.origins[0].time
        self.initial_energy = self._engine.energy().initial.copy()
        self.point = RestartPoint({}, np.zeros(len(self.origins)))
        # The states last asked for, with their snapshot. A large ensemble's take a while to build.
        self._known_states = self.point.snapshot, self.origins

    @property
    def time(self) -> float:
        return self.origin + self.point.elapsed

    def to_read(self) -> Engine:
        """The engine, standing at the point, to be read."""
        if self._uncommitted:
            self._engine.restore(self.point.snapshot or self._unmoved)
            self._uncommitted = False
        return self._engine

    def to_change(self) -> Engine:
        """The engine, standing at the point, to be changed. The change is undone unless a commit follows."""
        engine = self.to_read()
        self._uncommitted = True
        return engine

    def commit(self, point: RestartPoint) -> None:
        """Accept the point of where the changed engine now stands."""
        self.point = point
        self._uncommitted = False

    def begin_run(self, tables: Iterable[str]) -> None:
        self.point = replace(self.point, rows=dict.fromkeys(tables, 0), finished=False, failure=None)

    def restore(self, point: RestartPoint) -> None:
        """Go to the point of another engine of the same set-up."""
        self.to_change().restore(point.snapshot or self._unmoved)
        self.commit(point)

    def look_ahead(self, until: float, collisions: int) -> tuple[float, int]:
        """Look ahead, to `until` or by so many collisions: the time that takes, and the collisions met."""
        engine, point = self.to_change(), self.point
        while True:
            piece = engine.advance(
                until, collisions=point.collisions + collisions, sample_times=NO_TIMES, log=False
            )
            if piece.done or piece.failure:
                return engine.time - point.elapsed, engine.collisions - point.collisions

    def states(self) -> tuple[State, ...]:
        if not self.point.snapshot:
            return self.origins
        snapshot, time = self.point.snapshot, self.time
        if self._known_states[0] is not snapshot:
            self._known_states = snapshot, tuple(_at(state, time) for state in self.to_read().states())
        return self._known_states[1]

    def checkpoint(self) -> Checkpoint:
        engine, point = self.to_read(), self.point
        initial, current, largest_error = engine.energy()
        energy = Energy(initial.copy(), current.copy(), np.maximum(largest_error, point.sample_error))
        return Checkpoint(point, self.states(), energy, dict(engine.histograms()), engine.lyapunov())


def _at(state: State, time: float) -> State:
    return state if state.time == time else replace(state, time=time)
