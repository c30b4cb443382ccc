"""Where a run must stop, if its walls are to close on the bodies."""

from typing import NamedTuple

import numpy as np

from mdlog.models.model import Model
from mdlog.running.checkpoint import RestartPoint

# The collisions on the way to a crush are endless. A run stops with this share of the stroke to go, when it
# has had about a hundred times those of the stroke's first half.
_SHARE_LEFT = 0.01
# A stroke that ends with less than this share to go is a crush that only rounding hides.
_ROUNDING_SHARE = 1e-9


class Crush(NamedTuple):
    """The elapsed time at which to stop short of it, and the reason to give."""

    stop: float
    cause: str

    def after(self, failure: str) -> str:
        """An engine's earlier failure, and the crush that may have led to it, unless it names that too."""
        return failure if "crush" in failure else f"{failure}. Later, {self.cause}"


def first_crush(model: Model, origin: float, point: RestartPoint, horizon: float) -> Crush | None:
    """If the protocol leaves the bodies no room by the elapsed time `horizon`."""
    protocol, end = point.protocol, origin + horizon
    if not protocol:
        return None
    last = max(protocol.count_before(end), point.protocol_done)
    since, until, closed = protocol.strokes(model, point.protocol_done, last)
    crushes = np.flatnonzero(
        np.isfinite(closed) & (closed - _ROUNDING_SHARE * (closed - since) <= until.clip(max=end))
    )
    if not len(crushes):
        return None
    began, time = max(float(since[crushes[0]]), origin), float(closed[crushes[0]])
    cause = (
        f"the piston would crush the particles at time {time:.12g}, when the walls leave them no free "
        "length: stop the wall sooner, or move it more slowly"
    )
    return Crush(max(time - _SHARE_LEFT * (time - began) - origin, point.elapsed), cause)
