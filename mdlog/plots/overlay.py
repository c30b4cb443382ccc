"""Lets several runs share an Axes: each has its own colour and name, and the view holds them all."""

from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, same_color

from mdlog.errors import InputError
from mdlog.plots import canvas

Colour = str | tuple[float, ...]

_AREA_OPACITY = 0.3
# A window that begins this many of its lengths from 0 would have crowded ticks.
_LATE = 5


@dataclass(frozen=True)
class Style:
    """The colour and the name that a user gave a run, if any."""

    color: Colour | None = None
    label: str | None = None

    def __post_init__(self) -> None:
        if self.color is not None and not is_color_like(self.color):
            raise InputError(f"color must be one of Matplotlib's, such as red or #0072B2, not {self.color!r}")


@dataclass
class _Contents:
    """What has been drawn into an Axes."""

    runs: int = 0
    colours: list[Colour] = field(default_factory=list)
    # The time at 0 on the time axis, as a run's start and the time since, whose sum might round.
    zero: tuple[float, float] | None = None


_contents: WeakKeyDictionary[Axes, _Contents] = WeakKeyDictionary()


class Overlay:
    """One run on an Axes. Alone and with no style, its parts have the plot's own colours and names.

    Otherwise they share one colour, and their entries in the legend begin with the run's name.
    """

    def __init__(self, ax: Axes | None, style: Style) -> None:
        self.ax = ax = canvas.axes_or_new(ax)
        if not ax.has_data() or ax not in _contents:
            _contents[ax] = _Contents()
        self._contents = _contents[ax]
        taken = self._contents.colours
        self.shared = self._contents.runs > 0
        self._contents.runs += 1
        self.one_colour = self.shared or style.color is not None or style.label is not None
        self.name = f"run {self._contents.runs}" if self.shared else None
        if style.label is not None:
            self.name = str(style.label)
        self._colour = _unused_colour(taken) if style.color is None else style.color
        self._views = (ax.get_xlim(), ax.get_ylim()) if self.shared else None
        taken += [self._colour] if self.one_colour else [canvas.BLUE, canvas.ORANGE, canvas.GREEN]

    def main(self, name: str, colour: Any) -> dict[str, Any]:
        """The `color` and `label` of the part that stands for the run itself."""
        return self.part(name, colour) | {"label": canvas.literal(self.ax, self.name or name)}

    def part(self, name: str | None, colour: Any) -> dict[str, Any]:
        """The `color` and `label` of any other part. One with no name stays out of the legend."""
        label = None if name is None else canvas.literal(self.ax, self._prefix + name)
        return {"color": self._colour if self.one_colour else colour, "label": label}

    def area(self, name: str, *, main: bool = False) -> dict[str, Any]:
        """Likewise for a filled part, through which other runs must show."""
        options = (self.main if main else self.part)(name, canvas.PALE)
        return options | {"alpha": _AREA_OPACITY} if self.one_colour else options

    def note(self, *remarks: str) -> None:
        canvas.note(self.ax, *remarks, prefix=self._prefix)

    def limit_x(self, low: float, high: float) -> None:
        self.ax.set_xlim(self._widened(0, low, high))

    def limit_y(self, low: float, high: float) -> None:
        self.ax.set_ylim(self._widened(1, low, high))

    def time_axis(self, origin: float, begin: float, span: float) -> float:
        """Label the time axis, and return where on it the time `begin` after `origin` lies."""
        if self._contents.zero is None:
            late = abs(origin + begin) > _LATE * span
            self._contents.zero = (origin, begin) if late else (0.0, 0.0)
            self.ax.set_xlabel(f"time since $t$ = {origin + begin:.15g}" if late else "time $t$")
        return (origin - self._contents.zero[0]) + (begin - self._contents.zero[1])

    @property
    def _prefix(self) -> str:
        return f"{self.name}: " if self.name else ""

    def _widened(self, axis: int, low: float, high: float) -> tuple[float, float]:
        if self._views is None:
            return low, high
        least, most = self._views[axis]
        logarithmic = (self.ax.get_xscale(), self.ax.get_yscale())[axis] == "log"
        if logarithmic:
            least, low = (bound if bound > 0 else max(least, low) for bound in (least, low))
        return min(low, least), max(high, most)


def _unused_colour(taken: list[Colour]) -> Colour:
    colours = canvas.SERIES_COLOURS
    free = [colour for colour in colours if not any(same_color(colour, other) for other in taken)]  # type: ignore[arg-type]
    return free[0] if free else colours[len(taken) % len(colours)]
