"""The compiled function that judges a trial step of adaptive length in every lane, and keeps it or not.

keep(state, trial, progress, time, ahead, dt) keeps the step in each lane that is under way, if it is sound
and ends by time + ahead. Only those lanes stay under way. It returns the flags of `KeepFlag`.
"""

import math

from llvmlite import ir

from mdlog.engines.smooth.compiler.vectors import DOUBLE, INTEGER, POINTER, VectorBuilder
from mdlog.engines.smooth.rows import AdaptiveRow, KeepFlag, Progress, StateRow

KEEP_TYPE = ir.FunctionType(INTEGER, [POINTER] * 3 + [DOUBLE] * 3)
# A run stops once it has taken the first so many steps beyond the second so many for each dt of time.
_MOST_EXCESS_STEPS, _MOST_STEPS_FOR_DT = 2e6, 1e6
# In one dimension, the oscillator changes sides below this u, at 3e-20 of the slowing radius from the centre.
_CENTRE_DEPTH = -45.0


def write_keep(lanes: VectorBuilder, first_adaptive: int, depth_row: int | None) -> None:
    """`depth_row` is that of u, if the oscillator passes through the centre."""
    builder = lanes.builder
    state, trial, progress, time, ahead, dt = builder.function.args
    time, ahead = lanes.broadcast(time), lanes.broadcast(ahead)
    own = [lanes.load(state, first_adaptive + row) for row in range(AdaptiveRow.ADAPTIVE_ROWS)]
    duration = lanes.load(trial, first_adaptive + AdaptiveRow.STEP_DURATION)
    imbalance = lanes.magnitude(lanes.load(trial, first_adaptive + AdaptiveRow.IMBALANCE))

    def update(mask: ir.Value, value: ir.Value | float, rows: ir.Value, row: int) -> None:
        lanes.store(lanes.select(mask, value, lanes.load(rows, row)), rows, row)

    stepped = under_way = lanes.compare(lanes.load(progress, Progress.UNDER_WAY), "!=", 0)
    for condition in (
        (lanes.load(trial, StateRow.UNCONVERGED), "==", 0),
        (imbalance, "<=", lanes.load(state, StateRow.TOLERANCE)),
        (duration, ">", 0),
        (duration, "<", math.inf),
        (own[AdaptiveRow.EXCESS_STEPS], "<=", _MOST_EXCESS_STEPS),
    ):
        stepped = builder.and_(stepped, lanes.compare(*condition))
    failed = builder.xor(under_way, stepped)
    high, low = own[AdaptiveRow.OWN_TIME], own[AdaptiveRow.OWN_TIME_LOW]
    left = lanes.add(lanes.subtract(time, high), lanes.subtract(ahead, low))
    kept = builder.and_(stepped, lanes.compare(duration, "<=", left))
    for row, mask in ((Progress.UNDER_WAY, kept), (Progress.STEPPED, stepped), (Progress.FAILED, failed)):
        lanes.store(lanes.select(mask, 1, 0), progress, row)
    update(stepped, duration, progress, Progress.NEXT_DURATION)

    changes = dict(
        zip((AdaptiveRow.OWN_TIME, AdaptiveRow.OWN_TIME_LOW), _plus(lanes, high, low, duration), strict=True)
    )
    changes[AdaptiveRow.STEPS_TAKEN] = lanes.add(own[AdaptiveRow.STEPS_TAKEN], 1)
    allowed = lanes.multiply(lanes.broadcast(builder.fdiv(DOUBLE(_MOST_STEPS_FOR_DT), dt)), duration)
    excess = lanes.subtract(lanes.add(own[AdaptiveRow.EXCESS_STEPS], 1), allowed)
    changes[AdaptiveRow.EXCESS_STEPS] = lanes.select(lanes.compare(excess, ">", 0), excess, 0)
    if depth_row is not None:
        # The well is even, so a change of side keeps the energy. The way out mirrors the way in.
        depth, side = lanes.load(trial, depth_row), own[AdaptiveRow.SIDE]
        sinking = lanes.compare(depth, "<", lanes.load(state, depth_row))
        passes = builder.and_(sinking, lanes.compare(depth, "<", _CENTRE_DEPTH))
        changes[AdaptiveRow.SIDE] = lanes.select(passes, lanes.negate(side), side)
        update(kept, lanes.select(passes, 1, 0), progress, Progress.CHANGED_SIDES)
    for adaptive_row, value in changes.items():
        update(kept, value, state, first_adaptive + adaptive_row)
    carried = (first_adaptive + row for row in (AdaptiveRow.PENDING_SHARE, AdaptiveRow.IMBALANCE))
    for moving in (*range(StateRow.COORDINATES, first_adaptive), *carried):
        update(kept, lanes.load(trial, moving), state, moving)

    flags = (
        builder.select(lanes.any(mask), INTEGER(int(flag)), INTEGER(0))
        for flag, mask in ((KeepFlag.SOME_KEPT, kept), (KeepFlag.SOME_FAILED, failed))
    )
    builder.ret(builder.or_(*flags))


def _plus(lanes: VectorBuilder, high: ir.Value, low: ir.Value, span: ir.Value) -> tuple[ir.Value, ir.Value]:
    """The time high + low + span, again as two doubles. Knuth's two-sum finds what high + span loses."""
    total = lanes.add(high, span)
    taken = lanes.subtract(total, high)
    error = lanes.add(lanes.subtract(high, lanes.subtract(total, taken)), lanes.subtract(span, taken))
    low = lanes.add(error, low)
    high = lanes.add(total, low)
    return high, lanes.subtract(low, lanes.subtract(high, total))
