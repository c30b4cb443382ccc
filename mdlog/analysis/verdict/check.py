"""Did this thermostat work?"""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from mdlog.analysis.distributions import Distributions, distributions
from mdlog.analysis.verdict.advice import advice
from mdlog.analysis.verdict.coordinates import coordinates
from mdlog.analysis.verdict.evidence import Comparison, Evidence, distribution_evidence
from mdlog.analysis.verdict.report import Report
from mdlog.analysis.verdict.rule import CANONICAL, INCONCLUSIVE, Circumstances, judge
from mdlog.analysis.verdict.uncertainty import Measured, Sampled, mean_square
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.box import Box
from mdlog.models.coupled import Coupled
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State
from mdlog.progress import stage
from mdlog.running.record import Record
from mdlog.theory.setup import TOLERANCE, lacks_room

__all__ = ["Report", "check"]

# Before a run can be found wanting: collisions for each body, periods of the oscillator, or steps.
_MATURE_COLLISIONS = 100
_MATURE_PERIODS = 20
_MATURE_STEPS = 1000


def check(record: Record, *, tolerance: float = TOLERANCE) -> Report:
    """Judge whether the energy, speeds and positions are within a KS distance of Gibbs and Maxwell."""
    tolerance = checks.positive("tolerance", tolerance)
    if tolerance >= 1:
        raise InputError(f"tolerance is a KS distance, so it must be below 1, not {tolerance:g}")
    drift = _energy_remark(record)
    report = Report(
        verdict=INCONCLUSIVE,
        cause="nothing to judge",
        reason="",
        tolerance=tolerance,
        kT=record.model.kT,
        max_relative_energy_error=record.max_relative_error,
        lyapunov=_lyapunov(record),
        notes=(*_progress_notes(record), *([f"{drift[0].upper()}{drift[1:]}."] if drift else [])),
    )
    try:
        with stage("working out the laws"):
            seen = distributions(record)
    except InputError as error:
        return replace(report, reason=f"Nothing to judge: {error}.")

    energy = Sampled(seen.system_energy.histogram, record.replicas, one_law=seen.one_region)
    speed = Sampled(seen.speed.histogram, record.replicas)
    with stage("judging each coordinate"):
        own = coordinates(record, seen, tolerance)
    evidence = [
        distribution_evidence("energy", seen.system_energy, energy, record.replicas),
        distribution_evidence("speed", seen.speed, speed, record.replicas),
        *own.evidence,
    ]
    finding = judge(evidence, tolerance, _circumstances(record, seen, drifted=bool(drift)))
    reason = finding.reason
    if drift and finding.verdict == CANONICAL:
        reason += ", though the energy is poorly conserved"
    directory: Path | None = getattr(record, "directory", None)
    remedy = advice(finding, record, directory, tolerance, evidence[0].size)
    approximate = ("The exact law is approximate here.",) if seen.approximate and seen.speed.exact else ()
    # An average over a time t has the variance of t / 2τ independent values.
    correlation_time = seen.duration * record.replicas / (2 * energy.effective_size)
    return replace(
        report,
        verdict=finding.verdict,
        cause=finding.cause,
        reason=f"{reason}. {remedy}" if remedy else f"{reason}.",
        advice=remedy,
        system_temperature=mean_square(seen.speed.histogram),
        oscillator_temperature=mean_square(seen.oscillator_momentum.histogram),
        temperatures=own.temperatures,
        system_energy=evidence[0].comparison,
        speed=evidence[1].comparison,
        temperature=_furthest(evidence, "temperature"),
        position=_furthest(evidence, "position"),
        samples=energy.count,
        effective_samples=energy.effective_size,
        autocorrelation_time=correlation_time if energy.effective_size > 1 else None,
        burn_in=seen.burn_in,
        notes=(*report.notes, *seen.notes, *own.notes, *approximate),
    )


