"""A picture of a box at one moment."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.box import Box
from mdlog.plots import canvas
from mdlog.plots.options import one_replica
from mdlog.plots.scenes.flat import FlatScene
from mdlog.plots.scenes.frames import Frame, frames_at, last_frame, pictured_box
from mdlog.plots.scenes.scene import Scene
from mdlog.plots.scenes.solid import SolidScene
from mdlog.plots.units import unit_remark
from mdlog.running.record import Record
from mdlog.wording import counted


def snapshot(run: Record, ax: Axes | None = None, *, time: float | None = None, replica: int = 0) -> Axes:
    """The rods, disks or spheres at their true size, coloured by kinetic energy, with walls and oscillators.

    Parameters
    ----------
    run : Run
        Of a box.
    ax : matplotlib.axes.Axes, optional
        An empty one to draw into. By default a new figure is made.
    time : float, optional
        An absolute time. By default, where the run stands.
    replica : int, default 0
        Which of an ensemble is shown.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the run is not of a box, the time is outside it, or the Axes is not empty.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box([12, 8], particles=20, collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(kT=1, seed=1)).run(time=1)
    >>> ax = run.plot.snapshot(time=0.5)
    """
    box, replica = pictured_box(run, "a snapshot"), one_replica(run, replica, "a snapshot shows")
    origin, time = run.starts[0].time, run.time if time is None else checks.finite("time", time)
    if not origin <= time <= run.time:
        raise InputError(f"time = {time!r} is outside the run, which goes from {origin!r} to {run.time!r}")
    ax = canvas.axes_or_new(ax)
    if ax.has_data():
        raise InputError("a snapshot needs an Axes of its own, so it cannot compare runs")
    frames = (
        [last_frame(run, replica)]
        if time == run.time
        else frames_at(run, replica, time - origin, np.zeros(1))
    )
    scene_of(run, box, ax, frames, replica, f"t = {time:.6g}").show(frames[0])
    return ax


def scene_of(run: Record, box: Box, ax: Axes, frames: Sequence[Frame], replica: int, when: str) -> Scene:
    """With its colour bar, and a note that says what it shows."""
    kinetic = np.mean([frame.kinetic_energies.sum() for frame in frames])
    # With no oscillator, a piston can take the gas far from the temperature of its start.
    own = 2 * kinetic / max(box.body_count * box.dimensions, 1) or run.thermal_scale
    kT = run.kT or float(f"{own:.1g}")
    scene = (SolidScene if box.dimensions == 3 else FlatScene)(ax, box, frames, kT)
    scene.add_colour_bar(in_kT=run.kT is not None)
    size = " × ".join(f"{length:.4g}" for length in scene.high - scene.low)
    bodies = counted(box.body_count, box.particle_noun) + f" in {size}" * (box.dimensions == 3)
    chosen = f"replica {replica} of {run.replicas:,}" * (run.replicas > 1)
    canvas.note(ax, bodies, when, scene.remark, unit_remark(run), chosen)
    return scene
