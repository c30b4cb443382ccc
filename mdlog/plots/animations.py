"""A short film of a box, as a GIF."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.box import Box
from mdlog.plots import canvas, images
from mdlog.plots.options import one_replica, time_window
from mdlog.plots.scenes.frames import Frame, frames_at, pictured_box
from mdlog.plots.scenes.scene import Scene
from mdlog.plots.snapshots import scene_of
from mdlog.running.record import Record
from mdlog.storage.output import whole_file

_FRAME_MILLISECONDS = 40
# By default: for a crowd of particles, for fewer, and for a piston's stroke or a duration that asks for more.
_FEWEST_FRAMES, _USUAL_FRAMES, _MOST_DEFAULT_FRAMES = 40, 100, 250
# Frames times particles: what the default keeps within if it can, and what is refused.
_USUAL_PARTICLES, _MOST_PARTICLES = 300_000, 20_000_000
# The pixels of all frames, which are held until they are written.
_MOST_FRAMES, _MOST_PIXELS = 2000, 1e9
# How far a particle of thermal speed moves in a frame: as a share of the box, or of the mean spacing if less.
_BOX_SHARE, _SPACING_SHARE = 1 / 100, 1 / 6
# To show more of a piston's stroke, a frame may last so many times longer.
_MOST_HURRY = 2
# With more particles than this, smoothing their edges would double the file. Unsmoothed, an outline
# is a whole pixel wide, so they go without.
_MOST_SMOOTHED = 100
_PALETTE_SIZE = 64
# Of colours that lie within so many of the 256 levels, the palette takes one.
_ALIKE = 16
_MARGIN_INCHES = 0.04


def animation(
    run: Record,
    path: str | os.PathLike[str],
    *,
    start: float | None = None,
    duration: float | None = None,
    frames: int | None = None,
    replica: int = 0,
    dpi: float = images.DPI,
    overwrite: bool = False,
) -> Path:
    """Write a film of the box, at 25 frames a second. It shows the true motion, however the run was sampled.

    Parameters
    ----------
    run : Run
        Of a box: rods, disks or spheres.
    path : str or path
        Of a .gif file.
    start, duration : float, optional
        The absolute time at which it begins, and how long it lasts in the run's own time. By default it
        opens the run, or a wall's first stroke, and is short enough for the motion to be smooth.
    frames : int, optional
        By default 40 to 250, and fewer the more particles there are.
    replica : int, default 0
        Which of an ensemble is shown.
    dpi : float, default 200
        The picture is about 3.4 inches wide.
    overwrite : bool, default False
        Whether a file that exists is replaced.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Raises
    ------
    InputError
        If the run is not of a box, the window is outside it, or the file exists.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box([12, 8], particles=20, collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(kT=1, seed=1)).run(time=1)
    >>> run.plot.animation("disks.gif", frames=3).name
    'disks.gif'
    """
    box, replica = pictured_box(run, "an animation"), one_replica(run, replica, "an animation shows")
    path, dpi = images.figure_path(path), images.checked_dpi(dpi)
    if path.suffix.lower() != ".gif":
        raise InputError(f"an animation is a .gif file, so it cannot go to {path}")
    images.check_vacant([path], overwrite=overwrite)
    begin, span, count = _window(run, box, replica, start, duration, frames)
    if count * box.body_count > _MOST_PARTICLES or count * math.prod(canvas.COLUMN) * dpi**2 > _MOST_PIXELS:
        raise InputError(f"{count} frames of this box would not fit in memory: give fewer, or a lower dpi")
    times = np.linspace(0, span, count)
    shown = frames_at(run, replica, begin, times)
    figure, [ax] = canvas.new_figure()
    figure.set_dpi(dpi)
    scene = scene_of(run, box, ax, shown, replica, "")
    first, *rest = _pictures(scene, shown, _clock(run.starts[0].time + begin, times))
    path.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(path, overwrite=overwrite) as draft:
        first.save(draft, "GIF", save_all=True, append_images=rest, duration=_FRAME_MILLISECONDS, loop=0)
    return path


def _window(
    run: Record, box: Box, replica: int, start: float | None, duration: float | None, frames: int | None
) -> tuple[float, float, int]:
    """When it begins, since the run's start, how long it lasts, and its number of frames."""
    if not run.duration:
        raise InputError("this run has not moved yet")
    steps = [step for step in run.protocol[: run.protocol_done] if step.moves_walls and step.time < run.time]
    if start is None and steps:
        start = max(steps[0].time, run.starts[0].time)
    begin, span, _ = time_window(run, start, duration)
    step, affordable = _smooth_step(run, box, replica), _USUAL_PARTICLES // max(box.body_count, 1)
    usual, most = (
        min(max(affordable, _FEWEST_FRAMES), each) for each in (_USUAL_FRAMES, _MOST_DEFAULT_FRAMES)
    )
    if frames is not None:
        usual = most = checks.count("frames", frames, 2, _MOST_FRAMES)
    if duration is None:
        stroke = run.driven_until - run.starts[0].time - begin if steps else 0
        span = min(span, max(usual * step, min(stroke, _MOST_HURRY * most * step)))
    return begin, span, round(min(max(span / step, usual), most))


