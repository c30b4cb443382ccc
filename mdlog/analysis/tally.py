"""Reduces a run's samples to the histograms that a smooth engine keeps in its loop, with flat memory."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array, Rows
from mdlog.engines.base import Histogram
from mdlog.running.record import Record
from mdlog.storage.pieces import pieces
from mdlog.theory.law import Law

_MOST_GROUPS = 32
_FEWEST_BLOCKS, _MOST_CELLS = 64, 256
_PREVIEWED_ROWS, _PREVIEWED_COMPONENTS = 1024, 16
# Sums that one block of time may hold. Past this, neighbouring degrees of freedom share one.
_MOST_SUMS = 2**14
# Bins of equal weight under the law, and edges across what the preview saw, and above and below that.
_LAW_BINS, _EDGES_ACROSS, _EDGES_ABOVE, _EDGES_BELOW = 384, 160, 33, 17
# A preview that spans less than this share of its size shows a constant.
_CONSTANT_SPAN = 1e-6


def tally(
    record: Record, quantities: Callable[[Rows], Mapping[str, Array]], laws: Mapping[str, Law]
) -> dict[str, Histogram]:
    """`quantities` gives each one's values[row, component]. Bins are finest where its law lives."""
    samples, replicas = record.tables["samples"], record.replicas
    times, groups, blocks = _cells(record)
    # One more than a multiple of the replicas, so that the preview meets each in turn.
    sparse = samples[:: times // _PREVIEWED_ROWS * replicas + 1][: 2 * _PREVIEWED_ROWS]
    previews = [
        {name: values[:, :_PREVIEWED_COMPONENTS].ravel().copy() for name, values in quantities(piece).items()}
        for piece in pieces(sparse)
    ]
    histograms = {}
    for name in previews[0]:
        edges = _edges(np.concatenate([preview[name] for preview in previews]), laws.get(name))
        counts = np.zeros((groups, blocks, len(edges) - 1), np.int64)
        histograms[name] = Histogram(edges, counts, np.zeros((groups, blocks)), np.zeros((groups, blocks)))
    done = 0
    for piece in pieces(samples, stop=times * replicas):
        found = quantities(piece)
        for cell, rows in _rows_by_cell(record, done, len(piece)):
            for name, values in found.items():
                _count(histograms[name], cell, values[rows])
        done += len(piece)
    return histograms


def tally_speed_squares(record: Record) -> tuple[Array, NDArray[np.int64], int]:
    """Sums[group, block, k] of p²/m, the samples[group, block] in them, and how many momenta share a k."""
    masses, (_, groups, _) = record.model.momentum_masses.ravel(), _cells(record)
    sharing = -(-len(masses) * groups // _MOST_SUMS)
    firsts = np.arange(0, len(masses), sharing)

    def squares(rows: Rows) -> Array:
        return np.add.reduceat(
            np.square(rows["momenta"]).reshape(len(rows), len(masses)) / masses, firsts, axis=1
        )

    sums, sizes = tally_sums(record, squares, len(firsts))
    return sums / np.diff(firsts, append=len(masses)), sizes, sharing


def tally_sums(
    record: Record, values: Callable[[Rows], Array], columns: int
) -> tuple[Array, NDArray[np.int64]]:
    """Sums[group, block, column] of values[row, column], and the samples[group, block] in them."""
    times, groups, blocks = _cells(record)
    sums, sizes = np.zeros((groups, blocks, columns)), np.zeros((groups, blocks), np.int64)
    done = 0
    for piece in pieces(record.tables["samples"], stop=times * record.replicas):
        found = values(piece)
        for cell, rows in _rows_by_cell(record, done, len(piece)):
            sums[cell] += found[rows].sum(axis=0)
            sizes[cell] += len(rows)
        done += len(piece)
    return sums, sizes


def _cells(record: Record) -> tuple[int, int, int]:
    """The sample times, the groups of replicas, and the blocks of time."""
    times, groups = len(record.tables["samples"]) // record.replicas, min(record.replicas, _MOST_GROUPS)
    return times, groups, min(times, max(_MOST_CELLS // groups, _FEWEST_BLOCKS))


def _rows_by_cell(record: Record, first: int, count: int) -> list[tuple[tuple[int, int], NDArray[np.int64]]]:
    """Which of so many rows, from this one on, fall into each (group, block)."""
    times, groups, blocks = _cells(record)
    time, replica = np.divmod(np.arange(first, first + count), record.replicas)
    cells = replica % groups * blocks + time * blocks // times
    order = np.argsort(cells, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(cells[order])) + 1)
    return [(divmod(int(cells[rows[0]]), blocks), rows) for rows in parts]


def _edges(preview: Array, law: Law | None) -> Array:
    """Quantiles of the law, for distances, and even steps over what was seen, for plots."""
    preview = preview[np.isfinite(preview)]
    edges = [np.array([-np.inf, 0, np.inf])]
    if law is not None:
        edges.append(law.quantile(np.arange(1, _LAW_BINS) / _LAW_BINS))
    if len(preview) and np.ptp(preview) > _CONSTANT_SPAN * np.abs(preview).max():
        low, high = preview.min(), preview.max()
        edges.append(np.linspace(low, high, _EDGES_ACROSS))
        edges.append(high + (high - low) * np.linspace(0, 1, _EDGES_ABOVE) ** 2)
        edges.append(low - (high - low) * np.linspace(0, 1, _EDGES_BELOW) ** 2)
    return np.unique(np.concatenate(edges))


def _count(histogram: Histogram, cell: tuple[int, int], values: Array) -> None:
    # The momentum is infinite at the very centre of the singular well.
    values = np.sort(values[np.isfinite(values)])
    histogram.counts[cell] += np.diff(np.searchsorted(values, histogram.edges))
    histogram.sums[cell] += values.sum()
    histogram.squares[cell] += np.square(values).sum()
