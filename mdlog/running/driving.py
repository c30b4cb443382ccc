"""A protocol on the run's clock: its entries on the agenda, and the stop before a crush."""

import math
from typing import NamedTuple

from mdlog.models.protocol import Protocol
from mdlog.running.agenda import PROTOCOL, Agenda
from mdlog.running.clock import elapsed_at
from mdlog.running.revertible import RevertibleEngine

# The collisions on the way to a crush are endless. A run stops with this share of the stroke to go, when it
# has had about a hundred times those of the stroke's first half.
_SHARE_LEFT = 0.01
# A stroke that ends with less than this share to go is a crush that only rounding hides.
_ROUNDING_SHARE = 1e-9


class Crush(NamedTuple):
    """The elapsed time at which to stop short of it, and the reason to give."""

    stop: float
    cause: str


def add_steps(agenda: Agenda, engine: RevertibleEngine, steps: Protocol) -> None:
    """The engine's point says which steps are done, so an entry too many does no harm."""
    for time in steps.times.tolist():
        agenda.add(max(elapsed_at(time, engine.origin), engine.point.elapsed), PROTOCOL)


def new_agenda(engine: RevertibleEngine) -> Agenda:
    """With the steps that the engine still has to take."""
    agenda = Agenda()
    add_steps(agenda, engine, engine.point.protocol[engine.point.protocol_done :])
    return agenda


def coming_crush(engine: RevertibleEngine, horizon: float) -> Crush | None:
    """If the walls, moving as they do, leave the bodies no room by the elapsed time `horizon`."""
    point = engine.point
    found = point.protocol.crush(engine.model, point.protocol_done) if point.protocol_done else None
    if found is None:
        return None
    since, time = found
    if time - engine.origin > horizon + _ROUNDING_SHARE * (time - since) or math.isinf(time):
        return None
    stop = time - _SHARE_LEFT * (time - max(since, engine.origin)) - engine.origin
    cause = (
        f"the piston would crush the rods at time {time:.12g}, when the walls leave them no free length: "
        "stop the wall sooner, or move it more slowly"
    )
    return Crush(max(stop, point.elapsed), cause)
