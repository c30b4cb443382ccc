"""The part of a run that follows its driving, as a run of its own."""

import bisect
from dataclasses import replace

import numpy as np

from mdlog.arrays import Array, Rows
from mdlog.models.protocol import NO_PROTOCOL
from mdlog.running.record import Record
from mdlog.running.tables import Tables
from mdlog.storage.pieces import release

# With fewer sample times than this, and no histograms, a stretch shows nothing.
_FEWEST_TIMES = 2


def shell_energies(record: Record) -> Array:
    """Each replica's total energy, now that all work on it has been done."""
    return record.energy.initial + record.energy.work


def samples_after(record: Record, time: float) -> Rows:
    """A view of those from this absolute time on. One at the very time of a step is taken after it."""
    samples = record.tables.get("samples", np.empty(0))
    if not len(samples):
        return samples
    first = bisect.bisect_left(samples["time"], time)
    release(samples)
    return samples[first:]


def undriven_stretch(record: Record) -> Record:
    """The run from the end of its driving, with the model that it has then. Else the record itself.

    It has samples and histograms, but no other table. Its starts stand for its energy shells, no more.
    """
    since = record.driven_until
    if not -np.inf < since < record.time:
        return record
    samples = samples_after(record, since)
    # A smooth model's engine begins its histograms anew at each step of kT.
    counted = not record.model.collides and any(
        histogram.counts.any() for histogram in record.histograms.values()
    )
    if len(samples) < _FEWEST_TIMES * record.replicas and not counted:
        return record
    duration, last = record.time - since, record.ledgers[1]
    kept = len(samples) and "heat" in (samples.dtype.names or ())
    heat = np.array(samples["heat"][: record.replicas]).reshape(last.heat.shape) if kept else last.heat
    share = duration / record.duration
    return replace(
        record,
        model=record.model_at(record.time),
        starts=tuple(replace(state, time=since) for state in record.states),
        tables=Tables({"samples": samples} if "samples" in record.tables else {}),
        collision_count=round(share * record.collision_count),
        steps=round(share * record.steps),
        elapsed=duration,
        protocol=NO_PROTOCOL,
        protocol_done=0,
        ledgers=(last._replace(heat=heat), last),
    )
