"""A model on its way through time."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from typing import Any

from sortedcontainers import SortedList

from mdlog.api.execution import Hooks, start_run
from mdlog.api.run import Run
from mdlog.engines.base import PendingEvent
from mdlog.engines.settings import Settings
from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.models.isolated import as_model
from mdlog.models.model import Model
from mdlog.models.protocol import Protocol, Steps, checked_protocol
from mdlog.models.state import State
from mdlog.models.system import System
from mdlog.running.agenda import CALLBACK, Agenda
from mdlog.running.clock import elapsed_at
from mdlog.running.driving import add_steps, new_agenda
from mdlog.running.options import RunOptions
from mdlog.running.revertible import RevertibleEngine
from mdlog.storage.upgrade import FORMAT_VERSION, check_format, upgraded_snapshot


class Simulation:
    """Moves a model through time, from one start or from an ensemble of them.

    A box goes from one collision to the next. A smooth model takes steps, and needs `dt`. A simulation can
    be copied or pickled, and the copy has the same future.

    Parameters
    ----------
    model : Box, Coupled, NoseHoover, Nose or System
        A bare System runs at constant energy.
    start : State or list of State
        A list makes an ensemble, whose replicas share one clock.
    integrator : str, optional
        For a box "events", the default, or "verlet" as a cross-check of WCA. For a smooth model "splitting",
        the default, or with a log-oscillator "adaptive", whose steps shorten near the well's centre.
        "adaptive-explicit" is quicker, but lets the energy drift slowly.
    dt : float, optional
        The time step, which every integrator but "events" needs. Of adaptive steps, the longest one.
    order : {2, 4, 6, 16}, default 2
        The order of a smooth model's steps. 16 needs "adaptive".
    threads : int, optional
        For an ensemble. By default there is one for each processor. It changes no result.
    histogram_steps : int, default 100
        For a smooth model: the time between counts in its histograms, in units of `dt`.
    lyapunov : bool, default False
        For a smooth model: estimate the largest Lyapunov exponent.
    section : str, optional
        For a smooth model: a formula whose upward zero crossings make a Poincaré section.
    protocol : list of Step, optional
        Moves walls and changes kT. `ramp` and `cycle` write the usual ones.

    Raises
    ------
    InputError
        If a start does not fit the model, or a setting does not apply to it.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(length=1484, masses=[1, 1], oscillator=mdlog.LogOscillator(kT=15))
    >>> sim = mdlog.Simulation(box, box.draw_state(energy=75, seed=1))
    >>> len(sim.run(collisions=100).collisions)
    100

    An ensemble of four:

    >>> starts = [box.draw_state(energy=75, seed=seed) for seed in range(4)]
    >>> mdlog.Simulation(box, starts).run(time=100).replicas
    4
    """

    # The thread that is running it, if any, and the elapsed time at which that run will stop.
    _running_thread: int | None = None
    _until = math.inf

    def __init__(
        self,
        model: Model | System,
        start: State | Iterable[State],
        *,
        integrator: str | None = None,
        dt: float | None = None,
        order: int = 2,
        threads: int | None = None,
        histogram_steps: int = 100,
        lyapunov: bool = False,
        section: str | None = None,
        protocol: Steps | None = None,
    ) -> None:
        settings = Settings(integrator, dt, order, threads, histogram_steps, lyapunov, section)
        model = as_model(model)
        engine = RevertibleEngine(model, _starts(start), settings, checked_protocol(model, protocol))
        self._attach(engine, new_agenda(engine))

    def run(
        self,
        time: float | None = None,
        *,
        collisions: int | None = None,
        sample_interval: float | None = None,
        samples: bool = True,
        log: bool = True,
        directory: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        progress: bool = False,
    ) -> Run:
        """Go on from where the simulation stands, for a time or a number of collisions.

        After Ctrl-C or an error the simulation can go on, and `last_run` holds what was produced.

        Parameters
        ----------
        time : float, optional
            How much longer to run, in the model's unit of time.
        collisions : int, optional
            In a box, how many more collisions. Given both, the run ends at whichever comes first. An ensemble
            counts those of the replica that has had the fewest.
        sample_interval : float, optional
            The time between samples, which fall on its multiples since the simulation's start. By default a
            round one is chosen.
        samples, log : bool, default True
            Whether to keep the samples, and a box's collision log.
        directory : str or path, optional
            Write the run there as it goes, so that it can be resumed. By default it is kept in memory.
        overwrite : bool, default False
            Replace a run that is already in `directory`.
        progress : bool, default False
            Show progress, on standard error.

        Returns
        -------
        Run
            What happened during this call.

        Raises
        ------
        InputError
            If the run has no end, `directory` is taken, or the rows would not fit in memory.
        SimulationError
            If the dynamics cannot go on.

        Examples
        --------
        >>> import mdlog
        >>> sim = mdlog.Simulation(mdlog.Box(5, [1], collisions="hard"), mdlog.State([0], [1]))
        >>> sim.run(time=0.3, sample_interval=0.1).samples.time.tolist()
        [0.0, 0.1, 0.2, 0.3]
        >>> sim.run(collisions=2).collisions.time.tolist()
        [2.0, 6.0]
        """
        options = RunOptions(
            time=time, collisions=collisions, sample_interval=sample_interval, samples=samples, log=log
        )
        if self._running_thread is not None:
            raise InputError("this simulation is already running: a callback may run a copy.deepcopy of it")
        hooks = Hooks(self._agenda, self, self._keep)
        try:
            self._running_thread, self._until = threading.get_ident(), options.end(self._engine.point).until
            run = start_run(self._engine, options, directory, hooks, overwrite=overwrite, progress=progress)
            # Here as well as below, for a Ctrl-C that strikes in the last line.
            self._running_thread = None
            return run
        finally:
            self._running_thread = None

    @property
    def model(self) -> Model:
        """The model, with the walls and the kT that it has now."""
        return self._engine.present_model

    @property
    def protocol(self) -> Protocol:
        """The steps still to come, after one that keeps the walls going if they move."""
        point = self._engine.point
        return point.protocol.rest(self.time, point.protocol_done)

    @property
    def time(self) -> float:
        """The present time, on the clock that began at the start's `time`."""
        return self._engine.time

    @property
    def collisions(self) -> int:
        """The collisions since the start; in an ensemble, those of the replica that has had the fewest."""
        return self._engine.point.collisions

    @property
    def steps(self) -> int:
        """The time steps since the start."""
        return self._engine.point.steps

    @property
    def state(self) -> State:
        """The present state. In an ensemble, that of the first replica."""
        return self.states[0]

    @property
    def states(self) -> tuple[State, ...]:
        """The present state of each replica."""
        return self._idle_engine().states()

    @property
    def last_run(self) -> Run | None:
        """The latest run, even if it was interrupted or failed."""
        return self._last_run

    def call_at(self, time: float, callback: Callable[[Simulation], object]) -> None:
        """Have a function called once, when a run reaches a given time.

        Parameters
        ----------
        time : float
            An absolute time, now or later.
        callback : callable
            Is called as `callback(simulation)`. It may read the simulation, and schedule steps and further
            callbacks. An exception in it ends the run there.

        Raises
        ------
        InputError
            If the time has passed, or `callback` cannot be called.

        Examples
        --------
        >>> import mdlog
        >>> sim = mdlog.Simulation(mdlog.Box(5, [1], collisions="hard"), mdlog.State([0], [1]))
        >>> sim.call_at(1.5, lambda sim: print(sim.state.positions))
        >>> run = sim.run(time=4)
        [1.5]
        """
        engine = self._idle_engine()
        time = checks.finite("a callback's time", time)
        if not callable(callback):
            raise InputError(f"a callback must be a function of the simulation, not {callback!r}")
        if time < self.time:
            raise InputError(f"a callback cannot be set for time {time!r}: it is already {self.time!r}")
        elapsed = max(elapsed_at(time, engine.origin), engine.point.elapsed)
        self._agenda.add(elapsed, CALLBACK, callback)

    def schedule(self, steps: Steps) -> None:
        """Add to the protocol. A callback may do so in the middle of a run.

        Parameters
        ----------
        steps : Step or list of Step
            At absolute times, now or later.

        Raises
        ------
        InputError
            If a step's time has passed, or the model cannot take it.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=10, masses=[1], collisions="hard")
        >>> sim = mdlog.Simulation(box, mdlog.State([0], [1]))
        >>> sim.schedule(mdlog.ramp(0, 6, right_wall=-3))
        >>> sim.run(time=6).energy.work.tolist(), sim.model.length
        ([1.5], 7.0)
        """
        engine = self._idle_engine()
        added = checked_protocol(engine.model, steps)
        if added and added.times[0] < self.time:
            raise InputError(f"a step cannot be set for time {added[0].time!r}: it is already {self.time!r}")
        point = engine.with_steps(added)
        add_steps(self._agenda, engine, added)
        engine.restate(point)

    def pending(self) -> list[PendingEvent]:
        """What is due, soonest first: the engine's predictions, steps, callbacks, and the end of a run.

        A prediction holds only if no earlier event changes the motion of its partners.

        Returns
        -------
        list of PendingEvent
            Named tuples of the absolute `time`, the `kind`, a collision's `left` and `right` partner as the
            log codes them, and the `replica`.

        Examples
        --------
        >>> import mdlog
        >>> sim = mdlog.Simulation(mdlog.Box(5, [1], collisions="hard"), mdlog.State([0], [1]))
        >>> sim.pending()[0]
        PendingEvent(time=2.0, kind='collision', left=0, right=-2, replica=0)
        """
        engine = self._idle_engine()
        events = SortedList(engine.to_read().pending(), key=lambda event: event.time)
        events.update(PendingEvent(each.elapsed, each.kind) for each in self._agenda)
        if self._running_thread is not None and math.isfinite(self._until):
            events.add(PendingEvent(self._until, "end"))
        return [event._replace(time=engine.origin + event.time) for event in events]

    def __repr__(self) -> str:
        return f"<Simulation at time {self.time:.15g}: {self.model.description}>"

    def __getstate__(self) -> dict[str, Any]:
        engine = self._engine
        setup = (engine.model, engine.origins, engine.settings)
        return {"format": FORMAT_VERSION, "setup": setup, "point": engine.point, "agenda": list(self._agenda)}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        if "format" not in saved:
            # Release 0.1.0 pickled it.
            saved = saved | {"format": 1, "point": saved["mark"], "agenda": saved["appointments"]}
        version, point = check_format(saved["format"], "this pickled Simulation"), saved["point"]
        model, origins, settings = saved["setup"]
        engine = RevertibleEngine(model, origins, settings, point.protocol)
        engine.restore(replace(point, snapshot=upgraded_snapshot(point.snapshot, version, engine.model)))
        self._attach(engine, Agenda(saved["agenda"]))

    def _attach(self, engine: RevertibleEngine, agenda: Agenda) -> None:
        self._engine, self._agenda = engine, agenda
        self._last_run: Run | None = None

    def _keep(self, run: Run) -> None:
        self._last_run = run

    def _idle_engine(self) -> RevertibleEngine:
        if self._running_thread not in (None, threading.get_ident()):
            raise InputError("this simulation is running in another thread: look at it from a callback")
        return self._engine


def _starts(start: object) -> tuple[State, ...]:
    starts = tuple(islice(start, limits.MAX_REPLICAS + 1)) if isinstance(start, Iterable) else (start,)
    if not starts or not all(isinstance(each, State) for each in starts):
        raise InputError("the start must be a State, or a sequence of States for an ensemble")
    return starts
