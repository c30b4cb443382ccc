"""What a snapshot of disks or spheres holds. Each member's meaning is given in state.pxd.

The names on the left are the file format, and never change. A new field needs a default.
"""

from mdlog.engines.events.snapshots import LOOP_FIELDS, Field
from mdlog.engines.flight.stored import oscillator_fields


def _time(name: str, member: str) -> tuple[Field, Field]:
    return Field(name, f"{member}.high"), Field(f"{name}_low", f"{member}.low")


def _meeting(which: str) -> tuple[Field, ...]:
    parts = (
        Field(f"{which}_{part}", f"predictions.{which}.{part}") for part in ("partner", "partner_flight")
    )
    return *_time(f"{which}_time", f"predictions.{which}.time"), *parts


FIELDS = (
    *LOOP_FIELDS,
    # [replica, body], with the ball last. Vectors have three components, also for disks.
    Field("position", "bodies.position"),
    Field("velocity", "bodies.velocity"),
    *_time("epoch", "bodies.epoch"),
    *_meeting("first"),
    *_meeting("second"),
    Field("cell", "predictions.cell"),
    Field("next_event", "predictions.event"),
    # [replica, particle]
    Field("flight", "flights"),
    Field("anchor", "anchors.position"),
    # [replica, axis]
    Field("grid_cells", "grid.cells"),
    Field("grid_start", "grid.start"),
    Field("grid_width", "grid.width"),
    # [replica, wall]
    Field("wall_position", "walls.position"),
    Field("wall_velocity", "walls.velocity"),
    *_time("wall_epoch", "walls.epoch"),
    # [replica, plane], from left to right.
    *oscillator_fields("planes.oscillator"),
    Field("plane_position", "planes.motion.position"),
    Field("plane_velocity", "planes.motion.velocity"),
    *_time("plane_epoch", "planes.epoch"),
    *_time("plane_heat", "planes.heat"),
    Field("plane_wide", "planes.wide"),
    # [replica, face of a plane], and [replica, node] for the faces' tournaments one after another.
    Field("neighbour", "neighbours.particle"),
    Field("neighbour_position", "neighbours.motion.position"),
    Field("neighbour_velocity", "neighbours.motion.velocity"),
    *_time("neighbour_epoch", "neighbours.epoch"),
    Field("match_winner", "matches.winner"),
    *_time("match_expiry", "matches.expiry"),
    # [replica, ball]
    Field("ball_kT", "ball.kT"),
    Field("ball_work", "ball.work"),
    *_time("ball_heat", "ball.heat"),
    Field("ball_winding", "ball.winding"),
    # [replica, 1]
    Field("skin", "skin"),
    *_time("wall_work", "totals.work"),
    Field("driven", "totals.driven"),
    Field("pressure_sum", "totals.pressure_sum"),
    Field("kinetic_energy", "totals.kinetic"),
    Field("trace_count", "totals.trace_count"),
    Field("trace_interval", "totals.trace_interval"),
    Field("review_events", "review.events"),
    *_time("review_time", "review.time"),
    Field("review_collisions", "review.collisions_before"),
    Field("pushes", "review.pushes"),
    Field("push_impulse", "review.push_impulse"),
    Field("push_energy", "review.push_energy"),
    Field("events_without_collision", "review.events_without_collision"),
    Field("events_without_motion", "review.events_without_motion"),
    # [replica, value]
    Field("energy_trace", "trace"),
)
