"""Which kT an axis is scaled by, where a run has more than one."""

from mdlog.running.record import Record


def unit_remark(run: Record) -> str:
    """Empty if it has only one."""
    stepped = (step.kT for step in run.protocol[: run.protocol_done] if step.kT)
    others = any(kT != run.kT for kT in (*(each.kT for each in run.model.thermostats), *stepped))
    return f"in units of kT = {run.kT:g}" if others else ""
