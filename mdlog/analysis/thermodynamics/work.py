"""The work that a protocol does on the replicas of an ensemble, and the free energy that it reveals."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from mdlog.analysis.measured import Measured, mean_of, scaled, with_error
from mdlog.analysis.thermodynamics import conditions, free_energy
from mdlog.analysis.thermodynamics.result import Result
from mdlog.arrays import Array
from mdlog.errors import InputError, MdlogWarning
from mdlog.models import checks
from mdlog.running.record import Record

# With fewer effective samples, an estimate is biased and its error bar too short.
_FEWEST_EFFECTIVE = 50
# Likewise where the weights have a tail of this shape, or a heavier one.
_HEAVY_TAIL = 0.55
_FEWEST_OVERLAPPING = 10
# The standard errors by which Crooks' slope may miss 1.
_MOST_SLOPE_ERRORS = 4


@dataclass(frozen=True, eq=False, repr=False)
class WorkStatistics(Result):
    """The work of a protocol on an ensemble, and the free energy. `Run.work_statistics` returns one.

    A free energy is that at the protocol's end, less that at its start. An estimate is None where its
    relation does not apply.

    Attributes
    ----------
    work : ndarray
        The energy put into each replica, over this run.
    mean : Measured
        Its mean.
    spread : float
        Its standard deviation.
    kT : float or None
        The temperature of the starts.
    free_energy : Measured or None
        By Jarzynski's equality.
    effective_samples : float or None
        How many replicas its weights exp(-W/kT) are worth.
    reverse : WorkStatistics or None
        Those of the reverse run, if one was given.
    bennett : Measured or None
        Bennett's estimate of the free energy, from both runs.
    crooks_slope : Measured or None
        The slope of ln[P(W) / P_reverse(-W)] against W/kT, which Crooks' relation puts at 1.
    warnings : tuple of str
        Why an estimate is missing, or not to be trusted.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(length=21, masses=[1], collisions="hard")
    >>> starts = [box.draw_state(kT=1, seed=seed) for seed in range(200)]
    >>> sim = mdlog.Simulation(box, starts, protocol=mdlog.ramp(0, 100, right_wall=-5))
    >>> run = sim.run(time=100, samples=False)
    >>> found = run.work_statistics(kT=1)
    >>> found.mean.value > found.free_energy.value, found.as_dict()["replicas"]
    (True, 200)
    """

    work: Array
    mean: Measured
    spread: float
    kT: float | None
    free_energy: Measured | None = None
    effective_samples: float | None = None
    reverse: WorkStatistics | None = None
    bennett: Measured | None = None
    crooks_slope: Measured | None = None
    warnings: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        """As plain values, with the number of `replicas` in place of the work of each."""
        values = super().as_dict()
        return {"replicas": len(values.pop("work"))} | values

    def _lines(self) -> Iterator[tuple[str, str]]:
        yield "replicas", f"{len(self.work):,}" + (f", at kT = {self.kT:g}" if self.kT else "")
        yield "mean work", f"{with_error(self.mean)}, with a spread of {self.spread:.3g}"
        if self.free_energy is not None:
            worth = f"from the weight of {self.effective_samples:,.0f} replicas"
            yield "Jarzynski", f"ΔF = {with_error(self.free_energy)}, {worth}"
        if self.reverse is not None:
            yield (
                "reverse work",
                f"{with_error(self.reverse.mean)}, with a spread of {self.reverse.spread:.3g}",
            )
        if self.bennett is not None:
            yield "Bennett", f"ΔF = {with_error(self.bennett)}"
        if self.crooks_slope is not None:
            yield "Crooks", f"slope {with_error(self.crooks_slope)}, where the relation has 1"
        for warning in self.warnings:
            yield "warning", warning


def work_statistics(
    record: Record, reverse: Record | None = None, *, kT: float | None = None, warn: bool = True
) -> WorkStatistics:
    """`reverse` is a run of the time-reversed protocol, drawn from Gibbs where this one ends.

    With no oscillator, `kT` is that of the draw, which a run from a config knows. With `warn`, the result's
    `warnings` are also raised as MdlogWarning.
    """
    found = _one_way(record, None if kT is None else checks.positive("kT", kT), "this run")
    if reverse is not None:
        found = _both_ways(found, record, reverse)
    for warning in found.warnings if warn else ():
        warnings.warn(warning, MdlogWarning, stacklevel=3)
    return found


def _one_way(record: Record, kT: float | None, name: str) -> WorkStatistics:
    if record.driven_until == -math.inf:
        raise InputError(f"no wall moves and no kT changes in {name}, so no work is done: give it a protocol")
    work = record.ledgers[1].work - record.ledgers[0].work
    if record.replicas < 2:
        raise InputError(
            f"{name} has one replica, whose work is {work[0]:.6g}. Statistics need many: set "
            "ensemble.replicas, or give Simulation a list of starts"
        )
    kT, spread = conditions.common_kT(record, kT), float(work.std(ddof=1))
    found = WorkStatistics(work, mean_of(work), spread, kT)
    if reason := conditions.obstacle(record, kT):
        return replace(found, warnings=(f"no free energy from Jarzynski's equality: {reason}",))
    assert kT is not None
    change, effective = free_energy.jarzynski(work / kT)
    cautions = list(conditions.doubts(record, kT))
    advice = "Take more replicas, move the wall more slowly, or add a reverse run for Bennett's estimate"
    if effective < _FEWEST_EFFECTIVE or _has_heavy_tail(work / kT):
        cautions.append(
            f"rare samples dominate Jarzynski's mean, so ΔF may be too high by more than its error. {advice}"
        )
    elif conditions.unseen_dissipation(record, kT) > math.log(len(work) / _FEWEST_EFFECTIVE):
        cautions.append(
            "a wall retreats so fast that the rare samples which dominate Jarzynski's mean may all be "
            f"missing: ΔF is likely too high, by more than its error. {advice}"
        )
    return replace(found, free_energy=scaled(change, kT), effective_samples=effective, warnings=(*cautions,))


def _has_heavy_tail(work: Array) -> bool:
    # Weights that are bounded can look heavy too, but then many of them make up their variance.
    squares = free_energy.jarzynski(2 * work)
    return free_energy.tail_shape(work) > _HEAVY_TAIL and squares.effective_samples < _FEWEST_EFFECTIVE


def _both_ways(found: WorkStatistics, record: Record, reverse: Record) -> WorkStatistics:
    if not isinstance(reverse, Record):
        raise InputError(f"reverse must be a run, such as open_run gives, not {reverse!r}")
    kT = found.kT
    if found.free_energy is None or kT is None:
        return replace(found, reverse=_one_way(reverse, None, "the reverse run"))
    conditions.check_reverse(record, reverse)
    back = _one_way(reverse, kT, "the reverse run")
    if back.free_energy is None:
        return replace(found, reverse=back, warnings=(*found.warnings, f"in reverse, {back.warnings[0]}"))
    works = found.work / kT, back.work / kT
    (change, overlap), slope = free_energy.bennett(*works), free_energy.crooks_slope(*works)
    cautions = list(found.warnings)
    if overlap < _FEWEST_OVERLAPPING:
        cautions.append(
            "the forward and the reverse work hardly overlap, so Bennett's estimate and Crooks' slope are "
            "not reliable: take more replicas, or move the wall more slowly"
        )
    elif slope is not None and abs(slope.value - 1) > _MOST_SLOPE_ERRORS * (slope.error or 0):
        cautions.append("Crooks' relation fails: both runs must start in equilibrium, at the same kT")
    return replace(found, reverse=back, bennett=scaled(change, kT), crooks_slope=slope, warnings=(*cautions,))
