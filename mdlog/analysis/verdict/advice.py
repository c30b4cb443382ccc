"""What to do about a verdict, in the run's own scales."""

import math
import shlex
from pathlib import Path

from mdlog.analysis.distributions import energy_histogram
from mdlog.analysis.kinds import BY_KIND
from mdlog.analysis.verdict.rule import Fault, Finding
from mdlog.engines.base import Histogram
from mdlog.running.record import Record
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
    model, analysis = record.model, BY_KIND[record.model.kind]
    if finding.fault is Fault.TOO_SHORT:
        return run_longer(finding.lengthening or 1, record, directory, size)
    if finding.fault is Fault.POOR_ERGODICITY:
        return analysis.ergodicity_remedy(model, record, finding.observable)
    if finding.fault is Fault.BIAS:
        return analysis.bias_remedy(model, tolerance)
    return None


def run_longer(factor: float, record: Record, directory: Path | None, size: float) -> str | None:
    """How to make the record this many times as long, if that can be done."""
    if record.failure or not record.duration:
        return None
    stored = directory is not None
    # A smooth model's histograms count from the start of its simulation, over all of its runs.
    cumulative = energy_histogram(record.histograms)
    so_far = max(record.duration, _counted_time(record, cumulative) if cumulative else 0)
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


def _counted_time(record: Record, histogram: Histogram) -> float:
    counts = int(histogram.counts.sum())
    return counts / record.replicas * record.settings.histogram_steps * (record.settings.dt or 0)


def _rounded_up(time: float) -> float:
    """
    >>> _rounded_up(1.2e6), _rounded_up(0.08)
    (1500000.0, 0.1)
    """
    power = math.floor(math.log10(time))
    return min(each for digit in _ROUND_DIGITS if (each := float(f"{digit}e{power}")) >= time * (1 - 1e-12))
