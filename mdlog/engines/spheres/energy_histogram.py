"""The replicas' traces of the particles' energy (energy_trace.pxd), as a Histogram."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mdlog.engines.base import Histogram
from mdlog.models.box import Box

if TYPE_CHECKING:
    from mdlog.engines.spheres.replica import TracedReplica

# With fewer particles, a run has room for enough samples. With fewer values, a trace tells no more than they.
_FEWEST_PARTICLES = 32
_FEWEST_VALUES, _MOST_VALUES = 2**10, 2**16
_BLOCKS = 64
# Edges at so many quantiles serve distances, and so many even steps serve plots.
_QUANTILES, _EVEN_STEPS = 384, 160


def trace_capacity(box: Box, replicas: int) -> int:
    """How many values each replica keeps: a power of two, or 0."""
    capacity = _MOST_VALUES >> (replicas - 1).bit_length()
    wanted = box.oscillators and box.body_count >= _FEWEST_PARTICLES and capacity >= _FEWEST_VALUES
    return capacity if wanted else 0


def energy_histograms(replicas: Sequence["TracedReplica"]) -> dict[str, Histogram]:
    traces, intervals = zip(*(replica.energy_trace() for replica in replicas), strict=True)
    if not (length := min(map(len, traces))):
        return {}
    values = np.array([trace[:length] for trace in traces])
    ordered = np.sort(values, axis=None)
    quantiles = ordered[np.arange(1, _QUANTILES) * len(ordered) // _QUANTILES]
    even = np.linspace(ordered[0], np.nextafter(ordered[-1], np.inf), _EVEN_STEPS)
    edges = np.unique(np.concatenate([[-np.inf, 0, np.inf], quantiles, even]))
    firsts = np.arange(0, length, -(-length // _BLOCKS))
    counts = [
        [np.diff(np.sort(block).searchsorted(edges)) for block in np.split(trace, firsts[1:])]
        for trace in values
    ]
    sums, squares = (np.add.reduceat(each, firsts, axis=1) for each in (values, values * values))
    return {"system_energy": Histogram(edges, np.array(counts, np.int64), sums, squares, intervals[0])}
