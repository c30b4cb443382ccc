"""Spheres, in a parallel projection: x to the right, z upwards, and y into the picture."""

import itertools
import math

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Circle

from mdlog.arrays import Array
from mdlog.models.box_parameters import AXES
from mdlog.plots import canvas
from mdlog.plots.scenes.frames import Frame
from mdlog.plots.scenes.scene import EDGE_COLOUR, Scene

_TURN, _TILT = math.radians(22), math.radians(16)
_RIGHT = np.array([math.cos(_TURN), math.sin(_TURN), 0])
_TOWARDS_EYE = np.array(
    [math.sin(_TURN) * math.cos(_TILT), -math.cos(_TURN) * math.cos(_TILT), math.sin(_TILT)]
)
_PROJECTION = np.column_stack([_RIGHT, np.cross(_TOWARDS_EYE, _RIGHT)])
# For each axis, the end whose face lies behind the spheres, and that face's grey if it is a wall.
_FAR_ENDS, _WALL_GREYS = (0, 1, 0), ("0.84", "0.92", "0.78")
# How much white is mixed into a sphere's colour, from the front of the box to its back.
_HAZE = np.array([0, 0.2, 0.4, 0.6])
_PLANE_OPACITY, _MARGIN = 0.2, 0.03
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


class SolidScene(Scene):
    """Far spheres are paler. The far walls are grey, and an edge between two periodic sides is dashed.

    A plane hides those to its left, so compartments and planes are drawn in turn from the left.
    """

    def _set_up(self, first: Frame) -> None:
        ax, box = self.ax, self.box
        walled = [grey for grey, periodic in zip(_WALL_GREYS, box.is_periodic, strict=True) if not periodic]
        self._walls = PolyCollection([], facecolors=walled, linewidths=0)
        self.add(self._walls)
        self._far_edges = self._add_edges()
        self._planes = []
        self.add_circles()
        for _ in box.planes:
            fill = to_rgba(canvas.ORANGE, _PLANE_OPACITY)
            self._planes.append(
                PolyCollection([], facecolors=[fill], edgecolors=canvas.ORANGE, linewidths=0.5)
            )
            self.add(self._planes[-1])
            self.add_circles()
        self._near_edges = self._add_edges()
        # Marks the ball where spheres hide it.
        self._ring = Circle(
            (0, 0), self.diameter / 2, fill=False, color=canvas.ORANGE, visible=bool(box.ball)
        )
        self.add(self._ring)
        corners = np.array(list(itertools.product(*zip(self.low, self.high, strict=True)))) @ _PROJECTION
        margin = _MARGIN * self.size + self.diameter / 2 * bool(box.periodic)
        (left, bottom), (right, top) = corners.min(axis=0) - margin, corners.max(axis=0) + margin
        ax.set(xlim=(left, right), ylim=(bottom, top))
        ax.set_axis_off()
        self._name_axes()

    def _add_edges(self) -> LineCollection:
        edges = LineCollection([], colors=EDGE_COLOUR, linewidths=0.6)
        self.add(edges)
        return edges

    def _name_axes(self) -> None:
        # The middle of an outer edge along each axis, in shares of the box, and the label's offset in points.
        places = ((0.5, 0, 0), (-2, -8)), ((0, 0.5, 1), (-7, 7)), ((0, 0, 0.5), (-8, 0))
        for name, (shares, offset) in zip(AXES, places, strict=True):
            x, y = (self.low + (self.high - self.low) * shares) @ _PROJECTION
            size = self.ax.xaxis.label.get_fontsize()
            self.ax.annotate(
                f"${name}$", (x, y), offset, textcoords="offset points", ha="center", va="center", size=size
            )

    def show(self, frame: Frame) -> None:
        ends = np.column_stack([self.low, self.high])
        ends[0] = frame.walls
        centres, colours = self.round_bodies(frame)
        depths = (centres[:, 1] - self.low[1]) / self.box.lengths[1] * len(_HAZE)
        haze = _HAZE[np.clip(depths.astype(int), 0, len(_HAZE) - 1), None]
        colours = colours + haze * (1 - colours)
        planes = np.sort(frame.oscillators[: len(self._planes)])
        order = np.argsort(centres @ _TOWARDS_EYE)
        compartments = planes.searchsorted(centres[order, 0])
        for index, circles in enumerate(self.particles):
            own = order[compartments == index]
            circles.set(offsets=centres[own] @ _PROJECTION, facecolor=colours[own])
        for x, plane in zip(planes, self._planes, strict=True):
            plane.set_verts([_face(ends, 0, x + side * self.box.sigma / 2) for side in (-1, 1)])
        if self.box.ball:
            self._ring.set_center(centres[-1] @ _PROJECTION)
        walled = [axis for axis, periodic in enumerate(self.box.is_periodic) if not periodic]
        self._walls.set_verts([_face(ends, axis, ends[axis, _FAR_ENDS[axis]]) for axis in walled])
        self._show_edges(ends)

    def _show_edges(self, ends: Array) -> None:
        """An edge is solid if a wall ends in it, and lies behind the spheres if both its faces do."""
        edges: dict[bool, list[tuple[Array, str]]] = {True: [], False: []}
        for axis, sides in itertools.product(range(len(AXES)), _SQUARE):
            others = np.delete(np.arange(len(AXES)), axis)
            points = np.insert([ends[others, sides]] * 2, axis, ends[axis], axis=1) @ _PROJECTION
            dashes = "--" if np.take(self.box.is_periodic, others).all() else "-"
            edges[bool(np.all(sides == np.take(_FAR_ENDS, others)))].append((points, dashes))
        for far, lines in ((True, self._far_edges), (False, self._near_edges)):
            segments, styles = zip(*edges[far], strict=True)
            lines.set(segments=segments, linestyle=list(styles))


def _face(ends: Array, axis: int, place: float) -> Array:
    """The corners, in the picture, of the box's section across this axis."""
    others = np.delete(np.arange(len(AXES)), axis)
    return np.insert(ends[others, _SQUARE], axis, place, axis=1) @ _PROJECTION
