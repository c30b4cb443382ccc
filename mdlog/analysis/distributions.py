"""The distributions that a run visited, beside the laws that they should follow."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdlog.analysis.counted_energies import counted_energies
from mdlog.analysis.kinds import BY_KIND
from mdlog.analysis.standards import DRIVEN, GIBBS, SHELL, standard_of
from mdlog.analysis.stretch import shell_energies
from mdlog.analysis.tally import tally
from mdlog.arrays import Array, Rows
from mdlog.engines.base import Histogram
from mdlog.errors import InputError
from mdlog.models.model import Model
from mdlog.models.state import State
from mdlog.running.record import Record
from mdlog.theory.closed_forms import MaxwellLaw
from mdlog.theory.ensembles import Laws, exact_laws, gibbs_laws, region_key
from mdlog.theory.law import Law, MicrocanonicalLaws, MixedLaw, SignedLaw

QUANTITIES = ("system_energy", "speed", "oscillator_momentum")

# Of those that infinite barriers part. The law of each needs an integration of its own.
MOST_REGIONS = 8
# Replicas of different energies are represented by at most this many shells.
_MOST_SHELLS = 8
# In kT. Replicas whose energies are closer than this share one shell.
_SAME_ENERGY = 0.01
# A start is far from equilibrium beyond so many deviations of the later blocks, and beyond their rounding.
_FAR_DEVIATIONS, _ROUNDING = 3, 1e-9
# Fewer later blocks than this have no deviation to go by.
_FEWEST_LATE_BLOCKS = 4


@dataclass(frozen=True, eq=False)
class Distribution:
    """One quantity's counts, and its laws. A law is None where there is none."""

    label: str
    histogram: Histogram
    gibbs: Law | None
    exact: Law | None

    @property
    def target(self) -> Law | None:
        """The law that it is judged against: Gibbs's, or with no thermostat the exact one."""
        return self.gibbs or self.exact

    def cdf(self, x: ArrayLike) -> Array:
        """The share of the counts below x: exact at the histogram's edges, and linear between them."""
        edges, below = self.histogram.edges, np.append(0, np.cumsum(self.histogram.counts.sum(axis=(0, 1))))
        finite = np.isfinite(edges)
        return np.interp(np.asarray(x, dtype=float), edges[finite], below[finite] / below[-1])

    def density(self, edges: ArrayLike) -> Array:
        """The probability density in bins of any edges."""
        return np.diff(self.cdf(edges)) / np.diff(edges)

    def span(self, tail: float = 1e-4) -> tuple[float, float]:
        """Finite edges of the histogram, outside which lies at most `tail` of the counts on each side."""
        edges = self.histogram.edges[np.isfinite(self.histogram.edges)]
        shares = self.cdf(edges)
        first = np.clip(np.searchsorted(shares, tail, "right") - 1, 0, len(edges) - 2)
        return float(edges[first]), float(
            edges[np.clip(np.searchsorted(shares, 1 - tail), first + 1, len(edges) - 1)]
        )

    def distance(self, law: Law) -> float:
        """The KS distance from a law, with all replicas pooled."""
        return float(self._distances(self.histogram.counts.sum(axis=(0, 1)), law))

    def replica_distances(self, law: Law) -> Array:
        """The KS distance of each replica, or of each pooled group where there are many."""
        return self._distances(self.histogram.counts.sum(axis=1), law)

    def _distances(self, counts: NDArray[np.int64], law: Law) -> Array:
        below = np.cumsum(counts, axis=-1)
        return np.abs(below / below[..., -1:] - law.cdf(self.histogram.edges[1:])).max(axis=-1)


@dataclass(frozen=True, eq=False)
class Distributions:
    """Of E_S, of the speeds |p|/sqrt(m), and of the oscillator's P/sqrt(M), taken evenly in time."""

    system_energy: Distribution
    speed: Distribution
    oscillator_momentum: Distribution | None
    # The time that is counted, and the time before it that was left out.
    duration: float
    burn_in: float
    # Whether these are the engine's own counts, and not those of the samples.
    from_histograms: bool
    # Whether no infinite barrier parts the replicas.
    one_region: bool
    # Whether `system_energy` counts only the kinetic part of E_S.
    kinetic: bool
    # Whether the exact laws are only approximate: for WCA, and for a coupling h.
    approximate: bool
    # Why a law is missing, or what was counted in place of E_S.
    notes: tuple[str, ...]
    # With no thermostat, the laws of the energy shell, if they are known.
    shell: MicrocanonicalLaws | None = None
    # False for the replicas of a box with no oscillator, if their energies give them unequal speeds.
    one_speed_law: bool = True


