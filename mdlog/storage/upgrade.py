"""Brings what an earlier format stored up to the present one, in memory. See docs/run-directory.md."""

from mdlog.engines.base import Snapshot
from mdlog.storage import upgrade_rods, upgrade_smooth


def snapshot_from_format_1(snapshot: Snapshot) -> Snapshot:
    """Raise KeyError, TypeError or ValueError if it is not what format 1 stored."""
    if not snapshot:
        return snapshot
    return (upgrade_smooth if "state" in snapshot else upgrade_rods).from_format_1(snapshot)
