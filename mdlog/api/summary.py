"""The few lines that sum a run up. They touch no table, so they cost the same for a run of any length."""

from pathlib import Path

from mdlog.models.box import Box
from mdlog.models.model import Model
from mdlog.running.record import Record


def summary_lines(record: Record, directory: Path | None, live: bool) -> list[tuple[str, str]]:
    """Pairs of a label and its text."""
    ensemble, start = record.replicas > 1, record.starts[0].time
    replicas = f", {record.replicas:,} replicas" if ensemble else ""
    lines = [
        ("model", describe_model(record.model) + replicas),
        ("status", _status(record, directory, live)),
        ("time", f"{record.time:.15g}" + (f" ({record.duration:.15g} since the start)" if start else "")),
    ]
    if isinstance(record.model, Box):
        notes = " or more in each replica" * ensemble + ", not logged" * ("collisions" not in record.tables)
        lines.append(("collisions", f"{record.collision_count:,}{notes}"))
    if record.settings.dt is not None:
        lines.append(("steps", f"{record.steps:,} of dt = {record.settings.dt:g}"))
    if "samples" in record.tables:
        count = len(record.tables["samples"]) // record.replicas
        lines.append(
            ("samples", f"{count:,}{' of each replica' * ensemble}, {record.sample_interval:g} apart")
        )
    if "section" in record.tables:
        lines.append(("section", _counted(len(record.tables["section"]), "crossing")))
    lowest, highest = (
        f"{bound:.10g}" for bound in (record.energy.initial.min(), record.energy.initial.max())
    )
    energy = lowest if lowest == highest else f"{lowest} to {highest}"
    lines.append(("energy", f"{energy}, largest relative error {record.max_relative_error:.1e}"))
    if record.lyapunov is not None:
        spread = f" (from {record.lyapunov.min():.3g} to {record.lyapunov.max():.3g})" * ensemble
        lines.append(("Lyapunov", f"{record.lyapunov.mean():.3g}{spread}"))
    if directory is not None:
        lines.append(("directory", str(directory)))
    return lines


def describe_model(model: Model) -> str:
    if isinstance(model, Box):
        particles = _counted(len(model.masses), f"{'hard' if model.hard else 'WCA'} particle")
        well = ", singular well" * model.oscillator.singular
        return f"box of length {model.length:g}, {particles}{well}, kT = {model.kT:g}"
    return f"{type(model).__name__}, {_counted(len(model.masses), 'coordinate')}, kT = {model.kT:g}"


def _status(record: Record, directory: Path | None, live: bool) -> str:
    if record.failure:
        return f"failed, {record.failure}"
    if record.finished:
        return "finished"
    if live:
        return "running"
    return "interrupted" if directory is None else "interrupted, and can be resumed"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
