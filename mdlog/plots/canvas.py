"""The look that the plots share. It is set on each Axes, so that the user's rcParams stay as they are."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mdlog.errors import InputError
from mdlog.plots.backend import pyplot_figure

# In inches: a column of a two-column journal.
COLUMN = (3.4, 2.6)

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, SKY = "#0072B2", "#D55E00", "#009E73", "#56B4E9"
PARTICLE_COLOURS = (BLUE, GREEN, SKY, "#CC79A7")
PALE, INK = "#BBD9EC", "0.15"


def new_figure(rows: int = 1, columns: int = 1, *, height: float = COLUMN[1]) -> tuple[Figure, list[Axes]]:
    """A grid of panels that pyplot knows nothing of, so it needs neither a display nor closing."""
    figure = Figure(figsize=(COLUMN[0] * columns, height * rows), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, gridspec_kw={"wspace": 0.06})
    return figure, [_for_column(ax) for ax in panels.flat]


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        return _for_column(pyplot_figure(figsize=COLUMN, dpi=150, layout="constrained").subplots())
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}")
    return ax


def _for_column(ax: Axes) -> Axes:
    ax.tick_params(which="both", labelsize=8)
    ax.spines[["top", "right"]].set_visible(False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(9)
        axis.get_offset_text().set_fontsize(8)
    ax.ticklabel_format(scilimits=(-3, 4), useMathText=True)
    return ax


def small(ax: Axes) -> float:
    """The size of legends and notes."""
    return 0.8 * float(ax.xaxis.label.get_fontsize())


def legend(ax: Axes, **options: Any) -> None:
    ax.legend(**{"frameon": False, "fontsize": small(ax), "handlelength": 1.5, **options})


def legend_above(ax: Axes, columns: int = 3) -> None:
    """For plots with no empty corner."""
    legend(ax, loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, borderaxespad=0, columnspacing=1)


def note(ax: Axes, text: str) -> None:
    """A line above the plot. It may quote a user's formula, so it is never read as TeX."""
    ax.set_title(text, loc="right", fontsize=small(ax), color="0.35", parse_math=False, usetex=False)


def time_axis(ax: Axes, first: float, span: float) -> float:
    """Label the time axis, and return where on it the time `first` lies: at 0, if ticks would crowd."""
    late = abs(first) > 5 * span
    ax.set_xlabel(f"time since $t$ = {first:.15g}" if late else "time $t$")
    return 0.0 if late else first
