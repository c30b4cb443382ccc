"""Whether a restored state can be run without the compiled code reading out of bounds."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdlog.engines.base import Snapshot

# Of state.pxd.
_NOBODY, _COLLISION, _END_OF_ARC, _IMAGES = -1, -1, 12, 27


def fault_in(state: Snapshot, count: int, most_cells: int, compartments: ArrayLike) -> str | None:
    """What is wrong with a replica's arrays, if anything. It has `count` particles."""
    predictions, cells = state["predictions"], state["grid"]["cells"]
    if not ((cells > 0).all() and math.prod(cells.tolist()) <= most_cells):
        return "its grid has too many cells"
    if not _within(predictions["cell"], 0, cells):
        return "a body lies outside its grid"
    meetings = predictions["first"], predictions["second"]
    ball_hits = np.isfinite(state["due"]["high"][count : len(predictions)]) & (
        predictions["event"][count:] == _COLLISION
    )
    if not (
        _within(predictions["event"][:count], _COLLISION, _END_OF_ARC)
        and _within(predictions["event"], _COLLISION, _END_OF_ARC + 1)
        and all(_within(each["image"], 0, _IMAGES) for each in meetings)
        and all(_within(each["partner"], _NOBODY, max(count, 1)) for each in meetings)
        and _within(predictions["first"]["partner"][count:][ball_hits], 0, count)
    ):
        return "a prediction names no body or event"
    if not _within(state["totals"]["trace_count"], 0, len(state["trace"]) + 1):
        return "its trace of the energy is too long"
    if not (state["totals"]["trace_interval"] > 0).all():
        return "its trace of the energy has no interval"
    return _fault_in_planes(state, count, np.asarray(compartments)) if len(state["planes"]) else None


def _fault_in_planes(state: Snapshot, count: int, compartments: NDArray[Any]) -> str | None:
    oscillators = state["planes"]["oscillator"]
    sizes = np.bincount(compartments, minlength=len(oscillators) + 1).repeat(2)[1:-1]
    neighbours, overtaking = state["neighbours"]["particle"], state["due"]["high"][count + 1 :: 2]
    expiries = np.split(state["matches"]["expiry"]["high"], 2 * sizes.cumsum()[:-1])
    if not (
        _within(neighbours, _NOBODY, count)
        and (neighbours[sizes == 0] == _NOBODY).all()
        and _within(state["matches"]["winner"], _NOBODY, count)
        and np.isinf(overtaking[sizes < 2]).all()
        and all(np.isinf(nodes[len(nodes) // 2 :]).all() for nodes in expiries)
    ):
        return "a plane's neighbour is no particle"
    truncated = oscillators[oscillators["well"]["singular"] == 0]
    if not _within(truncated["orbit"]["top_speed"], 0, truncated["well"]["speed_limit"]):
        return "a plane's orbit is past its table"
    return None


def _within(values: NDArray[Any], least: ArrayLike, end: ArrayLike) -> bool:
    return bool(((values >= least) & (values < end)).all())