def _furthest(evidence: list[Evidence], kind: str) -> Comparison | None:
    entries = [entry for entry in evidence if entry.kind == kind]
    return max(entries, key=lambda entry: (entry.low, entry.high)).comparison if entries else None


def _circumstances(record: Record, seen: Distributions, *, drifted: bool) -> Circumstances:
    model = record.model
    suspect = "the energy error" if drifted else None
    if isinstance(model, Box):
        if seen.kinetic:
            suspect = suspect or "a box too crowded for the exact law"
        cause = "confinement bias" if lacks_room(model, record.starts[0]) else "truncation bias"
        return Circumstances(record.replicas, _box_maturity(model, record), cause, suspect)
    maturity = (seen.burn_in + seen.duration) / (_MATURE_STEPS * (record.settings.dt or math.inf))
    if isinstance(model, Coupled):
        histogram = seen.system_energy.histogram
        spare = float(record.energy.initial.mean() - histogram.sums.sum() / histogram.counts.sum())
        maturity = min(maturity, seen.duration / (_MATURE_PERIODS * _rough_period(model.oscillator, spare)))
        suspect = suspect or ("a coupling h that is not weak" if model.g is None else None)
    return Circumstances(record.replicas, maturity, other_suspect=suspect)


def _box_maturity(box: Box, record: Record) -> float:
    # A run with no collision yet is taken as having had one, so that it is asked to grow by a finite factor.
    maturity = max(record.collision_count, 1) / (_MATURE_COLLISIONS * (len(box.masses) + 1))
    if all(_is_pressed(box, state) for state in (record.starts[0], record.states[0])):
        crossing = box.sigma * math.sqrt(max(*box.masses, box.oscillator.mass) / box.kT)
        return max(maturity, record.duration / (_MATURE_COLLISIONS * crossing))
    # Particles at rest that the oscillator has not reached in a period stay at rest for good.
    if not record.collision_count and not any(
        state.momenta.any() for state in (*record.starts, *record.states)
    ):
        return record.duration / (2 * _rough_period(box.oscillator, float(record.energy.initial.max())))
    return maturity


def _is_pressed(box: Box, state: State) -> bool:
    """Whether both neighbours are within WCA range of the oscillator, so that it acts without colliding."""
    left = int(np.count_nonzero(state.positions < state.oscillator_position))
    return not box.hard and bool(box.distances(state)[left : left + 2].max() < box.contact_distance)


def _rough_period(oscillator: LogOscillator, energy: float) -> float:
    """Within a factor of 1.3 of the period, in either well."""
    strength = oscillator.dimensions * oscillator.kT
    height = energy / strength if oscillator.singular else max(energy / strength, 0)
    return 2 * math.pi * oscillator.b * math.sqrt(oscillator.mass / strength) * math.exp(min(height, 600))


def _energy_remark(record: Record) -> str | None:
    """Said if the error is 1% of the energy, or a twentieth of the thermal width of E_S."""
    relative, in_kT = record.max_relative_error, float(record.energy.largest_error.max()) / record.model.kT
    if relative <= 0.01 and in_kT <= 0.05 * math.sqrt(len(record.model.masses) or 1):
        return None
    cure = ": use a smaller dt" if record.settings.dt else ""
    return (
        f"the energy is poorly conserved, with an error of {in_kT:.2g} kT ({relative:.2g} of the total){cure}"
    )


def _progress_notes(record: Record) -> list[str]:
    if record.failure:
        return [f"The run failed, and is judged as far as it got: {record.failure}"]
    return [] if record.finished else ["The run is not finished, and is judged as far as it has got."]


def _lyapunov(record: Record) -> Measured | None:
    """The mean over replicas, with its standard error."""
    exponents = np.array([]) if record.lyapunov is None else record.lyapunov[np.isfinite(record.lyapunov)]
    if not len(exponents):
        return None
    error = float(exponents.std(ddof=1)) / math.sqrt(len(exponents)) if len(exponents) > 1 else None
    return Measured(float(exponents.mean()), error)
