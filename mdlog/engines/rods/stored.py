"""What a snapshot of rods holds. Each member's meaning is given where its struct is declared.

The names on the left are the file format, and never change. A new field needs a default.
"""

import math

from mdlog.engines.events.snapshots import LOOP_FIELDS, Field
from mdlog.engines.flight.stored import oscillator_fields

EVENT_FIELDS = (
    *LOOP_FIELDS,
    # [replica, body], from the left wall to the right one.
    Field("position", "bodies.position"),
    Field("velocity", "bodies.velocity"),
    Field("epoch", "bodies.epoch.high"),
    Field("epoch_low", "bodies.epoch.low"),
    Field("origin", "bodies.origin", 0.0),
    Field("cluster_first", "bodies.first"),
    Field("cluster_last", "bodies.last"),
    Field("outward_bound", "bodies.outward_bound"),
    # [replica, gap]
    Field("gap_mode", "gaps.mode"),
    Field("gap_depth", "gaps.depth"),
    Field("gap_step", "gaps.step"),
    Field("gap_crossing", "gaps.crossing"),
    Field("left_exit_position", "gaps.left_exit.position"),
    Field("left_exit_velocity", "gaps.left_exit.velocity"),
    Field("right_exit_position", "gaps.right_exit.position"),
    Field("right_exit_velocity", "gaps.right_exit.velocity"),
    # [replica, wall]. Format 1 did not count the impulse.
    Field("wall_impulse", "walls.impulse", math.nan),
    Field("wall_work", "walls.work.high", 0.0),
    Field("wall_work_low", "walls.work.low", 0.0),
    Field("driven", "walls.driven", 0),
    # [replica, oscillator]
    *oscillator_fields("oscillators"),
)

# Members that follow from the model and the start, and so are not stored.
DERIVED = (
    "bodies.oscillator",
    "oscillators.body",
    "oscillators.well.singular",
    "oscillators.well.table",
    "oscillators.well.speed_limit",
    "oscillators.reference_exponent",
    "oscillators.centre",
    "oscillators.mass",
    "oscillators.b",
    "oscillators.length_unit",
    "oscillators.speed_unit",
    "oscillators.time_unit",
)

VERLET_FIELDS = (
    # [replica, body]
    Field("position", "sites.position"),
    Field("velocity", "sites.velocity"),
    Field("acceleration", "sites.acceleration"),
    Field("pair_force", "sites.force"),
    Field("pair_potential", "sites.potential"),
    Field("pair_impulse", "sites.impulse", math.nan),
    # [replica, 1]
    Field("steps", "progress.steps"),
    Field("collisions", "progress.collisions"),
    Field("failure", "progress.failed"),
    Field("time", "progress.reached"),
    Field("last_entry_time", "progress.last_entry"),
    Field("initial_energy", "progress.initial_energy"),
    Field("largest_energy_error", "progress.largest_error"),
)
