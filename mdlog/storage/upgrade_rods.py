"""The rods engines' snapshots, from format 1, which stored whole C structs.

These tables describe the two formats, not today's structs, so they never change.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdlog.engines.base import Snapshot

# Each array of format 2, and the member of format 1 that it was. A pair of doubles was a complex number.
_EVENTS = {
    "event_time": "vitals.clock.real",
    "event_time_low": "vitals.clock.imag",
    "time": "vitals.reached.real",
    "time_low": "vitals.reached.imag",
    "collisions": "vitals.collisions",
    "events_to_audit": "vitals.events_to_audit",
    "events_at_this_time": "vitals.events_at_this_time",
    "failure": "vitals.failure",
    "last_entry_time": "vitals.last_entry",
    "initial_energy": "vitals.initial_energy",
    "largest_energy_error": "vitals.largest_error",
    "position": "bodies.position",
    "velocity": "bodies.velocity",
    "epoch": "bodies.epoch.real",
    "epoch_low": "bodies.epoch.imag",
    "cluster_first": "bodies.first",
    "cluster_last": "bodies.last",
    "outward_bound": "bodies.outward_bound",
    "gap_mode": "gaps.mode",
    "gap_depth": "gaps.depth",
    "gap_step": "gaps.step",
    "gap_crossing": "gaps.crossing",
    "left_exit_position": "gaps.left_exit.real",
    "left_exit_velocity": "gaps.left_exit.imag",
    "right_exit_position": "gaps.right_exit.real",
    "right_exit_velocity": "gaps.right_exit.imag",
    "orbit_top_speed": "vitals.orbit.top_speed",
    "orbit_reach": "vitals.orbit.reach",
    "orbit_quarter": "vitals.orbit.quarter",
    "orbit_direction": "vitals.orbit.direction",
    "orbit_phase": "vitals.orbit.phase",
    "orbit_speed": "vitals.orbit.speed",
    "left_contact_delay": "vitals.left_contact.delay",
    "left_contact_position": "vitals.left_contact.motion.real",
    "left_contact_velocity": "vitals.left_contact.motion.imag",
    "right_contact_delay": "vitals.right_contact.delay",
    "right_contact_position": "vitals.right_contact.motion.real",
    "right_contact_velocity": "vitals.right_contact.motion.imag",
    "scale_exponent": "vitals.lift",
}
_VERLET = {
    "position": "sites.position",
    "velocity": "sites.velocity",
    "acceleration": "sites.acceleration",
    "pair_force": "sites.force",
    "pair_potential": "sites.potential",
    "steps": "tally.steps",
    "collisions": "tally.collisions",
    "failure": "tally.failed",
    "time": "tally.reached",
    "last_entry_time": "tally.last_entry",
    "initial_energy": "tally.initial_energy",
    "largest_energy_error": "tally.largest_error",
}
# The event engine's failure codes in format 2, by those of format 1.
_FAILURES = np.array([0, 1, 2, -1, 3], np.int64)


def from_format_1(snapshot: Snapshot) -> Snapshot:
    if "sites" in snapshot:
        return {name: _member(snapshot, path) for name, path in _VERLET.items()}
    upgraded = {name: _member(snapshot, path) for name, path in _EVENTS.items()}
    upgraded["due_time"], upgraded["due_time_low"] = np.moveaxis(snapshot["due"], -1, 0)
    if not np.isin(upgraded["failure"], range(len(_FAILURES))).all():
        raise ValueError("its failure code is unknown")
    upgraded["failure"] = _FAILURES[upgraded["failure"].astype(np.int64)]
    return upgraded


def _member(snapshot: Snapshot, path: str) -> NDArray[Any]:
    array, *steps = path.split(".")
    found = snapshot[array]
    for step in steps:
        if step in (found.dtype.names or ()):
            found = found[step]
        elif found.dtype.kind == "c" and step in ("real", "imag"):
            found = getattr(found, step)
        else:
            raise KeyError(path)
    return found
