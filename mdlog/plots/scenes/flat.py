"""Rods on a line, or disks, seen from above."""

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from mdlog.arrays import Array
from mdlog.plots import canvas
from mdlog.plots.scenes.frames import Frame
from mdlog.plots.scenes.scene import EDGE_COLOUR, WALL_COLOUR, Scene

# As shares of the box's longest side: a wall's thickness, and half the height of a line's box and of a rod.
_WALL, _LINE, _ROD = 0.02, 0.08, 0.05


class FlatScene(Scene):
    """Walls are grey and periodic sides dashed. An oscillator is orange: a bar, a band or a disk."""

    def _set_up(self, first: Frame) -> None:
        ax, box, self._wall = self.ax, self.box, _WALL * self.size
        line = box.dimensions == 1
        self._top = _LINE * self.size if line else float(self.high[1])
        self._bar = _ROD * self.size if line else self._top
        left, right, top = self.low[0] - self._wall, self.high[0] + self._wall, self._top + self._wall
        ax.set(xlim=(left, right), ylim=(-top, top), xlabel="$x$", ylabel="" if line else "$y$")
        if line:
            ax.set_yticks([])
            ax.spines["left"].set_visible(False)
            self.particles.append(PolyCollection([], **self.outline))
            self.add(self.particles[0])
        else:
            low, high = self.low, self.high
            self.add_circles().set_clip_path(Rectangle(tuple(low), *(high - low), transform=ax.transData))
        self._bars = PolyCollection([], facecolors=canvas.ORANGE, linewidths=0)
        self._walls = PolyCollection([], facecolors=WALL_COLOUR, linewidths=0)
        self._seams = LineCollection([], colors=EDGE_COLOUR, linewidths=0.6, linestyles="--")
        for artist in (self._bars, self._walls, self._seams):
            self.add(artist)

    def show(self, frame: Frame) -> None:
        centres, colours = self.round_bodies(frame)
        if self.box.dimensions == 1:
            self.particles[0].set(verts=self._bars_at(centres[:, 0]), facecolor=colours)
        else:
            centres, colours = self._with_images(centres, colours)
            self.particles[0].set(offsets=centres, facecolor=colours)
        if not self.box.ball:
            self._bars.set(verts=self._bars_at(frame.oscillators))
        self._show_sides(*frame.walls)

    def _bars_at(self, x: Array) -> Array:
        return _rectangles(x - self.diameter / 2, x + self.diameter / 2, -self._bar, self._bar)

    def _with_images(self, centres: Array, colours: Array) -> tuple[Array, Array]:
        """What reaches past a periodic side comes in at the other."""
        for axis in np.flatnonzero(self.box.is_periodic):
            period = np.eye(2)[axis] * self.box.lengths[axis]
            below = centres[:, axis] < self.low[axis] + self.diameter / 2
            above = centres[:, axis] > self.high[axis] - self.diameter / 2
            centres = np.vstack([centres, centres[below] + period, centres[above] - period])
            colours = np.vstack([colours, colours[below], colours[above]])
        return centres, colours

    def _show_sides(self, left: float, right: float) -> None:
        periodic, top = self.box.periodic, self._top
        walls, seams = [np.empty((0, 4, 2))], []
        if "x" in periodic:
            seams += [[(x, -top), (x, top)] for x in (left, right)]
        else:
            # A piston fills all that it has swept.
            outer = self.low[0] - self._wall, self.high[0] + self._wall
            height = top + self._wall * (self.box.dimensions > 1 and "y" not in periodic)
            walls.append(_rectangles(outer, (left, right), -height, height))
        if "y" in periodic:
            seams += [[(left, y), (right, y)] for y in (-top, top)]
        elif self.box.dimensions > 1:
            # Into the corners, where a seam would show between two walls.
            overlap = self._wall / 2 * ("x" not in periodic)
            outer = -top - self._wall, top + self._wall
            walls.append(_rectangles(left - overlap, right + overlap, (-top, top), outer))
        self._walls.set(verts=np.concatenate(walls))
        self._seams.set_segments(seams)


def _rectangles(left: ArrayLike, right: ArrayLike, bottom: ArrayLike, top: ArrayLike) -> Array:
    """[rectangle, corner, axis]"""
    sides = np.stack(np.broadcast_arrays(left, right, bottom, top), axis=-1)
    return sides[:, [[0, 2], [1, 2], [1, 3], [0, 3]]]
