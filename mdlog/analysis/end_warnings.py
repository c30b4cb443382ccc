"""Warnings, after a run, that an oscillator no longer holds its kT. NumPy only, and quick."""

from mdlog.analysis.exhaustion import Exhaustion
from mdlog.analysis.kinds import BY_KIND
from mdlog.running.record import Record


def end_warnings(record: Record) -> list[Exhaustion]:
    # A run that a piston crushed has no room at its end, and says so itself.
    if record.failure:
        return []
    return BY_KIND[record.model.kind].exhaustions(record.model_at(record.time), record)
