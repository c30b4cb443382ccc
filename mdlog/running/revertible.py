"""An engine together with the last point to which it is committed.

Ctrl-C can arrive between any two bytecodes. So progress counts only once a new RestartPoint is stored, which
is one assignment, and an engine that has changed without a commit is put back before anyone sees it.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from mdlog.engines.base import NO_TIMES, Energy, Engine
from mdlog.engines.integrators import integrator_of, make_engine, resolved
from mdlog.engines.settings import Settings
from mdlog.errors import InputError
from mdlog.models.model import Model
from mdlog.models.protocol import NO_PROTOCOL, Protocol
from mdlog.models.state import State
from mdlog.models.step import Step
from mdlog.progress import stage
from mdlog.running.checkpoint import Checkpoint, RestartPoint
from mdlog.running.clock import elapsed_at
from mdlog.running.crush import Crush, first_crush


class RevertibleEngine:
    """Change it through `to_change` and then `commit`, and the change happens whole or not at all."""

    def __init__(
        self, model: Model, origins: Sequence[State], settings: Settings, protocol: Protocol = NO_PROTOCOL
    ) -> None:
        """`model` is as it stands before the protocol, which may have begun before the origins' time."""
        self.model, self.settings = model, resolved(model, settings)
        self.origins = tuple(map(model.own_state, origins))
        if len({start.time for start in self.origins}) > 1:
            raise InputError("the replicas of an ensemble must start at the same time")
        self.origin = self.origins[0].time
        self._check_drivable(protocol)
        compiled, done = integrator_of(model, settings).compiled, protocol.count_before(self.origin)
        self.first_model = protocol.model_at(model, self.origin, done)
        with stage("compiling the model" if compiled else "setting up the box"):
            self._engine = make_engine(
                self.first_model, [_at(start, 0.0) for start in self.origins], settings
            )
        if moving := protocol.wall_step(self.origin, done):
            self._engine.apply(moving)
        self._unmoved = self._engine.snapshot()
        self._uncommitted = False
        self.initial_energy = self._engine.energy().initial.copy()
        self.point = RestartPoint({}, np.zeros(len(self.origins)), protocol=protocol, protocol_done=done)
        # The states last asked for, with their snapshot. A large ensemble's take a while to build.
        self._known_states = self.point.snapshot, self.origins

    @property
    def time(self) -> float:
        return self.origin + self.point.elapsed

    @property
    def present_model(self) -> Model:
        """As the protocol has left it."""
        return self.point.protocol.model_at(self.model, self.time, self.point.protocol_done)

    @property
    def next_step(self) -> float:
        """The elapsed time of the protocol's next step."""
        return self._step_time(self.point.protocol_done)

    def crush_by(self, horizon: float) -> Crush | None:
        return first_crush(self.model, self.origin, self.point, horizon)

    def _step_time(self, index: int) -> float:
        times = self.point.protocol.times
        return elapsed_at(float(times[index]), self.origin) if index < len(times) else math.inf

    def _check_drivable(self, steps: Protocol) -> None:
        if steps and not integrator_of(self.model, self.settings).drivable:
            raise InputError(f'run.integrator = "{self.settings.integrator}" cannot follow a protocol')

    def with_steps(self, steps: Protocol) -> RestartPoint:
        """The point with further steps, none of them in the past, for `restate`."""
        self._check_drivable(steps)
        return replace(self.point, protocol=self.point.protocol.merged(steps, self.point.protocol_done))

    def restate(self, point: RestartPoint) -> None:
        """Accept a point that differs from the present one in nothing that the engine holds."""
        self.point = point

    def take_steps(self) -> bool:
        """Take the steps that are due, all or none. True if there were any."""
        point, failure = self.point, None
        if self.next_step > point.elapsed:
            return False
        engine, done = self.to_change(), point.protocol_done
        while not failure and self._step_time(done) <= point.elapsed:
            failure, done = engine.apply(point.protocol[done]), done + 1
        failure = failure and f"stopped at time {self.time:.15g}: {failure}"
        self.commit(
            replace(
                point,
                snapshot=engine.snapshot(),
                protocol_done=done,
                failure=failure,
                finished=point.finished and not failure,
            )
        )
        return True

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
        if self.point.protocol:
            engine.expect(cache(partial(_coming_step, self.model, self.origin, self.point)))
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
        if crush := self.crush_by(until):
            until = min(until, crush.stop)
        done, target = point.protocol_done, point.collisions + collisions
        while True:
            step = max(self._step_time(done), engine.time)
            piece = engine.advance(min(until, step), collisions=target, sample_times=NO_TIMES, log=False)
            ended = piece.done and (engine.collisions >= target or step > until or math.isinf(step))
            if piece.failure or ended or (piece.done and engine.apply(point.protocol[done])):
                return engine.time - point.elapsed, engine.collisions - point.collisions
            done += piece.done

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
        histograms = dict(engine.histograms())
        return Checkpoint(point, self.states(), energy, histograms, engine.lyapunov(), engine.ledger())


def _coming_step(model: Model, origin: float, point: RestartPoint, later: int) -> tuple[float, Step | None]:
    """An Outlook."""
    protocol, index = point.protocol, point.protocol_done + later
    until, closed = (float(each[0]) for each in protocol.strokes(model, index, index)[1:])
    if closed < until:
        return closed - origin, None
    return (elapsed_at(until, origin), protocol[index]) if index < len(protocol) else (math.inf, None)


def _at(state: State, time: float) -> State:
    return state if state.time == time else replace(state, time=time)
