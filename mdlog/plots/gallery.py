"""The plots of a run by name, and which of them suit it."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from mdlog.plots import collisions, densities, histories, motion, phase_space, saving, thermodynamics
from mdlog.plots.kinds import BY_KIND
from mdlog.plots.overlay import Style
from mdlog.running.record import Record

PLOTS = saving.by_name(
    motion.world_lines,
    densities.energy_distribution,
    densities.speed_distribution,
    densities.momentum_distribution,
    histories.energy_history,
    histories.energy_error,
    phase_space.phase_portrait,
    phase_space.poincare_section,
    collisions.collision_rates,
    collisions.collision_intervals,
    collisions.energy_exchange,
    thermodynamics.profiles,
    thermodynamics.heat,
    thermodynamics.work,
)


def save(
    runs: Sequence[saving.Subject],
    path: Path,
    names: Iterable[str] | None,
    *,
    format: str | None,
    dpi: float,
    overwrite: bool,
) -> list[Path]:
    """Each run comes with its options. Without `names`, the plots are those that suit all the runs."""
    for _, options in runs:
        # A bad colour is a mistake, and no reason to pass a plot over.
        Style(options.get("color"))
    wanted = [[*_suited(run), *thermodynamics.suited(run)] for run, _ in runs]
    suited = [name for name in PLOTS if all(name in each for each in wanted)]
    return saving.save(PLOTS, suited, runs, path, names, format=format, dpi=dpi, overwrite=overwrite)


def _suited(run: Record) -> list[str]:
    """Without those that nobody would look for in this kind of run."""
    absent = BY_KIND[run.model.kind].unsuited(run)
    return [name for name in BY_KIND[run.model.kind].suited if name not in absent]
