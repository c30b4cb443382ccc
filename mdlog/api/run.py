"""What a run produced, and the ways to look at it."""

from __future__ import annotations

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mdlog.api.summary import summary_lines
from mdlog.arrays import Rows
from mdlog.errors import InputError
from mdlog.models.state import State
from mdlog.progress import stage, stages_shown
from mdlog.running.checkpoint import Checkpoint
from mdlog.running.clock import written_sum
from mdlog.running.options import flag
from mdlog.running.record import Record, RunEnergy, undriven_ledgers
from mdlog.running.tables import Table, Tables
from mdlog.storage.reader import map_tables
from mdlog.storage.run_directory import run_path
from mdlog.storage.setup import RunSetup
from mdlog.storage.writer import save_run
from mdlog.theory.tolerance import TOLERANCE

if TYPE_CHECKING:
    import os

    import pandas
    from numpy.typing import ArrayLike

    from mdlog.analysis.collisions.log import CollisionLog
    from mdlog.analysis.collisions.trajectory import Trajectory
    from mdlog.analysis.thermodynamics.conductivity import Conductivity
    from mdlog.analysis.thermodynamics.heat import HeatCurrent
    from mdlog.analysis.thermodynamics.pairs import PairDistribution
    from mdlog.analysis.thermodynamics.profiles import Profile
    from mdlog.analysis.thermodynamics.work import WorkStatistics
    from mdlog.analysis.verdict.report import Report
    from mdlog.plots import Plotter


