"""Which kT an axis is scaled by, where a run has more than one."""

from mdlog.running.kT_schedule import kT_schedules
from mdlog.running.record import Record


def unit_remark(run: Record) -> str:
    """Empty if it has only one."""
    schedules = kT_schedules(run.model, run.protocol[: run.protocol_done])
    others = any((schedule.values != run.kT).any() for schedule in schedules)
    return f"in units of kT = {run.kT:g}" if others else ""
