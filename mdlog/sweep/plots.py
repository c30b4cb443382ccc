"""What came of a sweep's points, against a varied key. Each seed is a point of its own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mdlog.analysis.standards import DRIVEN, SHELL, STEADY
from mdlog.analysis.verdict.rule import CANONICAL, INCONCLUSIVE, NOT_CANONICAL
from mdlog.errors import InputError
from mdlog.plots import canvas
from mdlog.sweep.rows import SweepRows
from mdlog.sweep.series import Arrangement, Row, arrange

if TYPE_CHECKING:
    # Only mdlog.plots may be the first to import Matplotlib.
    from matplotlib.axes import Axes

Where = Mapping[str, Any] | None
# A point's value with the ends of its bar, which are NaN where there is none.
Measure = Callable[[Row], tuple[float, float, float]]

# Positive values that span this factor get a logarithmic axis.
_WIDE_RANGE = 50
_MOST_NAMED_TICKS = 16
# In characters: the names of the ticks that fit side by side.
_TICK_ROOM = 36
_MARKERS = "osD^vP<>"
# The part of a row of the verdicts that its seeds take up.
_ROW_HEIGHT = 0.6
_VERDICTS = {
    CANONICAL: ("o", canvas.GREEN),
    NOT_CANONICAL: ("s", canvas.ORANGE),
    SHELL.name: ("P", canvas.BLUE),
    SHELL.missed: ("X", canvas.ORANGE),
    STEADY.name: (">", canvas.BLUE),
    STEADY.missed: ("<", canvas.ORANGE),
    DRIVEN.name: ("*", canvas.SKY),
    INCONCLUSIVE: ("^", canvas.SKY),
    "no verdict": ("d", "0.5"),
    "failed": ("x", canvas.INK),
    "pending": (".", "0.5"),
}


def energy_distance(
    table: SweepRows, ax: Axes | None = None, *, x: str | None = None, where: Where = None
) -> Axes:
    """The KS distance of the system's energy from Gibbs, with the bounds on that of an endless run.

    Parameters
    ----------
    table : SweepTable
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
    x : str, optional
        The varied key along the axis. By default the one with the most values.
    where : dict, optional
        Keep only the points with these values of other keys, such as `{"box.particles": 2}`.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the sweep has no such key, or no point to draw.
    """
    return _distance(arrange(table, x, where), ax, "energy_distance", "KS distance of the energy")


def speed_distance(
    table: SweepRows, ax: Axes | None = None, *, x: str | None = None, where: Where = None
) -> Axes:
    """The KS distance of the system's speeds from Maxwell, with the bounds on that of an endless run.

    Parameters
    ----------
    table : SweepTable
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
    x : str, optional
        The varied key along the axis. By default the one with the most values.
    where : dict, optional
        Keep only the points with these values of other keys, such as `{"box.particles": 2}`.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the sweep has no such key, or no point to draw.
    """
    return _distance(arrange(table, x, where), ax, "speed_distance", "KS distance of the speeds")


def temperature(
    table: SweepRows, ax: Axes | None = None, *, x: str | None = None, where: Where = None
) -> Axes:
    """The system's temperature over the thermostat's, with its standard error.

    Parameters
    ----------
    table : SweepTable
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
    x : str, optional
        The varied key along the axis. By default the one with the most values.
    where : dict, optional
        Keep only the points with these values of other keys, such as `{"box.particles": 2}`.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the sweep has no such key, or no point to draw.
    """
    points = arrange(table, x, where)
    # A run with no thermostat has no kT, and nor has a summary from mdlog 0.1.0.
    relative = all(row.get("kT") for row in points.rows if row["temperature"] is not None)

    def measure(row: Row) -> tuple[float, float, float]:
        value, error = np.array([row["temperature"], row["temperature_error"]], float)
        return tuple(np.array([value, value - error, value + error]) / (row["kT"] if relative else 1))

    ax = _draw(points, ax, "temperature", measure, "one standard error")
    if relative:
        ax.axhline(1, color=canvas.INK, linewidth=0.8, linestyle="--", zorder=1)
    ax.set_ylabel("system temperature" + " / $kT$" * relative)
    canvas.legend_above(ax)
    return ax


def verdicts(table: SweepRows, ax: Axes | None = None, *, x: str | None = None, where: Where = None) -> Axes:
    """A map of the verdicts, with a row for each value of the other keys, and within it one for each seed.

    Parameters
    ----------
    table : SweepTable
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
    x : str, optional
        The varied key along the axis. By default the one with the most values.
    where : dict, optional
        Keep only the points with these values of other keys, such as `{"box.particles": 2}`.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the sweep has no such key, or no point to draw.
    """
    points = arrange(table, x, where)
    found: dict[str, list[tuple[float, float]]] = {}
    seeds = max(len(rows) for places in points.series.values() for rows in places.values())
    for level, places in enumerate(points.series.values()):
        for place, rows in places.items():
            for seed, row in enumerate(rows):
                name = row["verdict"] or ("no verdict" if row["status"] == "finished" else row["status"])
                found.setdefault(name, []).append((place, level + _ROW_HEIGHT * ((seed + 0.5) / seeds - 0.5)))
    ax = canvas.axes_or_new(ax)
    crowd = max(seeds * len(points.series), *map(len, points.series.values()))
    for name in [*(name for name in _VERDICTS if name in found), *sorted(found.keys() - _VERDICTS.keys())]:
        marker, colour = _VERDICTS.get(name, _VERDICTS["no verdict"])
        size = float(np.clip(60 / crowd, 1.5, 5))
        ax.plot(*np.transpose(found[name]), marker, color=colour, ms=size, label=canvas.literal(ax, name))
    _name_ticks(ax.yaxis, list(points.series) if points.others else [])
    ax.set(ylim=(len(points.series) - 0.5, -0.5), ylabel=None if points.others else "verdict")
    _key_axis(ax, points)
    canvas.note(ax, f"{seeds:,} seeds, from the top down" * (seeds > 1))
    canvas.legend_above(ax)
    return ax


def _distance(points: Arrangement, ax: Axes | None, column: str, label: str) -> Axes:
    def measure(row: Row) -> tuple[float, float, float]:
        return tuple(np.array([row.get(column + end) for end in ("", "_low", "_high")], float))

    ax = _draw(points, ax, column, measure, "bounds for an endless run")
    tolerances = {row["tolerance"] for row in points.rows if row.get("tolerance")}
    for tolerance in tolerances:
        ax.axhline(tolerance, color=canvas.INK, linewidth=0.8, linestyle="--", label="tolerance", zorder=1)
    values = [*(row[column] for row in points.rows if row[column] is not None), *tolerances]
    if _is_wide(values):
        ax.set_yscale("log")
        ax.set_ylim(min(values) / 3, 1.2)
    else:
        ax.set_ylim(bottom=0, auto=None)
    ax.set_ylabel(label)
    canvas.legend_above(ax)
    return ax


def _draw(points: Arrangement, ax: Axes | None, column: str, measure: Measure, bars: str) -> Axes:
    if all(row[column] is None for row in points.rows):
        raise InputError(f"no point has a value of {column}: {_missing(points, column)}")
    ax = canvas.axes_or_new(ax)
    told_apart = len(points.series) <= len(canvas.SERIES_COLOURS)
    groups = points.series.items() if told_apart else [("", _merged(points))]
    has_bars = []
    for number, (name, places) in enumerate(groups):
        colour = canvas.SERIES_COLOURS[number]
        known = {
            place: [measure(row) for row in places[place] if row[column] is not None]
            for place in sorted(places)
        }
        entries = [(place, *each) for place in known for each in known[place]]
        along, value, low, high = np.reshape(entries, (-1, 4)).T
        barred = np.isfinite(low + high)
        has_bars += barred.tolist()
        label = canvas.literal(ax, name) if name else None
        ax.plot(along, value, _MARKERS[number], color=colour, markersize=3.5, mew=0, label=label)
        ax.vlines(along[barred], low[barred], high[barred], color=colour, linewidth=0.9, alpha=0.6)
        # Caps, since the bars of several seeds lie on one line.
        ax.plot(np.tile(along, 2), np.append(low, high), "_", color=colour, markersize=4, mew=0.7, alpha=0.6)
        if told_apart and points.categories is None:
            means = [np.mean([each[0] for each in own]) if own else np.nan for own in known.values()]
            ax.plot(list(known), np.array(means), color=colour, linewidth=0.7)
    _mark_failures(ax, points)
    _key_axis(ax, points)
    seeded = any(len(rows) > 1 for places in points.series.values() for rows in places.values())
    canvas.note(
        ax,
        f"bars: {bars}" + ", where known" * (not all(has_bars)) if any(has_bars) else "no bars are known",
        "a mark for each seed" * seeded,
        _missing(points, column),
        f"{len(points.series):,} values of {', '.join(points.others)} together" * (not told_apart),
    )
    return ax


def _merged(points: Arrangement) -> dict[float, list[Row]]:
    merged: dict[float, list[Row]] = {}
    for places in points.series.values():
        for place, rows in places.items():
            merged.setdefault(place, []).extend(rows)
    return merged


def _mark_failures(ax: Axes, points: Arrangement) -> None:
    """On the axis itself, since they have no value."""
    merged = _merged(points)
    ax.update_datalim([(place, 1) for place in merged], updatey=False)
    if failed := [place for place, rows in merged.items() if any(row["status"] == "failed" for row in rows)]:
        options: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False, "label": "failed"}
        ax.plot(failed, np.zeros(len(failed)), "x", color=canvas.INK, markersize=5, **options)


def _missing(points: Arrangement, column: str) -> str:
    rows = points.rows
    counts = Counter(row["status"] for row in rows if row[column] is None)
    parts = [f"{count:,} {'without a value' if why == 'finished' else why}" for why, count in counts.items()]
    return f"of {len(rows):,} points, {', '.join(parts)}" * bool(parts)


def _key_axis(ax: Axes, points: Arrangement) -> None:
    ax.set_xlabel(points.key, parse_math=False, usetex=False)
    places = sorted(_merged(points))
    if points.categories is not None:
        crowded = max(map(len, points.categories)) * len(places) > _TICK_ROOM
        _name_ticks(ax.xaxis, points.categories, **({"rotation": 30, "ha": "right"} if crowded else {}))
        ax.set_xlim(-0.5, len(places) - 0.5)
    elif _is_wide(places):
        ax.set_xscale("log")
    elif all(place.is_integer() for place in places):
        ax.locator_params("x", integer=True, min_n_ticks=1)


def _name_ticks(axis: Any, names: list[str], **options: Any) -> None:
    stride = max(-(-len(names) // _MOST_NAMED_TICKS), 1)
    axis.set_ticks(range(0, len(names), stride), names[::stride], parse_math=False, usetex=False, **options)


def _is_wide(values: list[float]) -> bool:
    return 0 < _WIDE_RANGE * min(values) < max(values)
