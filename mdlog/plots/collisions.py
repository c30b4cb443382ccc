"""Statistics of the collision log. Of a long log they take the end, since a stride could skip a pair."""

import numpy as np
from matplotlib.axes import Axes

from mdlog.analysis.collision_log import CollisionLog
from mdlog.errors import InputError
from mdlog.models.box import OSCILLATOR, WALL
from mdlog.plots import canvas
from mdlog.simulation.record import Record

MOST_ROWS = 200_000
_MOST_BARS = 12
_BINS = 50
_NAMES = {OSCILLATOR: "osc.", WALL: "wall"}
# By the lowest code among a collision's partners.
_KINDS = {0: ("particles", canvas.BLUE), OSCILLATOR: ("oscillator", canvas.ORANGE), WALL: ("wall", "0.5")}


def collision_rates(run: Record, ax: Axes | None = None) -> Axes:
    """How often each pair of neighbours collides, from left to right in the box."""
    summary = _latest(run).summary()
    if not summary.duration:
        raise InputError("all of this run's collisions fell on one instant, so they have no rate")
    pairs, ax = summary.pairs, canvas.axes_or_new(ax)
    places, kinds = np.arange(len(pairs)), _kinds(pairs)
    if len(pairs) <= _MOST_BARS:
        ax.bar(places, pairs.rate, color=[_KINDS[kind][1] for kind in kinds])
        names = [[_NAMES.get(code, str(code)) for code in pair] for pair in pairs[["left", "right"]].tolist()]
        ax.set_xticks(places, ["\n".join(pair) for pair in names])
        ax.set_xlabel("pair of neighbours")
    else:
        for kind, (name, colour) in _KINDS.items():
            own, size = kinds == kind, 5 if kind else float(np.clip(30 / len(pairs) ** 0.5, 1, 4))
            ax.plot(places[own], pairs.rate[own], "o", color=colour, markersize=size, mew=0, label=name)
        ax.set(xlabel="pair of neighbours, from the left", ylim=(0, 1.3 * pairs.rate.max()))
        canvas.legend(ax, loc="upper right", ncols=3, columnspacing=0.5, handletextpad=0, borderaxespad=0)
    ax.set_ylabel("collisions per unit time")
    _say_how_many(ax, run)
    return ax


def collision_intervals(run: Record, ax: Axes | None = None) -> Axes:
    """The times from one collision of a pair to its next, for each kind of pair."""
    rows = _latest(run).array()
    replicas = rows["replica"] if run.replicas > 1 else np.zeros(len(rows))
    # A body has one neighbour on its right, so the left partner names the pair.
    order = np.lexsort((rows["left"], replicas))
    same = (np.diff(rows["left"][order]) == 0) & (np.diff(replicas[order]) == 0)
    waits = np.diff(rows["time"][order]) + np.diff(rows["time_low"][order])
    kept = same & (waits > 0)
    if not kept.any():
        raise InputError("no pair collided twice in this run")
    decades, kinds = np.log10(waits[kept]), _kinds(rows)[order][1:][kept]
    low, high = np.quantile(decades, [1e-3, 1 - 1e-3])
    edges = np.linspace(low - 0.5, high + 0.5, _BINS + 1)
    ax = canvas.axes_or_new(ax)
    for kind, (name, colour) in _KINDS.items():
        if count := np.count_nonzero(kinds == kind):
            shares = np.histogram(decades[kinds == kind], edges)[0] / (count * np.diff(edges))
            ax.stairs(shares, 10**edges, color=colour, linewidth=1.1, label=name)
    ax.set(xscale="log", xlabel="time between a pair's collisions", ylabel="probability per decade")
    canvas.legend(ax, loc="best")
    _say_how_many(ax, run)
    return ax


def energy_exchange(run: Record, ax: Axes | None = None) -> Axes:
    """The energy that the oscillator gives or takes in one collision. In equilibrium the two laws agree."""
    rows = _latest(run).array()
    passed = rows["energy_passed"] * np.where(rows["left"] == OSCILLATOR, 1, -1) / run.model.kT
    passed = passed[_kinds(rows) == OSCILLATOR]
    if not passed.any():
        raise InputError("the oscillator exchanged no energy with a particle in this run's latest collisions")
    bins = int(np.clip(len(passed) ** 0.5 / 2, 5, _BINS))
    edges = np.linspace(0, np.abs(passed).max(), bins + 1)
    given, taken = (np.histogram(own[own > 0], edges)[0] for own in (passed, -passed))
    ax = canvas.axes_or_new(ax)
    ax.stairs(given, edges, fill=True, color=canvas.PALE, label="given by the oscillator")
    ax.stairs(taken, edges, color=canvas.ORANGE, linewidth=1.1, label="taken by it")
    ax.set(yscale="log", xlim=(0, edges[-1]), ylim=(0.5, 10 * max(given.max(), taken.max())))
    ax.set(xlabel=r"energy passed $|\Delta E| / kT$", ylabel="collisions")
    canvas.legend(ax, loc="upper right")
    _say_how_many(ax, run)
    return ax


def _latest(run: Record) -> CollisionLog:
    log = CollisionLog(run)
    if not len(log):
        raise InputError("this run has had no collisions")
    return log.select(tail=MOST_ROWS)


def _kinds(rows: np.recarray) -> np.ndarray:
    return np.minimum(np.minimum(rows["left"], rows["right"]), 0)


def _say_how_many(ax: Axes, run: Record) -> None:
    count = len(run.tables["collisions"])
    canvas.note(
        ax, f"the last {MOST_ROWS:,} of {count:,} collisions" if count > MOST_ROWS else f"{count:,} logged"
    )
