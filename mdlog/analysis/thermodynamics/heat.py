"""The rates at which oscillators pass heat to the particles, and the current from one to the next.

Between two neighbouring oscillators, the current is the heat that those on the left give, and also the heat
that those on the right take. The two differ by what the particles store, so their mean is used.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mdlog.analysis.bodies import box_of
from mdlog.analysis.measured import SIGNIFICANT, Measured, scaled, with_error
from mdlog.analysis.thermodynamics.averages import averages, replica_groups, settled_samples
from mdlog.analysis.thermodynamics.result import Result
from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.running.record import Record
from mdlog.storage.pieces import release
from mdlog.wording import counted

# Each half of the stretch is cut into half of these.
_BATCHES = 64
# Between successive batches.
_DRIFTING_CORRELATION = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class HeatCurrent(Result):
    """The flow of heat, as energy per unit time, for one replica. `Run.heat_current` returns one.

    Attributes
    ----------
    start : float
        The absolute time from which it was measured.
    end : float
        The time until which it was.
    replicas : int
        Over how many it is the mean.
    kT : tuple of float
        Each oscillator's, at the end.
    rates : tuple of Measured
        The heat that each oscillator passes to the particles.
    currents : tuple of Measured
        From each oscillator to its neighbour on the right, in order along x.
    current : Measured or None
        The one of those whose two kT differ most. None with one oscillator.
    between : (int, int) or None
        That pair of oscillators: left, then right.
    halves : (Measured, Measured) or None
        `current`, or a lone oscillator's rate, in the first and the second half. None without samples.
    steady : bool or None
        Whether all the currents, or the lone rate, agree in both halves and show no trend. None if unknown.
    driven : bool
        Whether a protocol changed anything in this time.
    flux : Measured or None
        `current` over the box's width in 2D, or its cross-section in 3D. None on a line.

    Examples
    --------
    >>> import mdlog
    >>> hot = mdlog.LogOscillator(kT=2, potential="singular", centre=-19)
    >>> cold = mdlog.LogOscillator(kT=1, potential="singular", centre=19)
    >>> box = mdlog.Box(40, [1, 2.6] * 5, oscillator=[hot, cold], collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(kT=1.5, oscillator_energy=-1e6)).run(time=2000)
    >>> from_hot, from_cold = run.heat_current().rates
    >>> from_hot.value > 0 > from_cold.value
    True
    """

    start: float
    end: float
    replicas: int
    kT: tuple[float, ...]
    rates: tuple[Measured, ...]
    currents: tuple[Measured, ...]
    current: Measured | None
    between: tuple[int, int] | None
    halves: tuple[Measured, Measured] | None
    steady: bool | None
    driven: bool
    flux: Measured | None

    @property
    def flows(self) -> bool:
        """Whether the current can be told from zero."""
        return self.current is not None and bool(_differ(self.current, Measured(0, 0)))

    def _lines(self) -> Iterator[tuple[str, str]]:
        pooled = f", mean of {counted(self.replicas, 'replica')}" * (self.replicas > 1)
        yield "time", f"{self.start:.6g} to {self.end:.6g}{pooled}"
        for index, (kT, rate) in enumerate(zip(self.kT, self.rates, strict=True)):
            yield f"oscillator {index}", f"{with_error(rate)} into the particles, at kT = {kT:g}"
        if self.current is not None and self.between is not None:
            left, right = self.between
            yield "current", f"{with_error(self.current)} from oscillator {left} to oscillator {right}"
            if self.flux is not None:
                yield "flux", f"{with_error(self.flux)} for each unit of the cross-section"
            if self.currents[1:]:
                yield "along x", ", ".join(map(with_error, self.currents))
            yield "carried", f"{self.current.value * (self.end - self.start):.6g}"
            if self.steady and not self.flows and self.kT[left] != self.kT[right]:
                yield "note", "the two kT differ, but the current cannot be told from zero"
        if self.halves is not None:
            verdict = {True: ": steady", False: ": not steady", None: ""}[self.steady]
            yield "halves", ", then ".join(map(with_error, self.halves)) + verdict
        if self.rates[0].error is None:
            yield "note", "error bars need more samples, or several replicas"
        if self.driven:
            yield "note", "a protocol acts in this time, so these are means over changing conditions"


def heat_current(record: Record, *, start: float | None = None) -> HeatCurrent:
    """From the absolute time `start` on. By default, a transient of a tenth of the run is left out.

    If a protocol ends well before the run does, only what follows it counts. A run without samples is taken
    whole, from its ledger.
    """
    if not record.model.thermostats:
        raise InputError("this run has no oscillator, so no heat flows in it")
    if record.duration <= 0:
        raise InputError("no time has passed in this run, so it has no rates")
    begin, end, spacing, heat, intervals = _heat_by_batch(record, start)
    kT = tuple(each.kT for each in record.model_at(record.time).thermostats)
    count = len(kT)
    order = np.argsort(np.ravel(record.starts[0].oscillator_position)) if count > 1 else np.arange(1)
    given = heat[..., order].cumsum(axis=-1)
    # In units of kT for each sample interval, whose squares stay in range in any system of units.
    totals = np.concatenate([heat, given[..., :-1] - given[..., -1:] / 2], axis=-1) / max(kT)
    sizes = np.outer(np.bincount(replica_groups(record.replicas)), intervals)

    def rates(batches: slice) -> tuple[Measured, ...]:
        found = averages(totals[:, batches], sizes[:, batches]).measured()
        return tuple(scaled(each, max(kT) / spacing) for each in found)

    pairs = list(pairwise(order.tolist()))
    widest = max(range(len(pairs)), key=lambda at: abs(kT[pairs[at][0]] - kT[pairs[at][1]]), default=0)
    whole, halves, steady = rates(slice(None)), None, None
    if middle := len(intervals) // 2:
        judged = slice(count if pairs else 0, None)
        first, second = rates(slice(middle))[judged], rates(slice(middle, None))[judged]
        changed = list(map(_differ, first, second))
        halves, steady = (first[widest], second[widest]), None if None in changed else not any(changed)
        if steady and _drifts(totals[..., judged].sum(axis=0) / intervals[:, None]):
            steady = False
    current = whole[count + widest] if pairs else None
    return HeatCurrent(
        start=begin,
        end=end,
        replicas=record.replicas,
        kT=kT,
        rates=whole[:count],
        currents=whole[count:],
        current=current,
        between=pairs[widest] if pairs else None,
        halves=halves,
        steady=steady,
        driven=record.driven_until > begin,
        flux=current and _flux(box_of(record), current),
    )


def _flux(box: Box, current: Measured) -> Measured | None:
    return scaled(current, 1 / math.prod(box.lengths[1:])) if box.dimensions > 1 else None


def sampled_heat(record: Record, times: NDArray[np.int64]) -> Array:
    """[group, time, oscillator]: the heat since this run began, at these of its sample times.

    It is summed over the replicas of each group.
    """
    # A lone oscillator that nothing drives has no column: all that the system gains is its heat.
    kept = "heat" in (record.tables["samples"].dtype.names or ())
    series = record.series("heat" if kept else "system_energy")
    before = record.ledgers[0].heat if kept else [[record.model.system_energy(s)] for s in record.starts]
    before, sums = np.asarray(before), []
    for time in times:
        sums.append(_by_group(series[time].reshape(record.replicas, -1) - before))
        release(series)
    return np.stack(sums, axis=1)


def _heat_by_batch(
    record: Record, start: float | None
) -> tuple[float, float, float, Array, NDArray[np.int64]]:
    """The first and last time, an interval, heat[group, batch, oscillator], and each batch's intervals."""
    times = settled_samples(record, start)
    if len(times) < 2:
        if start is not None and start != record.starts[0].time:
            raise InputError(f"this run has fewer than two samples from time {start:g} on")
        heat = _by_group(record.ledgers[1].heat - record.ledgers[0].heat)
        return record.starts[0].time, record.time, record.duration, heat[:, None], np.ones(1, np.int64)
    assert record.sample_interval
    cuts = np.unique(times[0] + np.arange(_BATCHES + 1) * (len(times) - 1) // _BATCHES)
    begin, end = record.series("time")[[times[0], times[-1]], 0].tolist()
    return begin, end, record.sample_interval, np.diff(sampled_heat(record, cuts), axis=1), np.diff(cuts)


def _by_group(values: Array) -> Array:
    return np.add.reduceat(values, np.unique(replica_groups(len(values)), return_index=True)[1])


def _drifts(rates: Array) -> bool:
    """Whether each of rates[batch, quantity] follows the last so closely that it shows a trend.

    A trend widens the halves' own error bars, so that their comparison alone would miss it.
    """
    residuals = rates - rates.mean(axis=0)
    least = max(_DRIFTING_CORRELATION, SIGNIFICANT / math.sqrt(len(rates)))
    return bool(np.any(np.sum(residuals[1:] * residuals[:-1], axis=0) > least * np.sum(residuals**2, axis=0)))


def _differ(one: Measured, other: Measured) -> bool | None:
    if one.error is None or other.error is None:
        return None
    return abs(one.value - other.value) > SIGNIFICANT * math.hypot(one.error, other.error)
