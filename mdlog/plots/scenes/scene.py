"""What the pictures of a box have in common: the particles' colours and their size."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import Collection, EllipseCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgb

from mdlog.arrays import Array
from mdlog.models.box import Box
from mdlog.plots import canvas
from mdlog.plots.scenes.frames import Frame

WALL_COLOUR, EDGE_COLOUR = "0.7", "0.35"
# Few, so that an animation packs well.
_LEVELS = np.array(colormaps["viridis"](np.linspace(0.15, 0.97, 6)))[:, :3]
# By dimension, in kT: the kinetic energy that the colours go up to.
_HOTTEST = {1: 1.5, 2: 3, 3: 3}
# As shares of the box's longest side: what is smaller is drawn this large, or goes without an outline.
_SMALLEST, _SMALLEST_OUTLINED = 1 / 200, 1 / 75
_OUTLINE_POINTS = 0.3
# The ratio of height to width from which a picture counts as tall.
_TALL = 1.2


class Scene(ABC):
    """A box on an Axes, with a view that holds all the frames. `show` puts its bodies in place."""

    def __init__(self, ax: Axes, box: Box, frames: Sequence[Frame], kT: float) -> None:
        self.ax, self.box, self._kT = ax, box, kT
        walls = np.array([frame.walls for frame in frames])
        # The corners of all the room that it has in these frames.
        self.low, self.high = box.lower_corner, box.lower_corner + box.lengths
        self.low[0], self.high[0] = walls.min(), walls.max()
        self.size = float(np.max(self.high - self.low))
        spacing = (np.prod(self.high - self.low) / max(box.body_count, 1)) ** (1 / box.dimensions)
        self.diameter = max(box.sigma, min(_SMALLEST * self.size, float(spacing) / 2))
        outlined = self.diameter > _SMALLEST_OUTLINED * self.size
        self.outline: dict[str, Any] = {"edgecolors": canvas.INK, "linewidths": _OUTLINE_POINTS * outlined}
        # Those that `show` changes, and all that lie in front of them, from back to front.
        self.artists: list[Artist] = []
        self.particles: list[Collection] = []
        ax.set_aspect("equal")
        self._set_up(frames[0])
        if np.ptp(ax.get_ylim()) > _TALL * np.ptp(ax.get_xlim()):
            # The note above it ends at its right edge, and needs room on the left.
            ax.set_anchor("E")

    @abstractmethod
    def _set_up(self, first: Frame) -> None:
        """Make the artists, and set the view."""

    @abstractmethod
    def show(self, frame: Frame) -> None:
        """Move the artists."""

    def add(self, artist: Artist) -> None:
        """In front of all so far."""
        self.artists.append(self.ax.add_artist(artist))
        artist.set_zorder(1 + len(self.artists) / 1e6)

    def add_circles(self) -> EllipseCollection:
        size, ax = self.diameter, self.ax
        circles = EllipseCollection(
            size, size, 0, units="xy", offsets=np.empty((0, 2)), offset_transform=ax.transData, **self.outline
        )
        self.add(circles)
        self.particles.append(circles)
        return circles

    def round_bodies(self, frame: Frame) -> tuple[Array, Array]:
        """The centres and the colours of the particles, and then of the ball."""
        box = self.box
        levels = frame.kinetic_energies / self._kT * (len(_LEVELS) / _HOTTEST[box.dimensions])
        colours = _LEVELS[np.minimum(levels, len(_LEVELS) - 1).astype(int)]
        if not box.ball:
            return frame.positions, colours
        # Its own coordinates are never wrapped, but it meets the particles where its image is.
        wrapped = box.lower_corner + (frame.oscillators - box.lower_corner) % box.lengths
        centre = np.where(box.is_periodic, wrapped, frame.oscillators)
        return np.vstack([frame.positions, centre]), np.vstack([colours, to_rgb(canvas.ORANGE)])

    def add_colour_bar(self, *, in_kT: bool) -> None:
        if not self.box.body_count:
            return
        top = _HOTTEST[self.box.dimensions] * (1 if in_kT else self._kT)
        colours = ScalarMappable(Normalize(0, top), ListedColormap(_LEVELS))
        low, high = self.ax.get_xlim(), self.ax.get_ylim()
        # It is no shorter than this share of the picture's width, so that its label fits.
        height = max(0.45 * float(np.ptp(low) / np.ptp(high)), 0.6)
        place = self.ax.inset_axes(
            (1.04, (1 - height) / 2, 0.03 * max(np.ptp(high) / np.ptp(low), 1), height)
        )
        bar = self.ax.figure.colorbar(
            colours, cax=place, extend="max", ticks=np.linspace(0, top, 4), format="%.2g"
        )
        bar.set_label("kinetic energy" + " / $kT$" * in_kT, fontsize=canvas.small(self.ax))
        place.tick_params(labelsize=canvas.small(self.ax), length=2)
        place.spines[:].set_linewidth(_OUTLINE_POINTS)

    @property
    def remark(self) -> str:
        factor = self.diameter / self.box.sigma
        return f"drawn {factor:,.{int(factor < 10)}f} times their size" * (round(factor, 1) > 1)
