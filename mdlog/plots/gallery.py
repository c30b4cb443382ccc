"""The plots of a run by name, and which of them suit it."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from mdlog.errors import InputError
from mdlog.plots import collisions, densities, histories, images, motion, phase_space, saving, thermodynamics
from mdlog.plots.animations import animation
from mdlog.plots.kinds import BY_KIND
from mdlog.plots.overlay import Style
from mdlog.plots.snapshots import snapshot
from mdlog.running.record import Record

PLOTS = saving.by_name(
    snapshot,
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
    thermodynamics.pair_distribution,
    thermodynamics.heat,
    thermodynamics.work,
)
# It has no Axes, and is made only if it is asked for.
ANIMATION = "animation"
_ANIMATION_OPTIONS = ("start", "duration", "frames", "replica")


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
    chosen = None if names is None else saving.named([*PLOTS, ANIMATION], names)
    gif = str(format).lower() == "gif" or (path.suffix.lower() == ".gif" and not path.is_dir())
    if gif and chosen not in (None, [ANIMATION]):
        raise InputError(f"only an animation is a .gif: the formats of plots are {', '.join(images.FORMATS)}")
    if gif or ANIMATION in (chosen or ()):
        others = [name for name in chosen or () if name != ANIMATION]
        return _save_with_animation(runs, path, others, format=format, dpi=dpi, overwrite=overwrite)
    wanted = [[*_suited(run), *thermodynamics.suited(run)] for run, _ in runs]
    suited = [name for name in PLOTS if all(name in each for each in wanted)]
    if runs[1:] or runs[0][1].keys() & {"color", "label"}:
        suited = [name for name in suited if name != "snapshot"]
    return saving.save(PLOTS, suited, runs, path, chosen, format=format, dpi=dpi, overwrite=overwrite)


def _save_with_animation(
    runs: Sequence[saving.Subject],
    path: Path,
    others: list[str],
    *,
    format: str | None,
    dpi: float,
    overwrite: bool,
) -> list[Path]:
    (run, options), *further = runs
    if further:
        raise InputError("an animation shows one run, so it cannot compare several")
    if not others and str(format or "gif").lower() != "gif":
        raise InputError(f"an animation is a .gif file, not {format!r}")
    theirs = {key: options[key] for name in others for key in saving.options_of(PLOTS[name]) & options.keys()}
    for key in options.keys() - theirs.keys() - set(_ANIMATION_OPTIONS):
        raise InputError(f"{key} is not an option of {', '.join([*others, ANIMATION])}")
    file = path if saving.is_picture(path) else path / f"{ANIMATION}.gif"
    if others:
        images.check_vacant([path / f"{name}.{format or 'png'}" for name in others], overwrite=overwrite)
    own = {key: value for key, value in options.items() if key in _ANIMATION_OPTIONS}
    written = [animation(run, file, dpi=dpi, overwrite=overwrite, **own)]
    if others:
        written += saving.save(
            PLOTS, (), [(run, theirs)], path, others, format=format, dpi=dpi, overwrite=overwrite
        )
    return written


def _suited(run: Record) -> list[str]:
    """Without those that nobody would look for in this kind of run."""
    absent = BY_KIND[run.model.kind].unsuited(run)
    return [name for name in BY_KIND[run.model.kind].suited if name not in absent]
