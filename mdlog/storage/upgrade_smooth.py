"""The smooth engine's snapshot, from format 1."""

from mdlog.engines.base import Snapshot


def from_format_1(snapshot: Snapshot) -> Snapshot:
    return snapshot
