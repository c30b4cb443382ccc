"""A protocol's entries on the agenda."""

from mdlog.models.protocol import Protocol
from mdlog.running.agenda import PROTOCOL, Agenda
from mdlog.running.clock import elapsed_at
from mdlog.running.revertible import RevertibleEngine


def add_steps(agenda: Agenda, engine: RevertibleEngine, steps: Protocol) -> None:
    """The engine's point says which steps are done, so an entry too many does no harm."""
    for time in steps.times.tolist():
        agenda.add(max(elapsed_at(time, engine.origin), engine.point.elapsed), PROTOCOL)


def new_agenda(engine: RevertibleEngine) -> Agenda:
    """With the steps that the engine still has to take."""
    agenda = Agenda()
    add_steps(agenda, engine, engine.point.protocol[engine.point.protocol_done :])
    return agenda
