"""What to do about a verdict, in the run's own scales."""

import math
import shlex

from mdlog.analysis.distributions import energy_histogram
from mdlog.analysis.kinds import BY_KIND
from mdlog.analysis.verdict.evidence import TRUSTED_SIZE
from mdlog.analysis.verdict.rule import Fault, Finding
from mdlog.engines.base import Histogram
from mdlog.running.record import Record
from mdlog.storage.run_directory import CONFIG
from mdlog.theory.run_length import trace_suffices, verdict_time
from mdlog.wording import readable_size

# Output of more bytes than this is worth a word before it is written.
_LARGE_OUTPUT = 1e9
# With fewer independent samples than this, a run cannot tell how slow it is.
_TELLING_SIZE = 10
# Each replica needs 100 independent values, which with a margin take so many relaxation times.
_FEWEST_RELAXATIONS = 400
# Of the samples of a run that needs few.
_SPARSE_BYTES, _FEWEST_SAMPLES = 50e6, 100
_ROUND_DIGITS = (1, 1.5, 2, 3, 5, 7, 10)


def advice(finding: Finding, record: Record, tolerance: float, size: float) -> str | None:
    """A sentence or two, or None. `size` is the run's independent samples in each replica."""
    model, analysis = record.model, BY_KIND[record.model.kind]
    if finding.fault is Fault.TOO_SHORT:
        return _longer_for_verdict(finding.lengthening or 1, record, tolerance, size)
    if finding.fault is Fault.POOR_ERGODICITY:
        return analysis.ergodicity_remedy(model, record, finding.observable)
    if finding.fault is Fault.BIAS:
        return analysis.bias_remedy(model, tolerance)
    return None


def _longer_for_verdict(factor: float, record: Record, tolerance: float, size: float) -> str | None:
    model, analysis = record.model, BY_KIND[record.model.kind]
    traced = model.collides and bool(record.histograms) and trace_suffices(tolerance)
    relaxation = analysis.relaxation_time(model, record) if record.duration else None
    if relaxation and size < TRUSTED_SIZE:
        # The run cannot yet tell how slow it is, but theory can, unless the samples are slower still.
        spacing = 0 if traced else record.sample_interval or 0
        whole = verdict_time(max(relaxation, spacing / 2), tolerance)
        needed = max(whole / record.replicas, _FEWEST_RELAXATIONS * max(relaxation, spacing / 2))
        factor, size = max(needed / record.duration, 2), math.inf
    longer = run_longer(factor, record, size, sparse=traced)
    cost = longer and analysis.shortcut(model, record, _rounded_up(factor * record.duration), tolerance)
    return f"{longer} {cost}" if cost else longer


def run_longer(factor: float, record: Record, size: float, *, sparse: bool = False) -> str | None:
    """How to make the record this many times as long, if that can be done.

    With `sparse`, the longer run needs no more samples than one has by default.
    """
    if record.failure or not record.duration:
        return None
    directory = record.directory
    stored = directory is not None
    # A smooth model's histograms count from the start of its simulation, over all of its runs.
    cumulative = energy_histogram(record.histograms)
    so_far = max(record.duration, _counted_time(record, cumulative) if cumulative else 0)
    total = _rounded_up(factor * so_far)
    times = float(f"{total / so_far:.2g}")
    much = f"{'about' if size >= _TELLING_SIZE else 'at least'} {times:,.0f} times as long"
    if stored and not record.finished:
        return f"It needs to be {much}, and is not finished: `mdlog resume {shlex.quote(str(directory))}`."
    output = sum(table.nbytes for table in record.tables.values()) * total / record.duration
    if sparse and not (stored and (output <= _LARGE_OUTPUT or record.starts[0].time)):
        return f"Make it {much}, with fewer samples and no log: `{_sparse_run(record, total)}`."
    if stored:
        end = record.time - so_far + total
        command = f"mdlog resume {shlex.quote(str(directory))} --time {end:.15g}"
    elif cumulative:
        command = f"simulation.run(time={total - so_far:.3g}, samples=False).check()"
    else:
        command = (
            f"simulation.run(time={total:g}, sample_interval={record.sample_interval:g}, log=False).check()"
        )
    large = f", which writes about {readable_size(output)}" if stored and output > _LARGE_OUTPUT else ""
    return f"Make it {much}: `{command}`{large}."


def _sparse_run(record: Record, time: float) -> str:
    """A resumed run keeps its sample interval and its log, so a stored one is begun anew."""
    row_bytes = record.tables["samples"].itemsize * record.replicas
    interval = _rounded_up(time / max(_SPARSE_BYTES / row_bytes, _FEWEST_SAMPLES))
    if (directory := record.directory) is None:
        return f"simulation.run(time={time:g}, sample_interval={interval:g}, log=False).check()"
    config, output = shlex.quote(str(directory / CONFIG)), shlex.quote(f"{directory.absolute()}-long")
    settings = f"run.time={time:g} run.sample_interval={interval:g} run.log=false"
    return f"mdlog run {config} -o {output} --set {settings}"


def _counted_time(record: Record, histogram: Histogram) -> float:
    counts = int(histogram.counts.sum())
    return counts / record.replicas * record.settings.histogram_steps * (record.settings.dt or 0)


def _rounded_up(time: float) -> float:
    """To the next round number.

    >>> _rounded_up(1.2e6), _rounded_up(0.08)
    (1500000.0, 0.1)
    """
    power = math.floor(math.log10(time))
    return min(each for digit in _ROUND_DIGITS if (each := float(f"{digit}e{power}")) >= time * (1 - 1e-12))