class _Expected(NamedTuple):
    """The laws of a run's quantities by name, and why any are missing."""

    gibbs: Mapping[str, Law]
    exact: Mapping[str, Law]
    notes: list[str]
    shell: MicrocanonicalLaws | None = None


def distributions(record: Record, *, burn_in: bool = True) -> Distributions:
    """From the run's histograms, or else from its samples. Raise InputError if there is nothing to count.

    With `burn_in`, the relaxation from a start far from equilibrium is left out: half the run at most. A
    run that was driven, or that carries a flow of heat, has no laws.
    """
    model, analysis = record.model, BY_KIND[record.model.kind]
    if not model.body_count:
        raise InputError("the box has no particles, so there is no system to thermostat")
    energies = energy_histogram(record.histograms)
    # An engine's histograms count only since the last step of kT.
    counted = energies is not None and energies.counts.any() and record.driven_until == -np.inf
    if not counted and len(record.tables.get("samples", ())) < record.replicas:
        raise InputError("the run has no samples: give it a sample_interval well below its length")
    starts, weights = regions(record)
    standard = standard_of(record)
    if standard is GIBBS:
        gibbs, exact, notes, shell = _canonical(record, starts, weights)
    else:
        gibbs, exact, notes, shell = _on_shell(record) if standard is SHELL else _Expected({}, {}, [])
    kinetic = standard is SHELL or (standard is GIBBS and analysis.kinetic_stands_in(model))
    if kinetic and standard is GIBBS:
        notes.append(
            "WCA encounters hold a part of E_S here, so its kinetic part, whose law is known, stands in."
        )
    if energies is not None and counted:
        histograms = {**record.histograms, "system_energy": energies}
        interval = record.settings.histogram_steps * (record.settings.dt or 0)
    else:
        histograms = tally(record, lambda rows: sampled_values(record, rows, kinetic), gibbs or exact)
        interval = record.sample_interval or 0
    sizes = histograms["system_energy"].counts.sum(axis=(0, 2))
    if not sizes.any():
        raise InputError("the run has no finite samples")
    end = int(np.flatnonzero(sizes)[-1]) + 1
    start = (
        _burn_in_blocks(histograms["system_energy"].sums.sum(axis=0)[:end] / np.maximum(sizes[:end], 1))
        if burn_in and standard is not DRIVEN
        else 0
    )
    labels = ("kinetic energy" if kinetic else "system energy", "speed", "oscillator momentum")
    found = {
        name: Distribution(
            label, in_blocks(histograms[name], slice(start, end)), gibbs.get(name), exact.get(name)
        )
        for name, label in zip(QUANTITIES, labels, strict=True)
        if name in histograms
    }
    left_out = float(sizes[:start].sum()) / record.replicas * interval
    denser = None if counted else counted_energies(record, left_out)
    if denser and denser.counts.sum() > sizes[start:].sum():
        found["system_energy"] = replace(found["system_energy"], histogram=denser)
    notes += analysis.notes(model, record)
    return Distributions(
        found["system_energy"],
        found["speed"],
        found.get("oscillator_momentum"),
        duration=float(sizes[start:].sum()) / record.replicas * interval,
        burn_in=left_out,
        from_histograms=bool(counted),
        one_region=len(starts) == 1,
        kinetic=kinetic,
        approximate=analysis.exact_law_is_approximate(model, record.starts[0]),
        notes=tuple(notes),
        shell=shell,
        one_speed_law=analysis.judges_energy(model) or _one_shell(record),
    )


def _thermal_energies(record: Record) -> Array:
    """Each replica's total energy, without that of a conserved drift."""
    model, analysis = record.model, BY_KIND[record.model.kind]
    return shell_energies(record) - [analysis.drift_energy(model, start) for start in record.starts]


def _one_shell(record: Record) -> bool:
    return bool(np.ptp(_thermal_energies(record)) < _SAME_ENERGY * record.thermal_scale)


def energy_histogram(histograms: Mapping[str, Histogram]) -> Histogram | None:
    """An engine's counts of E_S, or with no thermostat of its kinetic part, if it counts the speeds too."""
    if "speed" not in histograms:
        return None
    return histograms.get("system_energy") or histograms.get("kinetic_energy")


