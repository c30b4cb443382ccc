"""The look that the plots share. It is set on each Axes, so that the user's rcParams stay as they are."""

import textwrap
from typing import Any
from weakref import WeakKeyDictionary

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
# For runs, or series, that share an Axes.
SERIES_COLOURS = (BLUE, ORANGE, GREEN, "#CC79A7", "#E69F00", SKY, "#000000", "#999999")

# In characters of small print: a legend above a plot, a note, and a legend's label and symbol.
_LINE_WIDTH, _NOTE_WIDTH, _LABEL_WIDTH, _HANDLE_WIDTH = 58, 50, 42, 7
# Between a legend's rows, in font sizes.
_ROW_GAP = 0.3
# In points: what a legend and a note may take from a plot before its figure grows.
_FREE_HEADROOM, _POINTS_PER_INCH = 30, 72
_INVISIBLE = "\N{ZERO WIDTH SPACE}"
_literal_labels: WeakKeyDictionary[Axes, set[str]] = WeakKeyDictionary()
# The figures made here, with their rows of panels and their first height. A user's figure keeps its size.
_own_figures: WeakKeyDictionary[Any, tuple[int, float]] = WeakKeyDictionary()


def new_figure(rows: int = 1, columns: int = 1, *, height: float = COLUMN[1]) -> tuple[Figure, list[Axes]]:
    """A grid of panels that pyplot knows nothing of, so it needs neither a display nor closing."""
    figure = Figure(figsize=(COLUMN[0] * columns, height * rows), layout="constrained")
    _own_figures[figure] = rows, height
    panels = figure.subplots(rows, columns, squeeze=False, gridspec_kw={"wspace": 0.06})
    return figure, [_for_column(ax) for ax in panels.flat]


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        figure = pyplot_figure(figsize=COLUMN, dpi=150, layout="constrained")
        _own_figures[figure] = 1, COLUMN[1]
        return _for_column(figure.subplots())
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
    drawn = ax.legend(**{"frameon": False, "fontsize": small(ax), "handlelength": 1.5, **options})
    for text in drawn.get_texts():
        if text.get_text() in _literal_labels.get(ax, ()):
            shown = "\n".join(_wrapped(text.get_text().removeprefix(_INVISIBLE)))
            text.set(text=shown, parse_math=False, usetex=False)


def _wrapped(label: str) -> list[str]:
    return textwrap.wrap(label, _LABEL_WIDTH) if len(label) > _LABEL_WIDTH else label.split("\n")


def literal(ax: Axes, label: str) -> str:
    """A label with a user's words, which `legend` shows as they are, and never reads as TeX."""
    # Matplotlib leaves a label that begins with an underscore out of the legend.
    label = _INVISIBLE * label.startswith("_") + label
    _literal_labels.setdefault(ax, set()).add(label)
    return label


def legend_above(ax: Axes, columns: int = 3) -> None:
    """For plots with no empty corner. It has fewer columns if its labels are long."""
    if not (labels := ax.get_legend_handles_labels()[1]):
        return
    widths = sorted((len(label) + _HANDLE_WIDTH for label in labels), reverse=True)
    while columns > 1 and sum(widths[:columns]) > _LINE_WIDTH:
        columns -= 1
    legend(
        ax,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        borderaxespad=0,
        columnspacing=1,
        labelspacing=_ROW_GAP,
    )
    rows = -(-sum(len(_wrapped(label)) for label in labels) // columns)
    taken = small(ax) * (1 + (1.1 + _ROW_GAP) * rows)
    if text := ax.get_title("right"):
        _set_note(ax, text, pad=taken)
    _make_room(ax.figure, taken + 1.2 * small(ax) * len(text.splitlines()))


def _make_room(figure: Any, points: float) -> None:
    if figure in _own_figures:
        rows, height = _own_figures[figure]
        needed = rows * (height + (points - _FREE_HEADROOM) / _POINTS_PER_INCH)
        figure.set_figheight(max(figure.get_figheight(), needed))


def note(ax: Axes, *remarks: str, prefix: str = "") -> None:
    """Add a line above the plot, before `legend_above`. It may quote a user, so it is never read as TeX."""
    if not any(remarks):
        return
    earlier = ax.get_title("right")
    lines = [prefix]
    for remark in filter(None, remarks):
        if lines[-1] == prefix or len(lines[-1] + remark) < _NOTE_WIDTH - 1:
            lines[-1] += "; " * (lines[-1] != prefix) + remark
        else:
            lines.append(prefix + remark)
    text = "\n".join(textwrap.fill(line, _NOTE_WIDTH) for line in lines)
    if f"\n{text}\n" not in f"\n{earlier}\n":
        _set_note(ax, f"{earlier}\n{text}".strip())


def _set_note(ax: Axes, text: str, pad: float | None = None) -> None:
    ax.set_title(text, loc="right", pad=pad, fontsize=small(ax), color="0.35", parse_math=False, usetex=False)
