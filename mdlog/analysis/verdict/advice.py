"""What to do about a verdict, in the run's own scales."""

import math
import shlex
from pathlib import Path

from mdlog.analysis.verdict.rule import POOR_ERGODICITY, TOO_SHORT, Finding
from mdlog.models.box import Box
from mdlog.models.coupled import Coupled
from mdlog.models.nose import NoseHoover
from mdlog.running.record import Record
from mdlog.theory.setup import plan_command
from mdlog.wording import readable_size

# Output of more bytes than this is worth a word before it is written.
_LARGE_OUTPUT = 1e9
# With fewer independent samples than this, a run cannot tell how slow it is.
_TELLING_SIZE = 10
_ROUND_DIGITS = (1, 1.5, 2, 3, 5, 7, 10)


def advice(
    finding: Finding, record: Record, directory: Path | None, tolerance: float, size: float
) -> str | None:
    """A sentence or two, or None. `size` is the run's independent samples in each replica."""
    if finding.cause == TOO_SHORT:
        return _run_longer(finding.lengthening or 1, record, directory, size)
    if finding.cause == POOR_ERGODICITY:
        return _ergodicity_remedy(finding.kind, record)
    if finding.cause and finding.cause.endswith("bias"):
        if isinstance(record.model, Box):
            return f"See `{plan_command(record.model, tolerance)}` for a set-up that works."
        return "Raise the energy, or use the singular well."
    return None


def _run_longer(factor: float, record: Record, directory: Path | None, size: float) -> str | None:
    if record.failure or not record.duration:
        return None
    stored = directory is not None
    # A smooth model's histograms count from the start of its simulation, over all of its runs.
    cumulative = "system_energy" in record.histograms
    so_far = max(record.duration, _counted_time(record) if cumulative else 0)
    total = _rounded_up(factor * so_far)
    much = f"{'about' if size >= _TELLING_SIZE else 'at least'} {total / so_far:,.0f} times as long"
    if stored and not record.finished:
        return f"It needs to be {much}, and is not finished: `mdlog resume {shlex.quote(str(directory))}`."
    if stored:
        end = record.time - so_far + total
        command = f"mdlog resume {shlex.quote(str(directory))} --time {end:.15g}"
    elif cumulative:
        command = f"simulation.run(time={total - so_far:.3g}, samples=False).check()"
    else:
        command = (
            f"simulation.run(time={total:g}, sample_interval={record.sample_interval:g}, log=False).check()"
        )
    output = sum(table.nbytes for table in record.tables.values()) * total / record.duration
    large = f", which writes about {readable_size(output)}" if stored and output > _LARGE_OUTPUT else ""
    return f"Make it {much}: `{command}`{large}."


def _counted_time(record: Record) -> float:
    counts = int(record.histograms["system_energy"].counts.sum())
    return counts / record.replicas * record.settings.histogram_steps * (record.settings.dt or 0)


def _rounded_up(time: float) -> float:
    """
    >>> _rounded_up(1.2e6), _rounded_up(0.08)
    (1500000.0, 0.1)
    """
    power = math.floor(math.log10(time))
    return min(each for digit in _ROUND_DIGITS if (each := float(f"{digit}e{power}")) >= time * (1 - 1e-12))


def _ergodicity_remedy(kind: str | None, record: Record) -> str:
    model = record.model
    if isinstance(model, Box):
        if not all(state.momenta.all() for state in record.states):
            return "Set each particle moving, so that it meets the others: draw the start from an energy."
        return "Give the particles unequal masses of about the oscillator's own, and room to move."
    if kind == "position":
        return (
            "A barrier may hold it in one well. Run far longer or at a higher kT to cross it, or set "
            "system.bounds round that well to judge it alone."
        )
    if isinstance(model, Coupled):
        if model.h is not None:
            return (
                "Use a coupling g in place of h: a weak h passes little heat, a strong one changes the law."
            )
        return (
            "Use an oscillator of three or more dimensions, and for each a bounded g that varies over the "
            "system's thermal length: see \"Choosing g\" in the manual's page on smooth models."
        )
    if not isinstance(model, NoseHoover) or model.chain == 1:
        return 'Use a Nosé–Hoover chain: nose_hoover.chain = 3, with form = "hoover".'
    if len(model.masses) > 1:
        return (
            "A chain scales all momenta alike, so it cannot share energy among modes that do not exchange "
            "it: couple them by an anharmonic term in system.potential."
        )
    return "Set nose_hoover.mass near kT/ω², where ω is the system's angular frequency."