@dataclass(frozen=True, eq=False, repr=False)
class Run(Record):
    """What a run produced, and the ways to look at it. It prints as a summary.

    `Simulation.run`, `run_config`, `open_run`, `resume` and `join` return one. Its numbers are in the model's
    units. The tables of a stored run are read-only memory maps, which may be far larger than memory.

    Attributes
    ----------
    model : Model
        As it stood when this run began.
    starts : tuple of State
        Where each replica began this run.
    states : tuple of State
        Where each stands.
    sample_interval : float or None
        The time between samples.
    collision_count : int
        The collisions in this run. An ensemble counts the replica that has had the fewest.
    steps : int
        The time steps in this run.
    energy : RunEnergy
        Arrays with an entry for each replica: `initial`, `current`, `largest_error` and `work`, and `heat`,
        indexed `[replica, oscillator]`. All count from the simulation's start.
    lyapunov : ndarray or None
        Each replica's largest Lyapunov exponent, per unit time, if it was asked for.
    histograms : dict
        What the engine counted on its way, by name, as it does for a smooth model.
    protocol : sequence of Step
        The steps from this run's start on.
    finished : bool
        Whether it reached its end.
    failure : str or None
        When and why the dynamics could not go on, if that is how it ended.
    directory : Path or None
        Where it is stored. None for a run in memory.
    live : bool
        Whether a process was still writing it when it was opened.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=1000)
    >>> run.collision_count, run.finished, run.max_relative_error < 1e-12
    (1000, True, True)
    >>> run.samples.positions[0].shape
    (2,)
    """

    live: bool = False
    # What `save` and `join` need: how it began, and the engine's own state where it stands.
    setup: RunSetup = field(kw_only=True)
    checkpoint: Checkpoint = field(kw_only=True)

    @property
    def versions(self) -> dict[str, str]:
        """What its bits depend on beside its config, as it was when the run began."""
        return dict(self.setup.versions) if _restartable(self) else {"mdlog": "0.1.0"}

    @property
    def state(self) -> State:
        """Where the run stands. In an ensemble, that of the first replica: see `states`."""
        return self.states[0]

    @property
    def samples(self) -> np.recarray:
        """States and energies, evenly spaced in time, as a record array.

        The columns are `time`, `positions`, `momenta`, `oscillator_position`, `oscillator_momentum`,
        `system_energy`, `oscillator_energy` and `total_energy`, and in an ensemble `replica`. Some runs add
        their `work` and `heat`. It raises InputError if the run kept no samples.
        """
        return self.tables["samples"].view(Table)

    @property
    def collisions(self) -> np.recarray:
        """The collision log as a record array, with one row for each collision, in order of time.

        Among the columns are `time`, the partners `left` and `right`, their positions, their momenta before
        and after, and `energy_passed`. It raises InputError if the run kept no log.
        """
        if not self.model.collides:
            raise InputError("this run has no collisions: only a box has them")
        return self.tables["collisions"].view(Table)

    @property
    def section(self) -> np.recarray:
        """The states in which the Poincaré section was crossed, with the columns of the samples."""
        return self.tables["section"].view(Table)

    @property
    def log(self) -> CollisionLog:
        """The collisions as a `CollisionLog`, with filters, a summary and CSV."""
        from mdlog.analysis.collisions.log import CollisionLog

        return CollisionLog(self)

    def trajectory(self, times: ArrayLike, *, replica: int = 0, unwrap: bool = False) -> Trajectory:
        """Every particle's position and momentum at any times, from the start and the collision log alone.

        Parameters
        ----------
        times : float or list of float
            Absolute times within the run, in any order. A collision's own time gives the momenta after it.
        replica : int, default 0
            Which one of an ensemble.
        unwrap : bool, default False
            Follow the particles across periodic faces, from where this run began, as for a diffusion
            constant. By default positions are inside the box, like those of the samples.

        Returns
        -------
        Trajectory
            `time`, and `positions` and `momenta`, indexed [time, particle] and for disks and spheres
            [time, particle, axis], in the run's units. A single time has no index of time.

        Raises
        ------
        InputError
            If the run kept no log, its collisions are not hard, or a time lies outside it.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=5, masses=[1], collisions="hard")
        >>> run = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=4, samples=False)
        >>> run.trajectory([1, 3.5]).positions.tolist()
        [[1.0], [0.5]]
        """
        from mdlog.analysis.collisions.trajectory import rebuild_trajectory

        return rebuild_trajectory(self, times, replica=replica, unwrap=unwrap)

    @property
    def plot(self) -> Plotter:
        """Plots of this run, such as `run.plot.energy_distribution()`."""
        from mdlog.plots import Plotter

        return Plotter(self)

    def check(self, *, tolerance: float = TOLERANCE, progress: bool = False) -> Report:
        """Judge whether the system was canonical.

        With no thermostat, judge whether it was microcanonical, and between unequal kT, whether the flow of
        heat was steady. Of a driven run, only what follows the driving is judged.

        Parameters
        ----------
        tolerance : float, default 0.02
            The largest Kolmogorov-Smirnov distance from each law that passes: the widest gap between the
            measured and the expected cumulative distribution.
        progress : bool, default False
            Show progress, on standard error.

        Returns
        -------
        Report
            The `verdict`, with its `reason` and evidence. It is true only if that is "canonical".

        Raises
        ------
        InputError
            If `tolerance` is not between 0 and 1.

        Examples
        --------
        A hundred collisions are too few to tell:

        >>> import mdlog
        >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
        >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=100)
        >>> run.check().verdict
        'inconclusive'
        """
        with stages_shown(progress), stage("checking the run"):
            from mdlog.analysis.verdict.check import check

            return check(self, tolerance=tolerance)

    def heat_current(self, *, start: float | None = None) -> HeatCurrent:
        """Each oscillator's rate of heat, and the current between them, with error bars.

        Parameters
        ----------
        start : float, optional
            The absolute time from which samples count. By default a protocol that ends well before the run
            does is left out, and then a transient of a tenth.

        Returns
        -------
        HeatCurrent
            With the `rates` and the `current`, as energy per unit time.

        Raises
        ------
        InputError
            If the run has no oscillator, or fewer than two samples from `start` on.

        Examples
        --------
        >>> import mdlog
        >>> hot = mdlog.LogOscillator(kT=2, potential="singular", centre=-19)
        >>> cold = mdlog.LogOscillator(kT=1, potential="singular", centre=19)
        >>> box = mdlog.Box(40, [1, 2.6] * 5, oscillator=[hot, cold], collisions="hard")
        >>> run = mdlog.Simulation(box, box.draw_state(kT=1.5, oscillator_energy=-1e6)).run(time=2000)
        >>> flow = run.heat_current()
        >>> flow.between, flow.current.value > 0
        ((0, 1), True)
        """
        from mdlog.analysis.thermodynamics.heat import heat_current

        return heat_current(self, start=start)

    def profile(
        self, *, axis: str = "x", bins: int = 20, start: float | None = None, duration: float | None = None
    ) -> Profile:
        """The temperature and the density along an axis, with error bars, in bins that move with the walls.

        Parameters
        ----------
        axis : {"x", "y", "z"}, default "x"
        bins : int, default 20
            How many equal bins divide the box.
        start : float, optional
            The absolute time from which samples count. By default as for `heat_current`.
        duration : float, optional
            For how long they count. By default to the end.

        Returns
        -------
        Profile
            With `x`, `temperature` and `density` for each bin.

        Raises
        ------
        InputError
            If the run is not of a box, or has no samples in that time.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=40, masses=[1, 2] * 10, collisions="hard")
        >>> run = mdlog.Simulation(box, box.draw_state(kT=1, seed=1)).run(time=1000)
        >>> run.profile(bins=4).x.tolist()
        [-15.0, -5.0, 5.0, 15.0]
        """
        from mdlog.analysis.thermodynamics.profiles import profile

        return profile(self, axis=axis, bins=bins, start=start, duration=duration)

    def pair_distribution(
        self,
        *,
        bins: int = 60,
        r_max: float | None = None,
        start: float | None = None,
        duration: float | None = None,
    ) -> PairDistribution:
        """g(r): the pairs of particles at each distance, over those of an ideal gas in the same box.

        Parameters
        ----------
        bins : int, default 60
            How many equal bins there are, from the diameter on, or from 0 for soft particles.
        r_max : float, optional
            The largest distance, in the box's unit of length. By default about four diameters.
        start, duration : float, optional
            The absolute time from which samples count, and for how long. By default as for `profile`.

        Returns
        -------
        PairDistribution
            With `r`, `g` and `g_error` for each bin, and the value at `contact`.

        Raises
        ------
        InputError
            If the run is not of a box, has no samples, or has no two particles in one compartment.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=40, masses=[1, 2] * 10, collisions="hard")
        >>> run = mdlog.Simulation(box, box.draw_state(kT=1, seed=1)).run(1000)
        >>> run.pair_distribution(bins=3, r_max=4).r.tolist()
        [1.5, 2.5, 3.5]
        """
        from mdlog.analysis.thermodynamics.pairs import pair_distribution

        return pair_distribution(self, bins=bins, r_max=r_max, start=start, duration=duration)

    def conductivity(self, *, bulk: float = 0.6, start: float | None = None) -> Conductivity:
        """The flux of heat between two oscillators, over the slope of kT midway between them.

        Parameters
        ----------
        bulk : float, default 0.6
            The share of the distance between the two wells over which the slope is fitted.
        start : float, optional
            The absolute time from which samples count. By default as for `heat_current`.

        Returns
        -------
        Conductivity
            With the `conductivity` over Boltzmann's constant, its error, and `enskog`'s where that applies.

        Raises
        ------
        InputError
            If the run has no two oscillators of unequal kT, or too few samples.

        Examples
        --------
        >>> import mdlog
        >>> hot = mdlog.LogOscillator(kT=2, potential="singular", centre=-19)
        >>> cold = mdlog.LogOscillator(kT=1, potential="singular", centre=19)
        >>> box = mdlog.Box(40, [1, 2.6] * 5, oscillator=[hot, cold], collisions="hard")
        >>> run = mdlog.Simulation(box, box.draw_state(kT=1.5, oscillator_energy=-1e6)).run(time=2000)
        >>> found = run.conductivity()
        >>> found.flux.value > 0 > found.slope.value
        True
        """
        from mdlog.analysis.thermodynamics.conductivity import conductivity

        return conductivity(self, bulk=bulk, start=start)

    def work_statistics(
        self, reverse: Run | None = None, *, kT: float | None = None, warn: bool = True
    ) -> WorkStatistics:
        """The work on each replica, its mean, and Jarzynski's estimate of the change in free energy.

        Parameters
        ----------
        reverse : Run, optional
            A run of the reverse protocol, from equilibrium where this one ends. It adds Bennett's estimate
            and a test of Crooks' relation.
        kT : float, optional
            With no oscillator, the temperature at which the starts were drawn. A run from a config knows it.
        warn : bool, default True
            Whether the result's `warnings` are also given as MdlogWarning.

        Returns
        -------
        WorkStatistics
            With the `work`, its `mean` and the `free_energy`, all energies.

        Raises
        ------
        InputError
            If nothing drove the run, or it has only one replica.

        Examples
        --------
        A piston takes a quarter of one rod's free length, so ΔF = kT ln(4/3) = 0.29:

        >>> import mdlog
        >>> box = mdlog.Box(length=21, masses=[1], collisions="hard")
        >>> starts = [box.draw_state(kT=1, seed=seed) for seed in range(200)]
        >>> sim = mdlog.Simulation(box, starts, protocol=mdlog.ramp(0, 100, right_wall=-5))
        >>> run = sim.run(time=100, samples=False)
        >>> round(run.work_statistics(kT=1).free_energy.value, 1)
        0.3
        """
        from mdlog.analysis.thermodynamics.work import work_statistics

        return work_statistics(self, reverse, kT=kT, warn=warn)

    @property
    def drawn_kT(self) -> float | None:
        """The `initial.kT` of its config, if that is how its starts were drawn.

        :meta private:
        """
        return getattr(self.setup.config.initial, "kT", None) if _restartable(self) else None

    def save(self, directory: str | os.PathLike[str], *, overwrite: bool = False) -> Run:
        """Write it as a run directory, which can be opened and resumed.

        Parameters
        ----------
        directory : str or path
        overwrite : bool, default False
            Replace a run that is already there.

        Returns
        -------
        Run
            The stored run.

        Raises
        ------
        InputError
            If the directory is taken, or is where this run is stored.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=5, masses=[1], collisions="hard")
        >>> run = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=12, sample_interval=1)
        >>> run.save("out").directory.name
        'out'
        """
        check_restartable(self, "saved")
        path = run_path(directory)
        if self.directory is not None and path.resolve() == self.directory.resolve():
            raise InputError(f"this run is already stored in {path}")
        save_run(path, self.setup, self.checkpoint, self.tables, overwrite=flag("overwrite", overwrite))
        tables = map_tables(path, self.setup.dtypes, self.checkpoint.point)
        return replace(self, tables=Tables(tables), directory=path, live=False)

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        overwrite: bool = False,
        table: str = "samples",
        every: int = 1,
        replica: int | None = None,
    ) -> None:
        """Write the samples, or another table, for other programs to read.

        Parameters
        ----------
        path : str or path
            Its extension names the format: .csv, .h5md or .extxyz.
        overwrite : bool, default False
            Replace a file that is already there.
        table : {"samples", "collisions", "section"}, default "samples"
            The last two go only to a .csv, with every row.
        every : int, default 1
            Keep one sample time in so many.
        replica : int, optional
            Keep one replica of an ensemble. By default all are kept.

        Raises
        ------
        InputError
            If the format is unknown, the run did not keep the table, or the file exists.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=5, masses=[1], collisions="hard")
        >>> run = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=12, sample_interval=1)
        >>> run.export("samples.csv", every=2)
        >>> run.export("log.csv", table="collisions")
        """
        from mdlog.export.formats import export

        export(self, path, overwrite=overwrite, table=table, every=every, replica=replica)

    def to_pandas(self, table: str = "samples") -> pandas.DataFrame:
        """One table, in memory, as a data frame.

        Parameters
        ----------
        table : {"samples", "collisions", "section"}, default "samples"

        Returns
        -------
        pandas.DataFrame
            With the columns of the table's CSV.

        Raises
        ------
        InputError
            If the run did not keep the table.
        ImportError
            If pandas is not installed.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=5, masses=[1], collisions="hard")
        >>> run = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=12, sample_interval=1)
        >>> run.to_pandas("collisions")["time"].tolist()
        [2.0, 6.0, 10.0]
        """
        from mdlog.export.frames import to_pandas

        return to_pandas(self, table)

    def info(self) -> dict[str, Any]:
        """The facts of the run, as `mdlog info --json` prints them.

        Returns
        -------
        dict
            Plain values: its times and counts, `energy`, `pressure`, `state` and `versions`, among others.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=5, masses=[1], collisions="hard")
        >>> run = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=12, sample_interval=1)
        >>> run.info()["rows"]
        {'samples': 13, 'collisions': 3}
        """
        state = self.state.as_dict()
        state.pop("time", None)
        return {
            "time": self.time,
            "start_time": self.starts[0].time,
            "collisions": self.collision_count,
            "steps": self.steps,
            "finished": self.finished,
            "live": self.live,
            "failure": self.failure,
            "replicas": self.replicas,
            "sample_interval": self.sample_interval,
            "rows": {name: len(table) for name, table in self.tables.items()},
            "energy": {
                "initial": float(self.energy.initial[0]),
                "final": float(self.energy.current[0]),
                "max_relative_error": self.max_relative_error,
                "work": float(self.energy.work[0]),
                "heat": [_known(each) for each in self.energy.heat[0].tolist()],
            },
            "pressure": self.pressure,
            "lyapunov": None if self.lyapunov is None else [_known(each) for each in self.lyapunov.tolist()],
            "state": state,
            "versions": self.versions,
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        # Release 0.1.0 pickled the tables as a plain dict, and no ledgers.
        vars(self).update(saved, tables=Tables(saved["tables"]))
        self.__post_init__()

    def __repr__(self) -> str:
        return "\n".join(f"{label:<12}{text}" for label, text in summary_lines(self, live=self.live))

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def make_run(
    setup: RunSetup,
    end: Checkpoint,
    tables: Mapping[str, Rows],
    directory: Path | None = None,
    *,
    live: bool = False,
) -> Run:
    """The run from the start in `setup` to the checkpoint `end`."""
    config, start = setup.config, setup.start
    protocol, done, time = end.point.protocol, start.point.protocol_done, start.states[0].time
    rest = protocol.rest(time, done)
    if start.ledger and end.ledger:
        ledgers = start.ledger, end.ledger
    else:
        ledgers = undriven_ledgers(config.model, setup.origins, start.states, end.states)
    return Run(
        model=protocol.model_at(config.model, time, done),
        settings=config.settings,
        starts=start.states,
        states=end.states,
        tables=Tables(tables),
        sample_interval=config.sample_interval,
        histograms=end.histograms,
        lyapunov=end.lyapunov,
        energy=RunEnergy.of(end.energy, ledgers[1]),
        collision_count=end.point.collisions - start.point.collisions,
        steps=end.point.steps - start.point.steps,
        finished=end.point.finished,
        failure=end.point.failure,
        elapsed=written_sum(end.point.elapsed, -start.point.elapsed),
        protocol=rest,
        protocol_done=len(rest) - (len(protocol) - end.point.protocol_done),
        ledgers=ledgers,
        directory=directory,
        live=live,
        setup=setup,
        checkpoint=end,
    )


def check_restartable(run: Run, action: str) -> None:
    if not _restartable(run):
        raise InputError(
            f"this run cannot be {action}: mdlog 0.1.0 pickled it without the engine's state. "
            "Its tables can still be exported"
        )


def _restartable(run: Run) -> bool:
    """False for a run that release 0.1.0 pickled, which has neither `setup` nor `checkpoint`."""
    return hasattr(run, "setup")


def _known(number: float) -> float | None:
    return None if math.isnan(number) else number
