"""How far the replicas' own densities lie from each other.

A run's histograms pool many replicas into a few groups, whose range is far narrower than the replicas'.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdlog.analysis.distributions import Distribution, Distributions, sampled_values
from mdlog.arrays import Array, Rows
from mdlog.running.record import Record
from mdlog.storage.pieces import pieces

# Replicas times bins.
_MOST_COUNTS = 2**23
# With fewer for each replica, the samples of a run that has histograms would show only their own noise.
_FEWEST_SAMPLES = 100


class DensityRange(NamedTuple):
    """The lowest and the highest density in each bin, and words that say over what."""

    lowest: Array
    highest: Array
    label: str


def replica_range(run: Record, whole: Distributions, quantity: str, edges: Array) -> DensityRange:
    """Over the replicas if the histograms or the samples can tell them apart, and else over the groups."""
    seen: Distribution = getattr(whole, quantity)
    groups, label = len(seen.histogram.counts), "range over replicas"
    if groups < run.replicas:
        samples = _samples_after_burn_in(run, whole)
        fewest = _FEWEST_SAMPLES if whole.from_histograms else 1
        if len(samples) >= fewest * run.replicas and run.replicas * len(edges) <= _MOST_COUNTS:
            densities = _sampled_densities(run, samples, whole.kinetic, quantity, edges)
            if run.histograms:
                label += f" ({len(samples) // run.replicas:,} samples each)"
            return DensityRange(densities.min(axis=0), densities.max(axis=0), label)
        size = f"{'about ' * bool(run.replicas % groups)}{run.replicas / groups:,.0f}"
        label = f"range over {groups} groups of {size}"
    densities = np.array([group.density(edges) for group in each_group(seen)])
    return DensityRange(densities.min(axis=0), densities.max(axis=0), label)


def each_group(seen: Distribution) -> list[Distribution]:
    """The distribution of each replica, or of each pooled group where there are many."""
    histogram = seen.histogram
    return [
        replace(seen, histogram=replace(histogram, counts=counts[None]))
        for counts in histogram.counts
        if counts.any()
    ]


def _samples_after_burn_in(run: Record, whole: Distributions) -> Rows:
    """Without the burn-in that the distributions leave out."""
    samples = run.tables.get("samples", np.empty(0))
    if not whole.burn_in or not run.sample_interval:
        return samples
    # Histograms count from the simulation's start, which may be before this run's.
    skipped = min(whole.burn_in, max(run.duration - whole.duration, 0)) if run.histograms else whole.burn_in
    return samples[round(skipped / run.sample_interval) * run.replicas :]


def _sampled_densities(run: Record, samples: Rows, kinetic: bool, quantity: str, edges: Array) -> Array:
    """Indexed [replica, bin]."""
    # With a cell on either side for what falls outside.
    counts = np.zeros((run.replicas, len(edges) + 1), np.int64)
    for piece in pieces(samples):
        values = sampled_values(run, piece, kinetic)[quantity]
        cells = piece["replica"][:, None] * counts.shape[1] + np.searchsorted(edges, values, "right")
        np.add.at(counts.reshape(-1), cells[np.isfinite(values)], 1)
    totals = counts.sum(axis=1)
    return counts[totals > 0, 1:-1] / totals[totals > 0, None] / np.diff(edges)
