"""Reduces a run's samples to the histograms that a smooth engine keeps in its loop, with flat memory."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from mdlog.engines.base import Histogram, Rows
from mdlog.files.pieces import pieces
from mdlog.models.box import Box
from mdlog.models.smooth import Coupled
from mdlog.simulation.record import Record
from mdlog.theory.law import Law

Array = NDArray[np.float64]

QUANTITIES = ("system_energy", "speed", "oscillator_momentum")

_MOST_GROUPS = 32
_PREVIEWED_ROWS = 1024


def tally(record: Record, laws: Mapping[str, Law], *, kinetic: bool) -> dict[str, Histogram]:
    """With `kinetic`, "system_energy" counts only its kinetic part. Bins are finest where `laws` live."""
    samples, replicas = record.tables["samples"], record.replicas
    times = len(samples) // replicas
    groups = min(replicas, _MOST_GROUPS)
    blocks = min(times, max(256 // groups, 64))
    # One more than a multiple of the replicas, so that the preview meets each in turn.
    sparse = samples[:: times // _PREVIEWED_ROWS * replicas + 1][: 2 * _PREVIEWED_ROWS]
    previews = [
        {name: values[:, :16].ravel().copy() for name, values in _values(record, piece, kinetic).items()}
        for piece in pieces(sparse)
    ]
    histograms = {}
    for name in QUANTITIES:
        edges = _edges(np.concatenate([preview[name] for preview in previews]), laws.get(name))
        counts = np.zeros((groups, blocks, len(edges) - 1), np.int64)
        histograms[name] = Histogram(edges, counts, np.zeros((groups, blocks)), np.zeros((groups, blocks)))
    done = 0
    for piece in pieces(samples, stop=times * replicas):
        time, replica = np.divmod(np.arange(done, done + len(piece)), replicas)
        cells = replica % groups * blocks + time * blocks // times
        order, quantities = np.argsort(cells, kind="stable"), _values(record, piece, kinetic)
        for rows in np.split(order, np.flatnonzero(np.diff(cells[order])) + 1):
            for name, values in quantities.items():
                _count(histograms[name], divmod(int(cells[rows[0]]), blocks), values[rows])
        done += len(piece)
    return histograms


def _values(record: Record, rows: Rows, kinetic: bool) -> dict[str, Array]:
    """Each quantity, indexed [row, component]."""
    model = record.model
    mass = model.oscillator.mass if isinstance(model, Box | Coupled) else model.mass
    speeds = np.abs(rows["momenta"]) / np.sqrt(model.masses)
    energy = np.square(speeds).sum(axis=1) / 2 if kinetic else rows["system_energy"]
    momentum = rows["oscillator_momentum"].reshape(len(rows), -1) / np.sqrt(mass)
    return dict(zip(QUANTITIES, (energy[:, None], speeds, momentum), strict=True))


def _edges(preview: Array, law: Law | None) -> Array:
    """Quantiles of the law, for distances, and even steps over what was seen, for plots."""
    preview = preview[np.isfinite(preview)]
    edges = [np.array([-np.inf, 0, np.inf])]
    if law is not None:
        edges.append(law.quantile(np.arange(1, 384) / 384))
    if len(preview) and np.ptp(preview) > 1e-6 * np.abs(preview).max():
        low, high = preview.min(), preview.max()
        edges.append(np.linspace(low, high, 160))
        edges.append(high + (high - low) * np.linspace(0, 1, 33) ** 2)
        edges.append(low - (high - low) * np.linspace(0, 1, 17) ** 2)
    return np.unique(np.concatenate(edges))


def _count(histogram: Histogram, cell: tuple[int, int], values: Array) -> None:
    # The momentum is infinite at the very centre of the singular well.
    values = np.sort(values[np.isfinite(values)])
    histogram.counts[cell] += np.diff(np.searchsorted(values, histogram.edges))
    histogram.sums[cell] += values.sum()
    histogram.squares[cell] += np.square(values).sum()
