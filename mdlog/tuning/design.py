"""A set-up in pure numbers, and the model that it becomes in a system's own scales.

X has no unit, and the energy is such that each component of X - g is about 1. Each then acts as a spring of
stiffness kT, with the frequency √(kT/M).
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mdlog.models.coupled import Coupled
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State
from mdlog.theory.finite_bath import FiniteBath
from mdlog.tuning.rounding import rounded, rounded_within
from mdlog.tuning.scales import Scales

# The waves on one coordinate span these multiples of the design's wavenumber. Were they all alike, some sums
# of them would be constant, and the oscillator would keep its angular momentum in those directions.
_LEAST_WAVENUMBER, _MOST_WAVENUMBER = 0.4, 1.6
# Wavenumbers and slopes also vary by this share from one coordinate to the next, so that no symmetry is kept.
_DETUNING = 0.4
# Of a linear g, over one width and for each unit of strength.
_LINEAR_RISE = 0.75
_GOLDEN_SECTION = (math.sqrt(5) - 1) / 2
# In √n kT. Nearer to zero, a relative error of the total energy would say nothing.
_LEAST_TOTAL_ENERGY = 6
# In kT.
_ENERGY_PRECISION = 0.01
# The truncated well's bias may take this share of the tolerance. b is narrowed by this factor until it does,
# but no further than to where fixed steps have lost anyway.
_BIAS_SHARE, _CORE_SHRINK, _LEAST_CORE = 0.125, 0.8, 1e-3
_BIAS_CELLS = 64
# A fixed step must resolve the tightest orbit on which the oscillator spends this share of the time, and
# turns it by so many radians for each order of the scheme.
_RARE_SHARE, _RADIANS_PER_ORDER = 1e-8, 0.4


@dataclass(frozen=True)
class Design:
    """The same in any units. Rates are in units of that of the system's fastest coordinate."""

    dimensions: int
    # So many of them follow one coordinate each, linearly, which costs little. The rest follow waves.
    linear: int
    # The amplitude of g, over the size of a component of X - g.
    strength: float
    # The rate at which the phase of a wave in g turns, at the thermal speed.
    wavenumber: float
    # Of the oscillator.
    frequency: float
    adaptive: bool
    truncated: bool = False
    order: int = 4

    @property
    def collocation(self) -> bool:
        """Whether the steps are those of order 16."""
        return self.order == 16

    @property
    def integrator(self) -> str | None:
        return "adaptive" if self.adaptive else None


def model_and_energy(design: Design, scales: Scales, tolerance: float) -> tuple[Coupled, float]:
    system, kT, f = scales.system, scales.kT, design.dimensions
    mass = rounded(kT * (scales.time / design.frequency) ** 2)

    def total(oscillator: LogOscillator) -> float:
        return scales.mean_energy + f * kT / 2 + oscillator.well_at(math.sqrt(f))

    if design.truncated:
        oscillator = LogOscillator(kT, mass, _core_radius(f, scales, tolerance), f)
    else:
        oscillator = LogOscillator(kT, mass, 1.0, f, "singular")
        # In this well b only sets the zero of the energy.
        while abs(total(oscillator)) < _LEAST_TOTAL_ENERGY * math.sqrt(len(system.masses)) * kT:
            oscillator = replace(oscillator, b=oscillator.b / 2)
    energy = rounded_within(total(oscillator), _ENERGY_PRECISION * kT)
    return Coupled(system, oscillator, g=_couplings(design, scales)), energy


@lru_cache(maxsize=4)
def _core_radius(f: int, scales: Scales, tolerance: float) -> float:
    """The widest b whose bias is small beside the tolerance, with E_S taken as a sum of quadratic terms."""
    thermal, b = scales.thermal_energy / scales.kT, 1.0
    while True:
        oscillator = LogOscillator(1, b=b, dimensions=f)
        energy = thermal + f / 2 + oscillator.well_at(math.sqrt(f))
        bias = FiniteBath(oscillator).bias(energy, 2 * thermal, cells=_BIAS_CELLS)
        if bias < _BIAS_SHARE * tolerance or b < _LEAST_CORE:
            return b
        b = rounded(b * _CORE_SHRINK, 2)


