"""The plots as methods of one run."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

from mdlog.plots import collisions, densities, gallery, histories, images, motion, phase_space, thermodynamics
from mdlog.plots.animations import animation
from mdlog.plots.snapshots import snapshot
from mdlog.running.record import Record

_Arguments = ParamSpec("_Arguments")
_Subject = TypeVar("_Subject")
_Result = TypeVar("_Result")


class BoundPlots(Generic[_Subject]):
    """Holds what its methods plot."""

    def __init__(self, subject: _Subject) -> None:
        self._subject = subject


def as_method(
    plot: Callable[Concatenate[_Subject, _Arguments], _Result],
) -> Callable[Concatenate[BoundPlots[_Subject], _Arguments], _Result]:
    @functools.wraps(plot)
    def method(
        self: BoundPlots[_Subject], /, *arguments: _Arguments.args, **options: _Arguments.kwargs
    ) -> _Result:
        return plot(self._subject, *arguments, **options)

    return method


class Plotter(BoundPlots[Record]):
    """The plots of one run. This is `run.plot`.

    Each method is the function of the same name in `mdlog.plots`, without its first argument. It draws into
    the Axes that it is given, or a new one, and returns that.

    Parameters
    ----------
    run : Run

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=1000)
    >>> ax = run.plot.energy_history(label="first")
    >>> ax is mdlog.plots.energy_history(run, ax, label="again")
    True
    """

    def __init__(self, run: Record) -> None:
        super().__init__(run)

    snapshot = as_method(snapshot)
    animation = as_method(animation)
    world_lines = as_method(motion.world_lines)
    energy_distribution = as_method(densities.energy_distribution)
    speed_distribution = as_method(densities.speed_distribution)
    momentum_distribution = as_method(densities.momentum_distribution)
    energy_history = as_method(histories.energy_history)
    energy_error = as_method(histories.energy_error)
    phase_portrait = as_method(phase_space.phase_portrait)
    poincare_section = as_method(phase_space.poincare_section)
    collision_rates = as_method(collisions.collision_rates)
    collision_intervals = as_method(collisions.collision_intervals)
    energy_exchange = as_method(collisions.energy_exchange)
    profiles = as_method(thermodynamics.profiles)
    pair_distribution = as_method(thermodynamics.pair_distribution)
    heat = as_method(thermodynamics.heat)
    work = as_method(thermodynamics.work)

    def save(
        self,
        path: str | os.PathLike[str],
        names: str | Iterable[str] | None = None,
        *,
        format: str | None = None,
        dpi: float = images.DPI,
        overwrite: bool = False,
        **options: Any,
    ) -> list[Path]:
        """Write plots to files.

        Parameters
        ----------
        path : str or path
            One that ends in .png, .pdf or .svg gets the plots as the panels of one figure, and one in .gif
            gets the animation. Any other is a directory, and gets a file for each.
        names : str or list of str, optional
            Such as "energy_distribution". By default, all that suit the run.
        format : {"png", "pdf", "svg"}, optional
            Of the files in a directory. By default "png".
        dpi : float, default 200
            Dots per inch.
        overwrite : bool, default False
            Replace files that are already there.
        **options
            They go to the plots that take them.

        Returns
        -------
        list of Path
            The files that were written.

        Raises
        ------
        InputError
            If a plot that was named cannot be drawn, no plot takes an option, or a file exists.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
        >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=1000)
        >>> [file.name for file in run.plot.save("figures", "collision_rates")]
        ['collision-rates.png']
        """
        runs, place = [(self._subject, options)], images.figure_path(path)
        return gallery.save(runs, place, names, format=format, dpi=dpi, overwrite=overwrite)

    def __repr__(self) -> str:
        names = ", ".join(plot.__name__ for plot in gallery.PLOTS.values())
        return f"<plots of a run: {names}, animation, and save>"
