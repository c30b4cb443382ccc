"""The engine's own counts of E_S in a box of many disks or spheres, whose samples are large and few."""

import numpy as np

from mdlog.analysis.kinds import BY_KIND
from mdlog.engines.base import Histogram
from mdlog.running.record import Record

# With fewer blocks than this in the judged stretch, the counts have no error bars to speak of.
_FEWEST_BLOCKS = 16
# In kT. Replicas share the bins, and so must have one drift to within this.
_SAME_DRIFT = 1e-3


def counted_energies(record: Record, burn_in: float) -> Histogram | None:
    """Without the drift, in the blocks that begin after the burn-in. None if they are too few.

    The engine counts from its own start, which may be before the record's, until the record's end.
    """
    histogram = record.histograms.get("system_energy")
    if histogram is None or not histogram.interval:
        return None
    interval, model, analysis = histogram.interval, record.model, BY_KIND[record.model.kind]
    drifts = [analysis.drift_energy(model, start) for start in record.starts]
    drift, sizes = drifts[0], histogram.counts.sum(axis=(0, 2))
    # A block's first count is so long before the last of all.
    ages = (np.cumsum(sizes[::-1])[::-1] / record.replicas - 1) * interval
    earlier = ages[0] > record.duration
    kept = (ages + interval * (earlier or burn_in > 0) <= record.duration - burn_in) & (sizes > 0)
    edges = histogram.edges - drift
    if np.ptp(drifts) > _SAME_DRIFT * record.thermal_scale or kept.sum() < _FEWEST_BLOCKS:
        return None
    counts, sums, squares = histogram.counts[:, kept], histogram.sums[:, kept], histogram.squares[:, kept]
    shifts = drift * counts.sum(axis=2)
    return Histogram(edges, counts, sums - shifts, squares - drift * (2 * sums - shifts))
