"""Do oscillators of unequal kT keep a steady flow of heat?"""

import math
from collections.abc import Sequence
from dataclasses import replace

from mdlog.analysis.exhaustion import Exhaustion
from mdlog.analysis.kinds import BY_KIND
from mdlog.analysis.measured import SIGNIFICANT, Measured
from mdlog.analysis.per_kind.base import JudgedStretch
from mdlog.analysis.standards import STEADY
from mdlog.analysis.thermodynamics.heat import HeatCurrent, heat_current
from mdlog.analysis.verdict.advice import run_longer
from mdlog.analysis.verdict.report import Report
from mdlog.analysis.verdict.rule import INCONCLUSIVE, Fault
from mdlog.running.record import Record

CHANGING, UNBALANCED = "a changing current", "unbalanced heat"

# Agreement within wide errors shows nothing. The two halves' difference, and so many of its standard errors,
# must together be below this share of the current.
_UPPER_ERRORS, _MOST_CHANGE = 2.5, 0.5
# An estimate of the length that is needed is widened by this much, and is at least and at most these.
_LENGTH_MARGIN, _LEAST_LENGTHENING, _MOST_LENGTHENING = 2, 2, 100


def flow_report(report: Report, record: Record, exhausted: Sequence[Exhaustion]) -> Report:
    """Complete a report that so far holds only what is true of any run."""
    if not record.duration:
        return replace(report, reason="Nothing to judge: no time has passed.")
    flow = heat_current(record)
    assert flow.current is not None and flow.between is not None
    sign = 1 if flow.kT[flow.between[0]] > flow.kT[flow.between[1]] else -1
    current, *halves = (
        Measured(sign * value, error) for value, error in (flow.current, *(flow.halves or ()))
    )
    report = replace(report, current=current, current_halves=tuple(halves), heat_rates=flow.rates)

    def concluded(verdict: str, cause: str | None, reason: str, advice: str | None = None) -> Report:
        reason = f"{reason}. {advice}" if advice else f"{reason}."
        return replace(report, verdict=verdict, cause=cause, reason=reason, advice=advice)

    if exhausted:
        cause, reason, advice = exhausted[0]
        return concluded(STEADY.missed, cause, f"The flow has failed, since {reason}", advice)
    if flow.steady is None:
        reason = "Nothing to judge: the run has too few samples for the current to have an error bar"
        return concluded(
            INCONCLUSIVE, report.cause, reason, "Give it a sample_interval well below its length."
        )

    stretch = JudgedStretch(0.0, record.duration, math.nan)
    maturity = BY_KIND[record.model.kind].maturity(record.model, record, stretch)
    first, second = halves
    if maturity >= 1 and (fault := _fault(flow, first, second)):
        return concluded(STEADY.missed, *fault, "If it is still settling from its start, run it for longer.")
    noise = _UPPER_ERRORS * math.hypot(first.error or 0, second.error or 0)
    change, allowed = abs(first.value - second.value) + noise, _MOST_CHANGE * current.value
    if maturity >= 1 and change < allowed:
        hot, cold = flow.between[::sign]
        return concluded(
            STEADY.name,
            None,
            f"Heat flows from oscillator {hot} at kT = {flow.kT[hot]:g} to oscillator {cold} at kT = "
            f"{flow.kT[cold]:g}, at a rate of {current.value:.3g}. Within their errors that is the same in "
            "both halves of the run, and the heat in equals the heat out",
        )
    needed = _LENGTH_MARGIN * (change / allowed) ** 2 if allowed > 0 else math.inf
    factor = max(min(needed, _MOST_LENGTHENING), _LENGTH_MARGIN / maturity, _LEAST_LENGTHENING)
    if maturity < 1:
        doubt = "the oscillators have had little time to act"
    elif flow.flows and allowed > 0:
        doubt = f"the current may differ by {change / current.value:.0%} between its halves"
    else:
        doubt = "the current cannot be told from zero"
    longer = run_longer(factor, record, math.inf if flow.flows else 0)
    return concluded(INCONCLUSIVE, Fault.TOO_SHORT.value, f"Too short a run: {doubt}", longer)


def _fault(flow: HeatCurrent, first: Measured, second: Measured) -> tuple[str, str] | None:
    """A cause and a reason, if the run is surely not steady."""
    if not flow.steady:
        rates = (
            ""
            if flow.currents[1:]
            else f": it is {first.value:.3g} in the first, and then {second.value:.3g}"
        )
        return CHANGING, f"The current is not the same in both halves of the run{rates}"
    stored = sum(rate.value for rate in flow.rates)
    if abs(stored) > SIGNIFICANT * math.hypot(*(rate.error or 0 for rate in flow.rates)):
        verb = "gain" if stored > 0 else "lose"
        return (
            UNBALANCED,
            f"The heat in is not the heat out: the particles {verb} {abs(stored):.3g} in unit time",
        )
    return None
