"""Did this thermostat work?"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mdlog.analysis.distributions import Distributions, distributions
from mdlog.analysis.end_warnings import end_warnings
from mdlog.analysis.exhaustion import Exhaustion
from mdlog.analysis.kinds import BY_KIND
from mdlog.analysis.measured import Measured, mean_of
from mdlog.analysis.observables import Observable
from mdlog.analysis.per_kind.base import JudgedStretch
from mdlog.analysis.standards import DRIVEN, SHELL, STEADY, standard_of
from mdlog.analysis.stretch import undriven_stretch
from mdlog.analysis.verdict.advice import advice
from mdlog.analysis.verdict.coordinates import coordinates
from mdlog.analysis.verdict.driving import driven_report, with_ledger
from mdlog.analysis.verdict.evidence import (
    TRUSTED_SIZE,
    Comparison,
    Evidence,
    allowing_for_law,
    distribution_evidence,
)
from mdlog.analysis.verdict.flow import flow_report
from mdlog.analysis.verdict.report import Report
from mdlog.analysis.verdict.rule import INCONCLUSIVE, Circumstances, Fault, Finding, judge
from mdlog.analysis.verdict.uncertainty import Sampled, mean_square
from mdlog.engines.integrators import integrator_of
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.progress import stage
from mdlog.running.record import Record
from mdlog.theory.tolerance import TOLERANCE

# The energy is poorly conserved past this share of itself, or this share of the thermal width of E_S.
POOR_RELATIVE_ERROR, POOR_THERMAL_ERROR = 0.01, 0.05


def check(record: Record, *, tolerance: float = TOLERANCE) -> Report:
    """Judge whether the energy, speeds and positions are within a KS distance of Gibbs and Maxwell.

    A run with no thermostat is judged against the laws of its energy shell instead, and one with unequal
    kT for a steady flow of heat. Of a driven run, only what follows the driving is judged.
    """
    tolerance = checks.ks_tolerance(tolerance)
    drift, exhausted, judged = _energy_remark(record), end_warnings(record), undriven_stretch(record)
    standard = standard_of(judged)
    # A flow that an exhausted oscillator has ended gives that as its reason.
    remarks = [*([f"{drift}."] if drift else []), *map(str, exhausted[standard is STEADY :])]
    report = Report(
        verdict=INCONCLUSIVE,
        cause="nothing to judge",
        reason="",
        tolerance=tolerance,
        standard=standard.name,
        kT=None if standard in (STEADY, DRIVEN) else judged.kT,
        max_relative_energy_error=record.max_relative_error,
        lyapunov=_lyapunov(record),
        notes=(
            *_progress_notes(record),
            *_protocol_notes(record, judged),
            *(remark[0].upper() + remark[1:] for remark in remarks),
        ),
        judged_from=None if judged is record else record.driven_until,
    )
    report = with_ledger(report, record)
    if standard is DRIVEN:
        return driven_report(report, record)
    if standard is STEADY:
        return flow_report(report, judged, exhausted)
    return _against_laws(judged, report, exhausted, drifted=bool(drift))


def _against_laws(
    record: Record, report: Report, exhausted: Sequence[Exhaustion], *, drifted: bool
) -> Report:
    """Complete a report that so far holds only what is true of any run, whatever it is judged against."""
    tolerance, analysis = report.tolerance, BY_KIND[record.model.kind]
    try:
        with stage("working out the laws"):
            seen = distributions(record)
    except InputError as error:
        return replace(report, reason=f"Nothing to judge: {error}.")
    speeds = seen.speed.histogram
    if standard_of(record) is SHELL and speeds.counts.any() and not speeds.squares.any():
        return replace(report, reason="Nothing to judge: the system is at rest.")
    judges_energy = analysis.judges_energy(record.model)
    if not judges_energy and not seen.shell:
        return replace(report, reason=" ".join(("Nothing to judge.", *seen.notes)))

    energy = Sampled(seen.system_energy.histogram, record.replicas, one_law=seen.one_region)
    speed = Sampled(seen.speed.histogram, record.replicas, one_law=seen.one_speed_law)
    with stage("judging each coordinate"):
        own = coordinates(record, seen, tolerance)
    whole = [distribution_evidence(Observable.SPEED, seen.speed, speed, record.replicas)]
    if judges_energy:
        whole.insert(0, distribution_evidence(Observable.ENERGY, seen.system_energy, energy, record.replicas))
    rough = []
    if seen.shell:
        whole = [_allowing_for_constant(allowing_for_law(entry, tolerance), tolerance) for entry in whole]
        if (law_error := seen.shell.kinetic_energy.error) > tolerance / 2:
            rough = [f"The law of the kinetic energy is known only to within {law_error:.2g}."]
    evidence = [*whole, *own.evidence]
    circumstances = _circumstances(record, seen, drifted=drifted)
    finding = judge(evidence, tolerance, circumstances)
    if obstacle := analysis.never_mixes(record.model, record.starts[0]):
        finding = Finding(
            circumstances.standard.missed, Fault.POOR_ERGODICITY, f"Poor ergodicity: {obstacle.reason}"
        )
    reason, cause = finding.reason, circumstances.cause(finding.fault)
    if drifted and finding.verdict == circumstances.standard.name:
        reason += ", though the energy is poorly conserved"
    remedy = (obstacle and obstacle.advice) or advice(finding, record, tolerance, evidence[0].size)
    if exhausted and finding.fault is Fault.POOR_ERGODICITY and not seen.speed.exact:
        # With no exact law to compare with, the rule could not tell this from poor ergodicity.
        cause, remedy = exhausted[0].cause, exhausted[0].advice
        reason = f"{cause.capitalize()}: {reason.partition(': ')[2]}"
    counted = energy if judges_energy else speed
    approximate = ("The exact law is approximate here.",) if seen.approximate and seen.speed.exact else ()
    # An average over a time t has the variance of t / 2τ independent values.
    correlation_time = seen.duration * record.replicas / (2 * energy.effective_size)
    return replace(
        report,
        verdict=finding.verdict,
        cause=cause,
        reason=f"{reason}. {remedy}" if remedy else f"{reason}.",
        advice=remedy,
        kT=seen.shell.temperature if seen.shell else report.kT,
        system_temperature=_system_temperature(record, seen, energy.effective_size),
        oscillator_temperature=mean_square(seen.oscillator_momentum.histogram)
        if seen.oscillator_momentum
        else None,
        temperatures=own.temperatures,
        pools=own.names,
        system_energy=_furthest(evidence, Observable.ENERGY),
        speed=_furthest(evidence, Observable.SPEED),
        temperature=_furthest(evidence, Observable.TEMPERATURE),
        position=_furthest(evidence, Observable.POSITION),
        samples=counted.count,
        effective_samples=counted.effective_size,
        autocorrelation_time=correlation_time if judges_energy and energy.effective_size > 1 else None,
        burn_in=seen.burn_in,
        notes=(*report.notes, *seen.notes, *rough, *own.notes, *approximate),
    )


def _system_temperature(record: Record, seen: Distributions, size: float) -> Measured | None:
    """A run of few independent values understates its own error, so that expected by theory is the least."""
    model, measured = record.model, mean_square(seen.speed.histogram)
    if not measured or not measured.error or size >= TRUSTED_SIZE * record.replicas:
        return measured
    if not (relaxation := BY_KIND[model.kind].relaxation_time(model, record)):
        return measured
    # One value of 2 E_S / d has the relative variance 2/d.
    values = record.replicas * max(seen.duration / (2 * relaxation), 1)
    expected = measured.value * math.sqrt(2 / model.degrees_of_freedom / values)
    return Measured(measured.value, max(measured.error, expected))


def _allowing_for_constant(entry: Evidence, tolerance: float) -> Evidence:
    """Where U is flat the shell itself fixes the kinetic energy, which then needs no independent samples."""
    fixed = entry.frozen and entry.comparison.judged and entry.high < tolerance
    return replace(entry, size=math.inf) if fixed else entry


def _furthest(evidence: list[Evidence], observable: Observable) -> Comparison | None:
    entries = [entry for entry in evidence if entry.observable is observable]
    return max(entries, key=lambda entry: (entry.low, entry.high)).comparison if entries else None


def _circumstances(record: Record, seen: Distributions, *, drifted: bool) -> Circumstances:
    model, analysis, histogram = record.model, BY_KIND[record.model.kind], seen.system_energy.histogram
    stretch = JudgedStretch(seen.burn_in, seen.duration, float(histogram.sums.sum() / histogram.counts.sum()))
    return Circumstances(
        record.replicas,
        analysis.maturity(model, record, stretch),
        analysis.bias_cause(model, record.starts[0]),
        "the energy error" if drifted else analysis.other_suspect(model),
        standard_of(record),
    )


def _energy_remark(record: Record) -> str | None:
    """Said if the energy is poorly conserved."""
    relative, in_kT = (
        record.max_relative_error,
        float(record.energy.largest_error.max()) / record.thermal_scale,
    )
    thermal_width = math.sqrt(record.model.degrees_of_freedom or 1)
    if relative <= POOR_RELATIVE_ERROR and in_kT <= POOR_THERMAL_ERROR * thermal_width:
        return None
    cure = ": use a smaller dt" if integrator_of(record.model, record.settings).stepped else ""
    unit = "kT" if record.kT else "of one degree of freedom's energy"
    size = f"{in_kT:.2g} {unit} ({relative:.2g} of the total)"
    return f"the energy is poorly conserved, with an error of {size}{cure}"


def _progress_notes(record: Record) -> list[str]:
    if record.failure:
        return [f"The run failed, and is judged as far as it got: {record.failure}"]
    return [] if record.finished else ["The run is not finished, and is judged as far as it has got."]


def _protocol_notes(record: Record, judged: Record) -> list[str]:
    notes = []
    if judged is not record:
        notes.append(
            f"A protocol drove this run until time {record.driven_until:.15g}. Only what follows is judged, "
            f"as the model is then: {judged.model.description}."
        )
    if record.protocol_done < len(record.protocol):
        notes.append(f"The protocol goes on at time {record.protocol.times[record.protocol_done]:.15g}.")
    return notes


def _lyapunov(record: Record) -> Measured | None:
    """The mean over replicas, with its standard error."""
    exponents = np.array([]) if record.lyapunov is None else record.lyapunov[np.isfinite(record.lyapunov)]
    return mean_of(exponents) if len(exponents) else None