def _smooth_step(run: Record, box: Box, replica: int) -> float:
    """The time between two frames that the eye still joins."""
    masses = np.array(box.masses or [each.mass for each in box.oscillators])
    own = 2 * box.system_energy(run.starts[replica]) / (len(masses) * box.dimensions) * box.hard
    speed = math.sqrt(max(run.thermal_scale, own) * box.dimensions * np.mean(1 / masses))
    spacing = (box.volume / len(masses)) ** (1 / box.dimensions)
    return min(_BOX_SHARE * max(box.lengths), _SPACING_SHARE * spacing) / speed


def _clock(first: float, times: Array) -> list[str]:
    """Each frame's time, with just enough digits to tell it from the next."""
    largest = max(abs(first), abs(first + times[-1]), times[-1])
    decimals = -math.floor(math.log10(times[1]))
    if -4 <= decimals <= 4:
        return [f"t = {first + time:.{max(decimals, 0)}f}" for time in times]
    return [f"t = {first + time:.{min(math.floor(math.log10(largest)) + decimals, 16)}e}" for time in times]


def _pictures(scene: Scene, frames: Sequence[Frame], clock: Sequence[str]) -> Iterator[Image.Image]:
    """In one palette. Only what moves is drawn again, onto a copy of the rest."""
    ax = scene.ax
    agg = FigureCanvasAgg(ax.figure)  # type: ignore[arg-type]
    label = ax.annotate(clock[-1], (0, 1), (0, 3), "axes fraction", "offset points", size=canvas.small(ax))
    ax.set_title(ax.get_title("right"), loc="right", pad=14, size=canvas.small(ax), color="0.35")
    agg.draw()
    crop, moving = _used_pixels(ax), [*scene.artists, label]
    ax.figure.set_layout_engine("none")  # type: ignore[union-attr]
    for artist in moving:
        artist.set_animated(True)
    if scene.box.body_count > _MOST_SMOOTHED:
        for particles in scene.particles:
            particles.set(antialiased=False, linewidth=0)
    agg.draw()
    background = agg.copy_from_bbox(ax.figure.bbox)

    def picture(index: int) -> Image.Image:
        scene.show(frames[index])
        label.set_text(clock[index])
        agg.restore_region(background)
        for artist in moving:
            ax.draw_artist(artist)
        return Image.fromarray(np.asarray(agg.buffer_rgba())[crop]).convert("RGB")

    palette = _palette([picture(index) for index in (0, -1)])
    return (
        picture(index).quantize(palette=palette, dither=Image.Dither.NONE) for index in range(len(frames))
    )


def _used_pixels(ax: Axes) -> tuple[slice, slice]:
    """The rows and the columns. A long box leaves much of the figure blank."""
    figure = ax.figure
    used = ax.get_tightbbox().padded(_MARGIN_INCHES * figure.dpi)  # type: ignore[union-attr]
    top, bottom, left, right = (
        max(round(each), 0) for each in (figure.bbox.y1 - used.y1, figure.bbox.y1 - used.y0, used.x0, used.x1)
    )
    return slice(top, bottom), slice(left, right)


def _palette(pictures: Sequence[Image.Image]) -> Image.Image:
    """The commonest colours exactly, as the flat areas have them. The smoothed edges take the nearest."""
    counts = Image.fromarray(np.vstack([np.asarray(each) for each in pictures])).getcolors(2**24) or []
    colours = np.array([colour for _, colour in sorted(counts, reverse=True)])
    firsts = np.sort(np.unique(colours // _ALIKE, axis=0, return_index=True)[1])
    palette = Image.new("P", (1, 1))
    palette.putpalette(colours[firsts[:_PALETTE_SIZE]].astype(np.uint8).tobytes())
    return palette
