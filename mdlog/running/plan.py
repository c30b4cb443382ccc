"""What a run is to do, worked out before it begins: its end, its sample times, and its likely size."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.running.options import Goal, RunOptions
from mdlog.running.trajectory import Trajectory

# What a chosen sample interval aims at.
_COLLISIONS_PER_SAMPLE = 4
_FEWEST_SAMPLES = 1000
_MOST_SAMPLES = 100_000
_MOST_SAMPLE_BYTES = 50e6
# If a collision count takes so long that those limits are passed this many times over, sampling stops.
_OVERRUN = 5

# The collisions in a look ahead. Nothing is stored until it is over, so it is shorter where they cost more.
_FEWEST_SCOUTED, _MOST_SCOUTED = 10, 300
# How much faster than in the look ahead collisions are allowed to become. It must be below _OVERRUN.
_WARMING = 3
# A timed run with fewer collisions than this is too small to need one.
_WORTH_SCOUTING = 1e5


@dataclass(frozen=True)
class Plan:
    goal: Goal
    # The tables that are kept.
    tables: Mapping[str, np.dtype]
    sample_interval: float | None
    # No samples are taken past this elapsed time.
    sampling_end: float = math.inf
    # A rough size of what is still to come.
    expected_bytes: Mapping[str, float] = field(default_factory=dict)


def make_plan(
    trajectory: Trajectory, request: RunOptions, goal: Goal, sampling_end: float = math.inf
) -> Plan:
    """Plan the way from the trajectory's mark to the goal, or raise InputError if there is none."""
    now, replicas = trajectory.mark.elapsed, len(trajectory.origins)
    if request.time is not None and not math.isfinite(trajectory.origin + goal.until):
        raise InputError(f"run.time = {request.time:g} is too large")
    wanted = {"samples": request.samples, "collisions": request.log}
    tables = {name: dtype for name, dtype in trajectory.engine().tables.items() if wanted.get(name, True)}
    span, collisions = _forecast(trajectory, goal)

    interval, rows = None, {"collisions": collisions}
    if request.samples:
        interval = request.sample_interval
        if interval is None:
            sample_bytes = tables["samples"].itemsize * replicas
            most = max(2, min(_MOST_SAMPLES, _MOST_SAMPLE_BYTES / sample_bytes))
            interval = _choose_interval(span, collisions, most)
            interval = max(interval, trajectory.settings.dt or 0, _round(4 * math.ulp(now + span), up=True))
            if goal.collisions is not None:
                sampling_end = now + _OVERRUN * most * interval
        last = min(now + span, sampling_end)
        if interval < math.ulp(last):
            raise InputError(
                f"run.sample_interval = {interval:g} is finer than the clock resolves at a time of {last:g}"
            )
        rows["samples"] = max(last - now, 0) / interval + 1
    expected = {name: rows.get(name, 0) * replicas * dtype.itemsize for name, dtype in tables.items()}
    return Plan(goal, tables, interval, sampling_end, expected)


def _forecast(trajectory: Trajectory, goal: Goal) -> tuple[float, float]:
    """Roughly how long the rest of the run lasts, and how many collisions a replica has in it."""
    model, mark = trajectory.model, trajectory.mark
    span = max(goal.until - mark.elapsed, 0)
    if not isinstance(model, Box):
        if goal.collisions is not None:
            raise InputError("run.collisions is only for a box: give a smooth model a time to run for")
        return span, 0
    if goal.reached(mark.elapsed, mark.collisions):
        return 0, 0
    target = math.inf if goal.collisions is None else goal.collisions - mark.collisions
    rate = model.collision_rate(trajectory.states()[0])
    stepped = trajectory.settings.dt is not None
    if math.isinf(span) or (not stepped and (goal.collisions is not None or rate * span > _WORTH_SCOUTING)):
        # Kinetic theory can be out by any factor, for a cold start or one at rest. So try it, which also
        # shows up a target that cannot be reached before anything is written.
        trial = _FEWEST_SCOUTED if stepped else max(_FEWEST_SCOUTED, _MOST_SCOUTED // len(trajectory.origins))
        trial = int(min(target, trial))
        took, met = trajectory.scout(goal.until, trial)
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
    number = max(number, 1e-300)
    power = math.floor(math.log10(number))
    steps = [float(f"{digit}e{each}") for each in (power - 1, power, power + 1) for digit in (1, 2, 5)]
    return min(s for s in steps if s >= number) if up else max(s for s in steps if s <= number)
