"""Makes one run of the consecutive runs of a simulation."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.lib.recfunctions import require_fields

from mdlog.api.run import Run, check_restartable, make_run
from mdlog.arrays import Rows
from mdlog.errors import InputError, MdlogWarning
from mdlog.running.clock import as_written
from mdlog.running.options import duration_between
from mdlog.running.sink import as_bytes, memory_limit
from mdlog.wording import readable_size

# How many times the longest sample interval their common multiple may be. Those that mdlog chooses need 2.
_MOST_THINNING = 10


def join(runs: Iterable[Run]) -> Run:
    """One run, in memory, of runs that each began where the one before ended.

    Parameters
    ----------
    runs : iterable of Run
        Consecutive runs of one simulation, in order.

    Returns
    -------
    Run
        With the tables that all of them kept. If their sample intervals differ, it has the samples at the
        common multiples, since an average over unevenly spaced samples would be biased.

    Raises
    ------
    InputError
        If the runs are not consecutive, their samples cannot be spaced evenly, or they do not fit in memory.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(length=1484, masses=[1, 1], oscillator=mdlog.LogOscillator(kT=15))
    >>> sim = mdlog.Simulation(box, box.draw_state(energy=75, seed=1))
    >>> join(sim.run(time=2, sample_interval=1) for _ in range(2)).samples.time.tolist()
    [0.0, 1.0, 2.0, 3.0, 4.0]
    """
    parts = list(runs) if isinstance(runs, Iterable) else []
    if not parts or not all(isinstance(part, Run) for part in parts):
        raise InputError("join takes a list of one or more runs, as in join([first, second])")
    for part in parts:
        check_restartable(part, "joined")
    for place, (earlier, later) in enumerate(pairwise(parts)):
        if reason := _why_not_consecutive(earlier, later):
            raise InputError(f"runs[{place + 1}] does not go on from runs[{place}]: {reason}")

    first, last = parts[0].setup, parts[-1].setup
    dtypes = {
        name: dtype for name, dtype in first.dtypes.items() if all(name in part.tables for part in parts)
    }
    for name in sorted({name for part in parts for name in part.tables} - dtypes.keys()):
        message = f"some of the runs kept no {name}, so the joined run has none"
        warnings.warn(message, MdlogWarning, stacklevel=2)
    rows = {name: [part.tables[name] for part in parts] for name in dtypes}
    interval = None
    if "samples" in dtypes:
        step = _common_interval(parts)
        interval, rows["samples"] = float(step), [_samples_at(part, step) for part in parts]
        if rows["samples"][-1].dtype != dtypes["samples"]:
            message = "the first runs had no protocol, so the joined run's samples have no column of work"
            warnings.warn(message, MdlogWarning, stacklevel=2)
            rows["samples"] = [require_fields(each, dtypes["samples"]) for each in rows["samples"]]
    size = sum(each.nbytes for table in rows.values() for each in table)
    if size > memory_limit():
        raise InputError(
            f"the joined run would keep {readable_size(size)} of rows in memory, where there is room for "
            f"{readable_size(memory_limit())}: write one run directory, and lengthen it with resume"
        )
    tables = {
        name: np.concatenate([as_bytes(each).ravel() for each in rows[name]]).view(dtype)
        for name, dtype in dtypes.items()
    }

    start, reached, end = first.start, parts[-1].checkpoint, last.end
    start = replace(start, point=replace(start.point, rows=dict.fromkeys(tables, 0)))
    reached = replace(
        reached, point=replace(reached.point, rows={name: len(table) for name, table in tables.items()})
    )
    config = replace(
        first.config,
        time=None if math.isinf(end.until) else duration_between(start.point, end.until),
        collisions=None if end.collisions is None else end.collisions - start.point.collisions,
        sample_interval=interval,
        samples="samples" in tables,
        log=all(part.setup.config.log for part in parts),
    )
    setup = replace(first, config=config, start=start, dtypes=dtypes, sampling_end=last.sampling_end)
    return make_run(setup, reached, tables)


def _why_not_consecutive(earlier: Run, later: Run) -> str | None:
    end, start = earlier.checkpoint.point, later.setup.start.point
    if earlier.setup.config.model != later.setup.config.model:
        return "their models differ"
    if replace(earlier.settings, threads=None) != replace(later.settings, threads=None):
        return "their settings differ"
    if earlier.setup.origins != later.setup.origins:
        return "they come from simulations with different starts"
    if end.elapsed != start.elapsed:
        return f"it starts at time {later.starts[0].time!r}, and the other ends at {earlier.time!r}"
    same_counts = (end.collisions, end.last_sample) == (start.collisions, start.last_sample)
    return None if same_counts and earlier.states == later.starts else "they come from different simulations"


def _common_interval(parts: Sequence[Run]) -> Fraction:
    for place, part in enumerate(parts[:-1]):
        if part.checkpoint.point.elapsed > part.setup.sampling_end:
            raise InputError(f"runs[{place}] stopped sampling before its end, so the samples have a gap")
    steps = sorted({as_written(part.sample_interval) for part in parts})
    common = Fraction(
        math.lcm(*(step.numerator for step in steps)), math.gcd(*(step.denominator for step in steps))
    )
    listed = ", ".join(repr(float(step)) for step in steps)
    if common > _MOST_THINNING * steps[-1]:
        raise InputError(
            f"the runs' sample intervals ({listed}) have too few multiples in common to give evenly spaced "
            "samples: give every run the same sample_interval"
        )
    if len(steps) > 1:
        warnings.warn(
            f"the runs' sample intervals differ ({listed}), so the joined run keeps only the samples that "
            f"are {float(common):g} apart: give every run the same sample_interval to keep them all",
            MdlogWarning,
            stacklevel=3,
        )
    return common


def _samples_at(part: Run, interval: Fraction) -> Rows:
    """The samples at the multiples of `interval`, indexed [time, replica]."""
    samples, step = part.tables["samples"].reshape(-1, part.replicas), as_written(part.sample_interval)
    if not len(samples):
        return samples
    # Counted back from the last, since the column of times is too coarse in a run that began late.
    first = round(Fraction(part.checkpoint.point.last_sample) / step) - len(samples) + 1
    stride = int(interval / step)
    return samples[-first % stride :: stride]
