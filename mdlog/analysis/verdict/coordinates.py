"""The evidence of each degree of freedom by itself: its temperature, and in a smooth model its position.

Pooled speeds and the energy can be canonical while one mode stays cold, or one well is never left.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdlog.analysis.distributions import (
    Distribution,
    Distributions,
    energy_histogram,
    in_blocks,
    regions,
    sampled_speeds,
)
from mdlog.analysis.kinds import BY_KIND
from mdlog.analysis.measured import Measured
from mdlog.analysis.observables import Observable
from mdlog.analysis.per_kind.base import Pools
from mdlog.analysis.standards import standard_of
from mdlog.analysis.tally import tally, tally_speed_squares, tally_sums
from mdlog.analysis.verdict.evidence import (
    Evidence,
    allowing_for_law,
    distribution_evidence,
    temperature_evidence,
)
from mdlog.analysis.verdict.uncertainty import Sampled, SampledTemperatures
from mdlog.arrays import Array, Rows
from mdlog.engines.base import Histogram
from mdlog.models.model import Model
from mdlog.running.record import Record
from mdlog.theory.ensembles import position_laws
from mdlog.theory.law import Law, MixedLaw

# A pool below this share of the largest has to pass only once it has so many values, which give it to 1.4%.
_MINOR_SHARE, _AMPLE_VALUES = 0.02, 10_000


class Coordinates(NamedTuple):
    """The evidence, each degree of freedom's temperature, and remarks on what could not be judged in full."""

    evidence: list[Evidence]
    temperatures: tuple[Measured, ...] = ()
    notes: tuple[str, ...] = ()
    # Of the temperatures, where each is that of a pool.
    names: tuple[str, ...] = ()


def coordinates(record: Record, seen: Distributions, tolerance: float) -> Coordinates:
    """Over the same stretch of time as `seen`."""
    model = record.model
    if pools := BY_KIND[model.kind].pools(model, record.starts[0]):
        return _pooled(record, seen, pools)
    if not BY_KIND[model.kind].has_coordinate_histograms:
        squares, sizes, sharing = tally_speed_squares(record)
        kept = _kept_blocks(sizes, seen)
        return _temperatures(record, seen, squares[:, kept], sizes[:, kept], sharing)

    # Without a law of the energy there is none of the positions either, and the report says why.
    laws = _position_laws(record, seen) if seen.system_energy.target else {}
    if _counted_throughout(record.histograms):
        return _from_histograms(record, record.histograms, laws, seen, tolerance)
    if len(record.tables.get("samples", ())) < record.replicas:
        return Coordinates([], notes=("No single coordinate is judged: this run did not count them.",))
    histograms = tally(record, lambda rows: _own_values(model, rows), laws)
    found = _from_histograms(record, histograms, laws, seen, tolerance)
    if not seen.from_histograms:
        return found
    # The samples are far fewer than the counts behind the rest of the evidence.
    note = "This run did not count each coordinate, so its samples are searched for a fault in one, no more."
    evidence = [replace(entry, leeway=math.inf) for entry in found.evidence]
    return Coordinates(evidence, found.temperatures, (note,))


def _pooled(record: Record, seen: Distributions, pools: Pools) -> Coordinates:
    model, members = record.model, pools.members
    order = np.argsort(members, kind="stable")[np.count_nonzero(members < 0) :]
    counts = np.bincount(members[order])

    def mean_squares(rows: Rows) -> Array:
        squares = np.nan_to_num(np.square(sampled_speeds(model, rows)[:, order]))
        return np.add.reduceat(squares, np.cumsum(counts) - counts, axis=1) / counts

    squares, sizes = tally_sums(record, mean_squares, len(counts))
    kept = _kept_blocks(sizes, seen)
    squares, sizes = squares[:, kept], sizes[:, kept]
    # The samples of a large box are few, so that one tracer in it could hold up the verdict for ever.
    scarce = (counts < _MINOR_SHARE * counts.max()) & (counts * sizes.sum() < _AMPLE_VALUES)
    found = _judged_temperatures(record, seen, squares, sizes, pools.names.__getitem__, ~scarce)
    others = ", and others like it," * bool(scarce.sum() > 1)
    notes = [
        f"The temperature of {pools.names[index]}{others} rests on few values, so it is searched for a "
        "fault, no more."
        for index in np.flatnonzero(scarce)[:1]
    ]
    return found._replace(notes=tuple(notes), names=tuple(pools.names))


