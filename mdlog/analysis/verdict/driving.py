"""The work and the heat of a driven run, which follows no law that could be judged."""

import math
from dataclasses import replace

from mdlog.analysis.measured import mean_of
from mdlog.analysis.standards import DRIVEN
from mdlog.analysis.verdict.report import Report
from mdlog.running.record import Record


def with_ledger(report: Report, record: Record) -> Report:
    """With the work and the heat of this run, if it or an earlier one of its simulation was driven."""
    if record.driven_until == -math.inf and not record.energy.work.any():
        return report
    first, last = record.ledgers
    heat = (last.heat - first.heat).T
    return replace(report, work=mean_of(last.work - first.work), heat=tuple(map(mean_of, heat)))


def driven_report(report: Report, record: Record) -> Report:
    """For a run with nothing to count after its driving."""
    when = (
        "to its end"
        if record.driven_until >= record.time
        else f"until time {record.driven_until:.15g}, and has too few samples after that"
    )
    reason = f"A protocol drives this run {when}, so it is held to no law of equilibrium."
    advice = None if record.failure else "Run on after the last step, to have that stretch judged."
    return replace(
        report,
        verdict=DRIVEN.name,
        cause=None,
        reason=f"{reason} {advice}" if advice else reason,
        advice=advice,
    )