def _canonical(record: Record, starts: Sequence[State], weights: Sequence[int]) -> _Expected:
    model, analysis, speed = record.model, BY_KIND[record.model.kind], MaxwellLaw(record.thermal_scale)
    gibbs: dict[str, Law] = {"speed": speed, "oscillator_momentum": SignedLaw(speed)}
    try:
        if len(starts) > MOST_REGIONS:
            raise InputError(f"the replicas start in over {MOST_REGIONS} regions that infinite barriers part")
        gibbs = _mixed([gibbs_laws(model, analysis.rest_frame(model, start)) for start in starts], weights)
        return _Expected(gibbs, _exact_laws(record), [])
    except InputError as error:
        missing = "No exact law" if "system_energy" in gibbs else "No law of E_S"
        return _Expected(gibbs, {}, [f"{missing}: {error}."])


def _on_shell(record: Record) -> _Expected:
    analysis = BY_KIND[record.model.kind]
    try:
        shell = analysis.shell_laws(record.model, record)
    except InputError as error:
        return _Expected({}, {}, [f"No microcanonical law: {error}."])
    energy = {"system_energy": shell.kinetic_energy} if analysis.judges_energy(record.model) else {}
    return _Expected({}, {**energy, "speed": shell.speed}, [], shell)


def regions(record: Record) -> tuple[list[State], list[int]]:
    """A start in each region that infinite barriers keep apart, and how many replicas are in it."""
    model = record.model
    members: defaultdict[Hashable, list[State]] = defaultdict(list)
    for start in record.starts:
        members[region_key(model, start)].append(start)
    return [starts[0] for starts in members.values()], [len(starts) for starts in members.values()]


def sampled_values(record: Record, rows: Rows, kinetic: bool) -> dict[str, Array]:
    """Each quantity, indexed [row, component]. With `kinetic`, that part of E_S stands for the whole."""
    model = record.model
    speeds, masses = sampled_speeds(model, rows), model.thermostat_masses
    energy = (
        np.nansum(np.square(speeds), axis=1) / 2
        if kinetic
        else BY_KIND[model.kind].sampled_energies(model, rows)
    )
    momentum = rows["oscillator_momentum"].reshape(len(rows), len(masses)) / np.sqrt(masses)
    values = zip(QUANTITIES, (energy[:, None], speeds, momentum), strict=True)
    return {name: each for name, each in values if each.shape[1]}


def sampled_speeds(model: Model, rows: Rows) -> Array:
    """|p|/sqrt(m), indexed [row, component]."""
    return BY_KIND[model.kind].sampled_speeds(model, rows)


def in_blocks(histogram: Histogram, kept: slice) -> Histogram:
    return replace(
        histogram,
        counts=histogram.counts[:, kept],
        sums=histogram.sums[:, kept],
        squares=histogram.squares[:, kept],
    )


def _burn_in_blocks(means: Array) -> int:
    """If the first block is far from the run's second half: twice the time it takes to reach that level."""
    half = len(means) // 2
    offsets = means - means[half:].mean()
    usual = _FAR_DEVIATIONS * offsets[half:].std() + _ROUNDING * abs(means[0])
    if half < _FEWEST_LATE_BLOCKS or abs(offsets[0]) <= usual:
        return 0
    crossed = np.flatnonzero(offsets * offsets[0] <= 0)
    return min(2 * int(crossed[0]), half) if len(crossed) else half


def _exact_laws(record: Record) -> Mapping[str, Law]:
    """The laws of the replicas' shells, mixed."""
    model, starts, analysis = record.model, record.starts, BY_KIND[record.model.kind]
    # A shell falls into parts that the motion cannot leave: by region, and by the rods on the left.
    numbers: dict[Hashable, int] = {}
    shell_parts = [
        (numbers.setdefault(region_key(model, start), len(numbers)), analysis.left_count(model, start))
        for start in starts
    ]
    shells = sorted(zip(shell_parts, _thermal_energies(record).tolist(), range(len(starts)), strict=True))
    alike = (
        shells[0][0] == shells[-1][0] and shells[-1][1] - shells[0][1] < _SAME_ENERGY * record.thermal_scale
    )
    strata = np.array_split(np.arange(len(shells)), 1 if alike else min(len(shells), _MOST_SHELLS))
    chosen = [shells[stratum[len(stratum) // 2]] for stratum in strata]
    parts = [
        exact_laws(model, energy, left=left, start=analysis.rest_frame(model, starts[replica]))
        for (_, left), energy, replica in chosen
    ]
    return _mixed(parts, [len(stratum) for stratum in strata])


def _mixed(parts: Sequence[Laws], weights: Sequence[int]) -> dict[str, Law]:
    if len(parts) == 1:
        return parts[0]._asdict()
    return {
        name: MixedLaw(laws, weights) for name, laws in zip(QUANTITIES, zip(*parts, strict=True), strict=True)
    }
