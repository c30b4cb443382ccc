"""The thermal conductivity, by Fourier's law: the flux of heat over the slope of kT.

The temperature jumps next to an oscillator, so the slope is taken in the bulk, midway between the two. It is
that of the straight line which best fits each particle's own m v²/D against its x, so it needs no bins.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mdlog.analysis.bodies import box_of
from mdlog.analysis.measured import SIGNIFICANT, Measured, scaled, with_error
from mdlog.analysis.thermodynamics.averages import SampleBatches, averages
from mdlog.analysis.thermodynamics.heat import HeatCurrent, heat_current
from mdlog.analysis.thermodynamics.particles import box_with_particles, thermal_motion, vectors
from mdlog.analysis.thermodynamics.result import Result
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.box_parameters import FREEZING
from mdlog.running.record import Record
from mdlog.theory.enskog import enskog_conductivity, mean_free_path

BULK = 0.6
_FEWEST_VISITS = 100
# In mean free paths: how far the jump in temperature reaches from a plane.
_JUMP_REACH = 2


@dataclass(frozen=True, eq=False, repr=False)
class Conductivity(Result):
    """The thermal conductivity between two oscillators. `Run.conductivity` returns one.

    Attributes
    ----------
    start : float
        The absolute time from which it was measured.
    end : float
        The time until which it was.
    bulk : (float, float)
        From where to where along x the slope was fitted.
    kT : float
        The mean temperature there.
    density : float
        The mean number density there.
    flux : Measured
        The current towards the right, for each unit of the cross-section.
    slope : Measured
        d(kT)/dx.
    conductivity : Measured or None
        -flux/slope, which is κ over Boltzmann's constant. None if the slope cannot be told from zero.
    enskog : float or None
        Enskog's, at that kT and density. Only for a fluid of equal disks or spheres.
    warnings : tuple of str
        Why the estimate is missing, or not to be trusted.

    Examples
    --------
    >>> import mdlog
    >>> hot = mdlog.LogOscillator(kT=2, potential="singular", centre=-19)
    >>> cold = mdlog.LogOscillator(kT=1, potential="singular", centre=19)
    >>> box = mdlog.Box(40, [1, 2.6] * 5, oscillator=[hot, cold], collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(kT=1.5, oscillator_energy=-1e6)).run(time=2000)
    >>> run.conductivity(bulk=0.5).bulk
    (-9.5, 9.5)
    """

    start: float
    end: float
    bulk: tuple[float, float]
    kT: float
    density: float
    flux: Measured
    slope: Measured
    conductivity: Measured | None
    enskog: float | None
    warnings: tuple[str, ...]

    def _lines(self) -> Iterator[tuple[str, str]]:
        yield "time", f"{self.start:.6g} to {self.end:.6g}"
        left, right = self.bulk
        yield "bulk", f"x = {left:.6g} to {right:.6g}, at kT = {self.kT:.4g} and density {self.density:.4g}"
        yield "flux", with_error(self.flux)
        yield "slope of kT", with_error(self.slope)
        if self.conductivity is not None:
            yield "conductivity", with_error(self.conductivity)
            if self.enskog is not None:
                ratio = with_error(scaled(self.conductivity, 1 / self.enskog))
                yield "Enskog's", f"{self.enskog:.4g}, so the ratio is {ratio}"
        for warning in self.warnings:
            yield "warning", warning


class _Line(NamedTuple):
    """The fit to the temperature in the bulk, and the mean number of particles there."""

    kT: float
    slope: Measured
    particles: float


def conductivity(record: Record, *, bulk: float = BULK, start: float | None = None) -> Conductivity:
    """`bulk` is the share of the distance between the two wells over which the slope is fitted."""
    box = box_with_particles(record, "a conductivity")
    if checks.positive("bulk", bulk) > 1:
        raise InputError(f"bulk is a share of the distance between the oscillators, so at most 1, not {bulk}")
    if len({each.kT for each in record.model_at(record.time).thermostats}) < 2:
        raise InputError("a conductivity needs a flow of heat, between two oscillators of unequal kT")
    batches, heat = SampleBatches(record, start), heat_current(record, start=start)
    assert heat.between is not None and heat.current is not None
    left, right = (box.oscillators[index].centre for index in heat.between)
    middle, half = (left + right) / 2, bulk * (right - left) / 2
    if half <= 0:
        raise InputError("the two wells must lie apart, in the order of their oscillators: set each centre")
    line, flux = _fit(record, batches, middle, half), heat.flux or heat.current
    density = line.particles / (2 * half * math.prod(box.lengths[1:]))
    warnings, enskog, found = list(_doubts(heat)), None, None
    if abs(line.slope.value) > SIGNIFICANT * (line.slope.error or math.inf) and heat.flows:
        value = -flux.value / line.slope.value
        shares = ((error or 0) / each for each, error in (flux, line.slope))
        found = Measured(value, abs(value) * math.hypot(*shares))
    else:
        warnings.append(
            "the slope or the flux cannot be told from zero: run longer, or set the kT further apart"
        )
    if box.dimensions > 1 and box.packing * density * box.volume / box.body_count < FREEZING[box.dimensions]:
        if len(set(box.masses)) == 1:
            enskog = enskog_conductivity(density, line.kT, box.masses[0], box.sigma, box.dimensions)
        paths = ((right - left) / 2 - half) / mean_free_path(density, box.sigma, box.dimensions)
        if paths < _JUMP_REACH:
            warnings.append(
                f"the bulk begins only {paths:.2g} mean free paths from a plane, within the jump in "
                "temperature: take a longer box, or a smaller bulk"
            )
    return Conductivity(
        start=batches.start,
        end=batches.end,
        bulk=(middle - half, middle + half),
        kT=line.kT,
        density=density,
        flux=flux,
        slope=line.slope,
        conductivity=found,
        enskog=enskog,
        warnings=tuple(warnings),
    )


def _doubts(heat: HeatCurrent) -> Iterator[str]:
    if heat.steady is False:
        yield "the flow is not steady: run longer, and leave out more of the beginning with start"
    if heat.driven:
        yield "a protocol acts in this time, so these are means over changing conditions"


def _fit(record: Record, batches: SampleBatches, middle: float, half: float) -> _Line:
    """Least squares of e = a + b x, with x from -1 to 1 across the bulk, and e in the thermal scale."""
    box = box_of(record)
    thermal_squares = np.array(box.masses) * record.thermal_scale
    sums = np.zeros((5, batches.sizes.size))
    for rows, slots in batches:
        x = (vectors(box, rows["positions"])[..., 0] - middle) / half
        momenta, freedom = thermal_motion(box, rows)
        e = np.square(momenta).sum(axis=-1) / (thermal_squares * freedom)
        for total, terms in zip(sums, (np.ones(1), x, x * x, e, e * x), strict=True):
            total += np.bincount(slots, (terms * (np.abs(x) < 1)).sum(axis=1), len(total))
    ones, x, xx, e, ex = sums.reshape(-1, *batches.sizes.shape)
    visits, samples = float(ones.sum()), int(batches.sizes.sum())
    if visits < _FEWEST_VISITS or (spread := xx.sum() - x.sum() ** 2 / visits) <= 0:
        raise InputError("too few particles were found in the bulk: run longer, or sample more often")
    mean_x = x.sum() / visits
    slope = (ex.sum() - mean_x * e.sum()) / spread
    level = e.sum() / visits - slope * mean_x
    # To first order the slope errs by Σ (x - mean x) (e - a - b x) over Σ (x - mean x)².
    residuals = (ex - level * x - slope * xx) - mean_x * (e - level * ones - slope * x)
    [(_, error)] = averages(residuals[..., None] * samples / spread, batches.sizes).measured()
    unit = record.thermal_scale
    return _Line(float(level) * unit, scaled(Measured(float(slope), error), unit / half), visits / samples)
