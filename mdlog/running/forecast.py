"""What a run will put out, worked out before it begins: its tables, sample times and likely size."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mdlog.engines.integrators import integrator_of
from mdlog.errors import InputError
from mdlog.running.options import RunEnd, RunOptions
from mdlog.running.revertible import RevertibleEngine

# What a chosen sample interval aims at.
_COLLISIONS_PER_SAMPLE = 4
_FEWEST_SAMPLES = 1000
_MOST_SAMPLES = 100_000
_MOST_SAMPLE_BYTES = 50e6
# It spans at least this many of the clock's smallest steps.
_FINEST_ULPS = 4
# Keeps the logarithm of an interval finite.
_SHORTEST_INTERVAL = 1e-300
# If a collision count takes so long that those limits are passed this many times over, sampling stops.
_OVERRUN = 5

# The collisions in a look ahead. Nothing is stored until it is over, so it is shorter where they cost more.
_FEWEST_AHEAD, _MOST_AHEAD = 10, 300
# How much faster than in the look ahead collisions are allowed to become. It must be below _OVERRUN.
_WARMING = 3
# A timed run with fewer collisions than this is too small to need one.
_WORTH_LOOKING_AHEAD = 1e5


@dataclass(frozen=True)
class OutputForecast:
    """The tables and sample times of a run, and roughly how large they will be."""

    # The tables that are kept.
    tables: Mapping[str, np.dtype]
    sample_interval: float | None
    # No samples are taken past this elapsed time.
    sampling_end: float = math.inf
    # A rough size of what is still to come.
    expected_bytes: Mapping[str, float] = field(default_factory=dict)


def forecast_output(
    engine: RevertibleEngine, options: RunOptions, end: RunEnd, sampling_end: float = math.inf
) -> OutputForecast:
    """For a run from where the engine stands to `end`. Raise InputError if there can be no such run."""
    now, replicas = engine.point.elapsed, len(engine.origins)
    if options.time is not None and not math.isfinite(engine.origin + end.until):
        raise InputError(f"run.time = {options.time:g} is too large")
    wanted = {"samples": options.samples, "collisions": options.log}
    tables = {name: dtype for name, dtype in engine.to_read().tables.items() if wanted.get(name, True)}
    span, collisions = _extent(engine, end)

    interval, rows = None, {"collisions": collisions}
    if options.samples:
        interval = options.sample_interval
        if interval is None:
            sample_bytes = tables["samples"].itemsize * replicas
            most = max(2, min(_MOST_SAMPLES, _MOST_SAMPLE_BYTES / sample_bytes))
            interval = _choose_interval(span, collisions, most)
            finest = _round(_FINEST_ULPS * math.ulp(now + span), up=True)
            interval = max(interval, engine.settings.dt or 0, finest)
            if end.collisions is not None:
                sampling_end = now + _OVERRUN * most * interval
        last = min(now + span, sampling_end)
        if interval < math.ulp(last):
            raise InputError(
                f"run.sample_interval = {interval:g} is finer than the clock resolves at a time of {last:g}"
            )
        rows["samples"] = max(last - now, 0) / interval + 1
    expected = {name: rows.get(name, 0) * replicas * dtype.itemsize for name, dtype in tables.items()}
    return OutputForecast(tables, interval, sampling_end, expected)


def _extent(engine: RevertibleEngine, end: RunEnd) -> tuple[float, float]:
    """Roughly how long the rest of the run lasts, and how many collisions a replica has in it."""
    model, point = engine.present_model, engine.point
    crush = engine.crush_by(end.until)
    span = max((crush.stop if crush else end.until) - point.elapsed, 0)
    if not model.collides:
        if end.collisions is not None:
            raise InputError("run.collisions is only for a box: give a smooth model a time to run for")
        return span, 0
    if end.reached(point.elapsed, point.collisions):
        return 0, 0
    target = math.inf if end.collisions is None else end.collisions - point.collisions
    rate = model.collision_rate(engine.states()[0])
    stepped = integrator_of(model, engine.settings).stepped
    if math.isinf(span) or (
        not stepped and (end.collisions is not None or rate * span > _WORTH_LOOKING_AHEAD)
    ):
        # Kinetic theory can be out by any factor, for a cold start or one at rest. So try it, which also
        # shows up a target that cannot be reached before anything is written.
        trial = _FEWEST_AHEAD if stepped else max(_FEWEST_AHEAD, _MOST_AHEAD // len(engine.origins))
        trial = int(min(target, trial))
        took, met = engine.look_ahead(end.until, trial)
        if took > 0 and (met < trial or met >= target):
            return took, met
        if took > 0:
            # A slow trial overrules theory, though a cold start will speed up. A fast one may be a burst.
            rate = min(rate, _WARMING * met / took)
    span = min(span, target / rate)
    return span, rate * span


def _choose_interval(span: float, collisions: float, most: float) -> float:
    wanted = max(_FEWEST_SAMPLES, collisions / _COLLISIONS_PER_SAMPLE)
    return max(_round(span / wanted, up=False), _round(span / most, up=True))


def _round(number: float, *, up: bool) -> float:
    """The next of ..., 0.5, 1, 2, 5, 10, ... in one direction."""
    number = max(number, _SHORTEST_INTERVAL)
    power = math.floor(math.log10(number))
    steps = [float(f"{digit}e{each}") for each in (power - 1, power, power + 1) for digit in (1, 2, 5)]
    return min(s for s in steps if s >= number) if up else max(s for s in steps if s <= number)