def _couplings(design: Design, scales: Scales) -> list[str]:
    """One formula for each dimension. Every coordinate is in at least one."""
    count, wavy = len(scales.centre), design.dimensions - design.linear
    total = wavy if design.linear else max(count, wavy)
    # The coordinate of each wave. Waves are dealt out to the dimensions in turn.
    carriers = (np.arange(total) * 2 + 1) * count // (2 * total)
    terms: list[list[str]] = [[] for _ in range(wavy)]
    for index in np.unique(carriers).tolist():
        dimensions = np.flatnonzero(carriers == index) % wavy
        # A wave's friction goes as its amplitude squared, and should match its coordinate's own rate.
        share = scales.time / scales.times[index] / len(dimensions) / (total / wavy)
        amplitude = rounded(design.strength * math.sqrt(share))
        for place, k in enumerate(_wavenumbers(design, scales, index, len(dimensions))):
            terms[dimensions[place]].append(f"{amplitude:g} * {_wave(scales, index, place, k)}")
    followed = sorted(sorted(range(count), key=lambda index: index in carriers)[: design.linear])
    slopes = design.strength * _LINEAR_RISE / scales.widths
    linear = [f"{rounded(slopes[index] * _detuning(index)):g} * {_name(index, count)}" for index in followed]
    return linear + [" + ".join(waves) for waves in terms]


def _wave(scales: Scales, index: int, place: int, k: float) -> str:
    """The one at this place among those of a coordinate."""
    name = _name(index, len(scales.centre))
    if walls := scales.walls[index]:
        # Level at the walls, since a force there makes each bounce an error of the first order.
        return f"cos({k:.15g} * ({name} {'-' if walls[0] >= 0 else '+'} {abs(walls[0]):.15g}))"
    # Successive waves are a quarter turn apart at the minimum, and none is even or odd about it.
    turns = place / 4 + (index + 1) * _GOLDEN_SECTION / 2
    return f"sin({k:.15g} * {name} + {(math.tau * turns - k * scales.centre[index]) % math.tau:.2f})"


def _name(index: int, count: int) -> str:
    return f"x{index + 1}" if count > 1 else "x"


def _detuning(index: int) -> float:
    return 1 + _DETUNING * ((index * _GOLDEN_SECTION + 0.5) % 1 - 0.5)


def _wavenumbers(design: Design, scales: Scales, index: int, waves: int) -> list[float]:
    """A slow coordinate gets short waves: the oscillator would follow long ones without taking any heat."""
    factors = np.linspace(_LEAST_WAVENUMBER, _MOST_WAVENUMBER, 2 * waves + 1)[1::2]
    wanted = design.wavenumber * _detuning(index) * factors / (scales.speeds[index] * scales.time)
    period, walls = scales.system.periods[index], scales.walls[index]
    if not period and len(walls) < 2:
        return [rounded(k) for k in wanted]
    # Only whole harmonics fit. Each has two independent waves round an angle, and one between two walls.
    unit, independent = (math.tau / period, 2) if period else (math.pi / (walls[1] - walls[0]), 1)
    harmonics = [0, 0]
    for k in wanted:
        harmonics.append(max(round(k / unit), harmonics[-independent] + 1, harmonics[-1]))
    return [harmonic * unit for harmonic in harmonics[2:]]


def longest_safe_step(design: Design, oscillator: LogOscillator, scales: Scales) -> float:
    """What a close passage allows that is too rare for any pilot to meet. Adaptive steps shrink for it.

    The radius goes as exp(-K / f kT), where K is the energy outside the well: about a Gamma variable.
    """
    from scipy.special import gammainccinv

    if design.adaptive:
        return math.inf
    shape = scales.thermal_energy / scales.kT + design.dimensions / 2
    tightening = math.exp((gammainccinv(shape, _RARE_SHARE) - shape) / design.dimensions)
    if design.truncated:
        tightening = min(tightening, math.sqrt(design.dimensions) / oscillator.b)
    # X - g moves with both X and g, and a cosine's mean square is 1/2.
    slope = max(design.wavenumber / math.sqrt(2), _LINEAR_RISE if design.linear else 0)
    rate = math.hypot(design.frequency, design.strength * slope)
    return _RADIANS_PER_ORDER * design.order * scales.time / (rate * tightening)


def typical_start(model: Coupled, energy: float, scales: Scales, random: np.random.Generator) -> State:
    """At the minimum of U, with each part's usual energy in a random direction. Far quicker than a draw."""

    def vector(size: int, square: float) -> np.ndarray:
        direction = random.standard_normal(size)
        return direction * math.sqrt(square / (direction @ direction))

    oscillator, f = model.oscillator, model.oscillator.dimensions
    momenta = vector(len(scales.centre), 2 * scales.thermal_energy) * np.sqrt(model.masses)
    position = model.coupling(scales.centre) + vector(f, f)
    kinetic = energy - scales.mean_energy - oscillator.well_at(math.sqrt(f))
    return State(scales.centre, momenta, position, vector(f, 2 * kinetic * oscillator.mass))