def _counted_throughout(histograms: Mapping[str, Histogram]) -> bool:
    """False for a run that was begun, and mostly made, by a version that kept only pooled histograms."""
    energies = energy_histogram(histograms)
    if energies is None or "speed1" not in histograms:
        return False
    return bool(2 * histograms["speed1"].counts.sum() > energies.counts.sum())


def _own_values(model: Model, rows: Rows) -> dict[str, Array]:
    positions, speeds = BY_KIND[model.kind].judged_positions(model, rows), sampled_speeds(model, rows)
    return {
        f"{name}{index + 1}": values[:, index : index + 1]
        for name, values in (("position", positions), ("speed", speeds))
        for index in range(model.degrees_of_freedom)
    }


def _position_laws(record: Record, seen: Distributions) -> dict[str, Law]:
    if seen.shell:
        return {f"position{number}": law for number, law in enumerate(seen.shell.positions, 1)}
    starts, weights = regions(record)
    parts = zip(*(position_laws(record.model, start) for start in starts), strict=True)
    return {
        f"position{number}": MixedLaw(laws, weights) if laws[1:] else laws[0]
        for number, laws in enumerate(parts, 1)
    }


def _from_histograms(
    record: Record,
    histograms: Mapping[str, Histogram],
    laws: Mapping[str, Law],
    seen: Distributions,
    tolerance: float,
) -> Coordinates:
    count, sizes = record.model.degrees_of_freedom, histograms["speed1"].counts.sum(axis=2)
    kept = _kept_blocks(sizes, seen)
    squares = np.stack([histograms[f"speed{index + 1}"].squares[:, kept] for index in range(count)], axis=-1)
    found = _temperatures(record, seen, squares, sizes[:, kept], 1)
    for index, (name, law) in enumerate(laws.items()):
        histogram = in_blocks(histograms[name], kept)
        gibbs, exact = (None, law) if seen.shell else (law, None)
        distribution = Distribution(f"position {record.model.body_name(index)}", histogram, gibbs, exact)
        sampled = Sampled(histogram, record.replicas, one_law=seen.one_region)
        entry = distribution_evidence(
            Observable.POSITION, distribution, sampled, record.replicas, peers=count
        )
        found.evidence.append(allowing_for_law(entry, tolerance))
    rough = max((law.error for law in laws.values()), default=0)
    if rough > tolerance / 2:
        return found._replace(notes=(f"The laws of the positions are known only to within {rough:.2g}.",))
    return found


def _temperatures(
    record: Record, seen: Distributions, squares: Array, sizes: NDArray[np.int64], sharing: int
) -> Coordinates:
    """`sharing` successive degrees of freedom are pooled in each column of `squares`."""
    model, count = record.model, record.model.degrees_of_freedom

    def name(index: int) -> str:
        first, last = index * sharing, min((index + 1) * sharing, count) - 1
        return BY_KIND[model.kind].degrees_name(model, first, last)

    found = _judged_temperatures(record, seen, squares, sizes, name)
    return found if sharing == 1 else found._replace(temperatures=())


def _judged_temperatures(
    record: Record,
    seen: Distributions,
    squares: Array,
    sizes: NDArray[np.int64],
    name: Callable[[int], str],
    binding: NDArray[np.bool_] | None = None,
) -> Coordinates:
    # With no law to say what the common temperature is, the degrees of freedom can still be unequal.
    kT = record.kT or (
        seen.shell.temperature if seen.shell else float(squares.mean(axis=-1).sum() / sizes.sum())
    )
    sampled = SampledTemperatures(squares, sizes, record.replicas, kT, one_law=seen.one_speed_law)
    errors = sampled.errors.tolist() if sampled.has_errors else [None] * len(sampled.values)
    return Coordinates(
        temperature_evidence(sampled, name, kT, standard_of(record), binding),
        tuple(map(Measured, sampled.values.tolist(), errors)),
    )


def _kept_blocks(sizes: NDArray[np.int64], seen: Distributions) -> slice:
    """The blocks that hold counts, less those of the burn-in."""
    skipped = seen.burn_in / ((seen.burn_in + seen.duration) or 1)
    filled = np.flatnonzero(sizes.any(axis=0))
    end = int(filled[-1]) + 1
    return slice(min(max(int(filled[0]), round(skipped * end)), end - 1), end)
