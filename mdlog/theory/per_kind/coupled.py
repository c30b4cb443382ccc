"""The theory of a system coupled smoothly to a log-oscillator."""

import math
from functools import lru_cache

import numpy as np

from mdlog.models.coupled import Coupled
from mdlog.models.state import State
from mdlog.models.system import System
from mdlog.theory.finite_bath import QUICK_CELLS, FiniteBath
from mdlog.theory.law import Laws
from mdlog.theory.per_kind.base import Start
from mdlog.theory.per_kind.smooth import SmoothTheory
from mdlog.theory.potential_estimate import PotentialEstimate, estimate_potential
from mdlog.theory.tolerance import TOLERANCE

# With more degrees of freedom, an estimate of the potential would hold up the run.
_MOST_ESTIMATED = 64
# How many times slower or faster than the system the oscillator may move.
_SLOWEST, _FASTEST = 30, 3
# In kT. The paper's oscillator keeps time with its system this far below its usual energy.
_MATCHED_DEPTH = 4
# With fewer, each kT that the system takes changes the size of the orbit severely.
_STEADY_DIMENSIONS = 3


class CoupledTheory(SmoothTheory[Coupled]):
    """The singular well gives Gibbs at any energy, and the truncated one only at a high one."""

    def exact_laws(self, model: Coupled, energy: float, left: int, start: Start | None) -> Laws | None:
        from mdlog.theory import smooth_laws

        if model.oscillator.singular:
            return None
        return smooth_laws.truncated_laws(model, smooth_laws.region_of(model, start), energy)

    def setup_warnings(self, model: Coupled, state: State) -> list[str]:
        return self._warnings(model, state, driven=False)

    def driven_warnings(self, model: Coupled, state: State) -> list[str]:
        return self._warnings(model, state, driven=True)

    def _warnings(self, model: Coupled, state: State, *, driven: bool) -> list[str]:
        if model.degrees_of_freedom > _MOST_ESTIMATED:
            return []
        # A coupling h can make the total lower than the system's own energy.
        energy = model.energy(state)
        # In the singular well the total says nothing of the system's share.
        reach = max(-math.inf if model.oscillator.singular else energy, model.system_energy(state))
        found = _estimate(model.system, model.kT, tuple(state.positions), reach)
        if found is None:
            return []
        spare = energy / model.kT - found.lowest
        return ([] if driven else _energy_warnings(model, found, spare)) + _mass_warnings(model, found, spare)


@lru_cache(maxsize=4)
def _estimate(
    system: System, kT: float, positions: tuple[float, ...], energy: float
) -> PotentialEstimate | None:
    """Kept, since one start of a system is often tried with many couplings."""
    return estimate_potential(system, kT, np.array(positions), energy)


def _energy_warnings(model: Coupled, found: PotentialEstimate, spare: float) -> list[str]:
    if model.oscillator.singular:
        return []
    # U is taken as a constant and so many quadratic terms, with its own mean and variance. That is exact for
    # powers of x, where the two are equal.
    degrees = model.degrees_of_freedom + 2 * found.variance
    bias = FiniteBath(model.oscillator).bias(
        spare - (found.mean - found.variance), degrees, cells=QUICK_CELLS
    )
    if not bias > TOLERANCE:
        return []
    return [
        f"this set-up cannot give Gibbs: the energy is {max(spare, 0):.3g} kT above the potential's minimum, "
        f"too little for the truncated well, so the system's energy stays a KS distance of about {bias:.2g} "
        "from it however long the run. Start with more energy."
    ]


def _mass_warnings(model: Coupled, found: PotentialEstimate, spare: float) -> list[str]:
    """X need not have the units of x, nor M those of m. What can be compared is their times of motion."""
    oscillator, count = model.oscillator, model.degrees_of_freedom
    f = oscillator.dimensions

    def crossing_time(well: float) -> float:
        """The time in which the oscillator crosses the distance at which its well is so many kT high."""
        height = well / f if oscillator.singular else max(well / f, 0)
        return oscillator.b * float(np.exp(height)) * math.sqrt(oscillator.mass / (f * oscillator.kT))

    usual = spare - found.mean - (count + f) / 2
    # A collective mode can be about `count` times slower than any one coordinate.
    slower = crossing_time(usual if oscillator.singular else 0) / (count * found.long_times.max())
    faster = found.short_times.min() / crossing_time(usual)
    if not (slower > _SLOWEST or faster > _FASTEST):
        return []
    system_time = math.sqrt(found.short_times.min()) * math.sqrt(found.long_times.max())
    pace = f"{slower:.2g} times slower" if slower > _SLOWEST else f"{faster:.2g} times faster"
    if oscillator.singular:
        # This well has no length of its own: the energy sets the size of the orbit, and with it the pace.
        lacking = f * math.log(system_time / crossing_time(0)) - usual
        size, change = ("small", "more") if lacking > 0 else ("wide", "less")
        dimensions = ", or give the oscillator more dimensions" if f < _STEADY_DIMENSIONS else ""
        return [
            f"the oscillator's orbit is so {size} that it is some {pace} than the system, so the two will "
            f"exchange little heat. Start with about {abs(lacking):.2g} kT {change} energy{dimensions}. "
            "`mdlog tune` chooses a whole set-up."
        ]
    fitting = oscillator.mass * np.square(system_time / np.float64(crossing_time(usual - _MATCHED_DEPTH)))
    if not 0 < fitting < math.inf:
        return []
    return [
        f"the oscillator's mass makes it some {pace} than the system, so the two will exchange hardly any "
        f"heat. Try oscillator.mass = {fitting:.1g}."
    ]
