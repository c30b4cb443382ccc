"""Reads as much of a table as a picture can show, with flat memory."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdlog.engines.base import Rows
from mdlog.errors import InputError
from mdlog.files.columns import kept_table
from mdlog.files.pieces import pieces
from mdlog.simulation.record import Record

Array = NDArray[np.float64]

MOST_POINTS = 20_000
_SPANS = 300
# The values of one column that are read for an envelope, and the bytes of the rows that hold them.
_MOST_VALUES, _MOST_BYTES = 2_000_000, 2**30


class Envelope(NamedTuple):
    """A quantity over successive spans of time, with all replicas together."""

    # The middle of each span, since the run's start.
    elapsed: Array
    lowest: Array
    mean: Array
    highest: Array


def thinned(rows: Rows, pick: Callable[[Rows], Array]) -> Array:
    """What `pick` makes of evenly spaced rows, of which there must be some."""
    return np.concatenate([np.array(pick(piece)) for piece in pieces(rows[:: -(-len(rows) // MOST_POINTS)])])


def envelope(record: Record, column: str, convert: Callable[[Array], Array]) -> Envelope:
    """`convert` takes values indexed [time, replica]."""
    samples = kept_table(record, "samples")
    times = len(samples) // record.replicas
    if times < 2:
        raise InputError(
            "this run has fewer than two samples: give it a sample_interval well below its length"
        )
    # A row of any size costs one page to read a column from.
    most = min(_MOST_VALUES, _MOST_BYTES // min(samples.itemsize, 4096))
    stride = -(-times // max(most // record.replicas, _SPANS))
    parts = []
    for piece in pieces(record.series(column)[::stride]):
        values = convert(piece)
        parts.append([values.min(axis=1), values.mean(axis=1), values.max(axis=1)])
    lowest, mean, highest = np.concatenate(parts, axis=1)
    firsts = np.unique(np.arange(_SPANS) * len(mean) // _SPANS)
    sizes = np.diff(firsts, append=len(mean))
    # By count, since the time column cannot resolve a run that began late enough.
    middles = (firsts + (sizes - 1) / 2) * stride * (record.sample_interval or 0)
    return Envelope(
        samples["time"][0] - record.starts[0].time + middles,
        np.minimum.reduceat(lowest, firsts),
        np.add.reduceat(mean, firsts) / sizes,
        np.maximum.reduceat(highest, firsts),
    )
