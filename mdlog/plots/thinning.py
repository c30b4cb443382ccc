"""Reads as much of a table as a picture can show, with flat memory."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mdlog.arrays import Array, Rows
from mdlog.errors import InputError
from mdlog.plots.options import Window
from mdlog.running.clock import ON_A_SAMPLE
from mdlog.running.record import Record, kept_table
from mdlog.storage.pieces import pieces

MOST_POINTS = 20_000
_SPANS = 300
# The bytes of the rows that are read for an envelope.
_MOST_BYTES = 2**30


class Envelope(NamedTuple):
    """A quantity over successive spans of time, with all replicas together."""

    # The middle of each span, since the run's start.
    elapsed: Array
    lowest: Array
    mean: Array
    highest: Array
    # One sample time in this many was read.
    stride: int


def thinning_stride(rows: int, replicas: int = 1) -> int:
    """It has no factor in common with the replicas, so that it meets each in turn."""
    stride = max(-(-rows // MOST_POINTS), 1)
    while math.gcd(stride, replicas) > 1:
        stride += 1
    return stride


def thinned(rows: Rows, pick: Callable[[Rows], Array], replicas: int = 1) -> Array:
    """What `pick` makes of evenly spaced rows, of which there must be some."""
    spaced = rows[:: thinning_stride(len(rows), replicas)]
    return np.concatenate([np.array(pick(piece)) for piece in pieces(spaced)])


def envelope(record: Record, convert: Callable[[Rows], Array], window: Window) -> Envelope:
    """`convert` takes samples indexed [time, replica]. The samples next to the window's ends are included."""
    samples, interval = kept_table(record, "samples"), record.sample_interval
    times = len(samples) // record.replicas
    if times < 2 or not interval:
        raise InputError(
            "this run has fewer than two samples: give it a sample_interval well below its length"
        )
    # By count, since the time column cannot resolve a run that began late enough.
    offset = samples["time"][0] - record.starts[0].time
    first = min(max(math.floor((window.begin - offset) / interval + ON_A_SAMPLE), 0), times - 2)
    last = min(max(math.ceil((window.end - offset) / interval - ON_A_SAMPLE), first + 1), times - 1)
    # A row of any size costs one page to read a few columns from.
    most = _MOST_BYTES // min(samples.itemsize, 4096)
    stride = -(-(last + 1 - first) // max(most // record.replicas, _SPANS))
    series = np.asarray(samples).reshape(times, record.replicas)[first : last + 1 : stride]
    starts = np.unique(np.arange(_SPANS) * len(series) // _SPANS)
    sizes = np.diff(starts, append=len(series))
    lowest, mean, highest = np.full(len(starts), np.inf), np.zeros(len(starts)), np.full(len(starts), -np.inf)
    done = 0
    for piece in pieces(series):
        values = convert(piece)
        spans = np.searchsorted(starts, np.arange(done, done + len(piece)), "right") - 1
        np.minimum.at(lowest, spans, values.min(axis=1))
        np.add.at(mean, spans, values.mean(axis=1) / sizes[spans])
        np.maximum.at(highest, spans, values.max(axis=1))
        done += len(piece)
    middles = (first + (starts + (sizes - 1) / 2) * stride) * interval
    return Envelope(offset + middles, lowest, mean, highest, stride)
