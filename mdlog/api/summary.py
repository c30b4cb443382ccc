"""The few lines that sum a run up. They touch no table, so they cost the same for a run of any length."""

from mdlog.engines.integrators import integrator_of
from mdlog.models.model import Kind
from mdlog.running.record import Record
from mdlog.wording import counted


def summary_lines(record: Record, *, live: bool) -> list[tuple[str, str]]:
    """Pairs of a label and its text."""
    ensemble, start = record.replicas > 1, record.starts[0].time
    replicas = f", {record.replicas:,} replicas" if ensemble else ""
    lines = [
        ("model", record.model.description + replicas),
        ("status", _status(record, live=live)),
        ("time", f"{record.time:.15g}" + (f" ({record.duration:.15g} since the start)" if start else "")),
    ]
    if record.model.collides:
        notes = " or more in each replica" * ensemble + ", not logged" * ("collisions" not in record.tables)
        lines.append(("collisions", f"{record.collision_count:,}{notes}"))
    if integrator_of(record.model, record.settings).stepped:
        longest = "up to " * (record.settings.integrator in ("adaptive", "adaptive-explicit"))
        lines.append(("steps", f"{record.steps:,} of {longest}dt = {record.settings.dt:g}"))
    if "samples" in record.tables:
        count = len(record.tables["samples"]) // record.replicas
        lines.append(
            ("samples", f"{count:,}{' of each replica' * ensemble}, {record.sample_interval:g} apart")
        )
    if "section" in record.tables:
        lines.append(("section", counted(len(record.tables["section"]), "crossing")))
    lowest, highest = (
        f"{bound:.10g}" for bound in (record.energy.initial.min(), record.energy.initial.max())
    )
    energy = lowest if lowest == highest else f"{lowest} to {highest}"
    driven = bool(record.protocol_done or record.energy.work.any())
    error = f"largest relative error {record.max_relative_error:.1e}" + " in E - E0 - work" * driven
    lines.append(("energy", f"{energy}{' at first' * driven}, {error}"))
    mean = " (the mean of the replicas)" * ensemble
    if driven:
        lines.append(("work", f"{record.energy.work.mean():.6g}{mean}"))
    if record.model.thermostats and (driven or record.model.thermostats[1:]):
        heats = ", ".join(f"{each:.6g}" for each in record.energy.heat.mean(axis=0))
        lines.append(("heat", f"{heats} into the system{mean}"))
    if record.model.kind is Kind.SPHERES and record.pressure is not None:
        lines.append(("pressure", f"{record.pressure:.6g}{mean}"))
    if record.lyapunov is not None:
        spread = f" (from {record.lyapunov.min():.3g} to {record.lyapunov.max():.3g})" * ensemble
        lines.append(("Lyapunov", f"{record.lyapunov.mean():.3g}{spread}"))
    if record.directory is not None:
        lines.append(("directory", str(record.directory)))
    return lines


def _status(record: Record, *, live: bool) -> str:
    if record.failure:
        return f"failed, {record.failure}"
    if record.finished:
        return "finished"
    if live:
        return "running"
    return "interrupted" if record.directory is None else "interrupted, and can be resumed"
