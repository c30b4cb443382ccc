"""An engine together with the last point to which it is committed.

Ctrl-C can arrive between any two bytecodes. So progress counts only once a new Mark is stored, which is one
assignment, and an engine that has moved without a commit is put back before anyone sees it.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mdlog.arrays import Array
from mdlog.engines.base import NO_TIMES, Energy, Engine, Histogram, Snapshot
from mdlog.engines.integrators import make_engine, resolved
from mdlog.engines.settings import Settings
from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.models.model import Model
from mdlog.models.state import State
from mdlog.progress import stage


@dataclass(frozen=True, eq=False)
class Mark:
    """All that is needed to go on. Times and counts are from the simulation's origin."""

    # Empty for an engine that has not moved.
    snapshot: Snapshot
    # For each replica, the largest |E - initial| in any sample.
    sample_error: Array
    elapsed: float = 0.0
    collisions: int = 0
    steps: int = 0
    last_sample: float = -math.inf
    # Of the present run: the rows in each table, and how it ended.
    rows: Mapping[str, int] = field(default_factory=dict)
    finished: bool = False
    failure: str | None = None
    # What the sum of the times asked for has beyond `elapsed`. The next run's end takes it into account.
    remainder: float = 0.0


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """A mark, and what a reader needs to know of that moment without building an engine."""

    mark: Mark
    states: tuple[State, ...]
    energy: Energy
    histograms: Mapping[str, Histogram]
    lyapunov: Array | None


class Trajectory:
    def __init__(self, model: Model, origins: Sequence[State], settings: Settings) -> None:
        self.model, self.origins, self.settings = model, tuple(origins), resolved(model, settings)
        if len({start.time for start in self.origins}) > 1:
            raise InputError("the replicas of an ensemble must start at the same time")
        with stage("setting up the box" if isinstance(model, Box) else "compiling the model"):
            self._engine = make_engine(model, [_at(start, 0.0) for start in self.origins], settings)
        self._unmoved = self._engine.snapshot()
        self._strayed = False
        self.origin = self.origins[0].time
        self.initial_energy = self._engine.energy().initial.copy()
        self.mark = Mark({}, np.zeros(len(self.origins)))
        # The states last asked for, with their snapshot. A large ensemble's take a while to build.
        self._known_states = self.mark.snapshot, self.origins

    @property
    def time(self) -> float:
        return self.origin + self.mark.elapsed

    def engine(self) -> Engine:
        """The engine, standing at the mark, to be read."""
        if self._strayed:
            self._engine.restore(self.mark.snapshot or self._unmoved)
            self._strayed = False
        return self._engine

    def release(self) -> Engine:
        """The engine, standing at the mark, to be moved. The move is undone unless a commit follows."""
        engine = self.engine()
        self._strayed = True
        return engine

    def commit(self, mark: Mark) -> None:
        """Accept the mark of where the released engine now stands."""
        self.mark = mark
        self._strayed = False

    def begin_run(self, tables: Iterable[str]) -> None:
        self.mark = replace(self.mark, rows=dict.fromkeys(tables, 0), finished=False, failure=None)

    def restore(self, mark: Mark) -> None:
        """Go to the mark of another trajectory of the same set-up."""
        self.release().restore(mark.snapshot or self._unmoved)
        self.commit(mark)

    def scout(self, until: float, collisions: int) -> tuple[float, int]:
        """Look ahead, to `until` or by so many collisions: the time that takes, and the collisions met."""
        engine, mark = self.release(), self.mark
        while True:
            piece = engine.advance(
                until, collisions=mark.collisions + collisions, sample_times=NO_TIMES, log=False
            )
            if piece.done or piece.failure:
                return engine.time - mark.elapsed, engine.collisions - mark.collisions

    def states(self) -> tuple[State, ...]:
        if not self.mark.snapshot:
            return self.origins
        snapshot, time = self.mark.snapshot, self.time
        if self._known_states[0] is not snapshot:
            self._known_states = snapshot, tuple(_at(state, time) for state in self.engine().states())
        return self._known_states[1]

    def checkpoint(self) -> Checkpoint:
        engine, mark = self.engine(), self.mark
        initial, current, largest_error = engine.energy()
        energy = Energy(initial.copy(), current.copy(), np.maximum(largest_error, mark.sample_error))
        return Checkpoint(mark, self.states(), energy, dict(engine.histograms()), engine.lyapunov())


def _at(state: State, time: float) -> State:
    return state if state.time == time else replace(state, time=time)
