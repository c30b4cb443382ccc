"""A box of disks or spheres that a plane or a ball brings to Gibbs in few collisions."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.models.box import Box
from mdlog.models.box_parameters import AXES, OWN_VOLUME
from mdlog.models.oscillator import LogOscillator
from mdlog.theory import run_length
from mdlog.theory.finite_bath import FiniteBath
from mdlog.theory.kept_momenta import free_degrees
from mdlog.theory.plan_command import DENSEST, MOST_WITH_BALL, THINNEST
from mdlog.theory.relaxation import Rates, balanced_orbit, ball_spread, mean_free_path, rates
from mdlog.theory.rod_plan import CELLS, ENDLESS_SHARE, ENERGY_STEP, Plan, rounded_up
from mdlog.theory.sphere_baths import bath_in

_PACKING = 0.1
# A compartment is so many mean free paths deep, and at least so many sigma.
_FREE_PATHS, _LEAST_DEPTH = 1.1, 1.5
# In sigma. In a narrower box the particles could hardly pass each other.
_LEAST_SIDE = 2.5
# Fewer particles all lie on one side, since one alone would never mix.
_FEWEST_ON_BOTH_SIDES = 4
# In kT. A plane's orbit is so far below the one that would press on the particles.
_SINGULAR_DEPTH, _TRUNCATED_DEPTH = 20, 3


@dataclass(frozen=True, kw_only=True)
class SpherePlan(Plan):
    """A Plan for disks or spheres: `length` has one number for each axis.

    Its start is `box.draw_state(plan.energy, seed, left=plan.left, cold=True)`.
    """

    # "plane" or "ball".
    oscillator: str
    periodic: tuple[str, ...]
    # The well's place along x, and how many particles are on its left.
    centre: float = 0.0
    left: int = 0

    def box(self) -> Box:
        dimensions = len(self.length) if self.oscillator == "ball" else 1
        return Box(
            self.length,
            np.resize(self.masses, self.particles),
            oscillator=LogOscillator(
                self.kT, self.oscillator_mass, self.b, dimensions, self.potential, self.centre
            ),
            collisions="hard",
            sigma=self.sigma,
            periodic=self.periodic,
        )

    @property
    def degrees(self) -> int:
        """The free degrees of freedom."""
        return free_degrees(self.box(), [self.left, self.particles - self.left])

    @cached_property
    def _rates(self) -> Rates:
        counts = [self.left, self.particles - self.left] if self.oscillator == "plane" else [self.particles]
        return rates(self.box(), counts, self.kT, self.energy)

    def _needed_collisions(self) -> float:
        return run_length.sphere_collision_count(self._rates, self._margin)

    def _collision_rate(self) -> float:
        return self._rates.collisions

    def _sample_count(self) -> float:
        return run_length.sphere_sample_count(self.particles, self.sample_bytes, self._margin)

    def config(self) -> dict[str, dict[str, Any]]:
        tables, well = super().config(), self.box().oscillator
        del tables["box"]["epsilon"]
        tables["oscillator"] |= {"dimensions": well.dimensions, "centre": well.centre}
        tables["box"] |= {"length": list(self.length), "periodic": list(self.periodic)}
        sides = {"left": self.left} if self.oscillator == "plane" else {}
        return tables | {"initial": {"energy": self.energy, **sides, "cold": True}}


def plan_spheres(
    scales: Plan,
    dimensions: int,
    packing: float | None,
    oscillator: str | None,
    b: float | None,
    accuracy: float,
) -> SpherePlan:
    """`scales` has the particles, their units and the well, if one is asked for."""
    packing, densest = _PACKING if packing is None else checks.finite("packing", packing), DENSEST[dimensions]
    if not THINNEST <= packing <= densest:
        raise InputError(
            f"a plan is for a fluid, with a packing from {THINNEST:g} to {densest:g}, not {packing:g}"
        )
    count = scales.particles
    body = checks.choice("oscillator", oscillator or ("plane" if count > 1 else "ball"), ("plane", "ball"))
    well = scales.potential or ("singular" if body == "plane" else "truncated")
    shared: dict[str, Any] = vars(scales) | {
        "potential": well,
        "collisions": "hard",
        "epsilon": 1.0,
        "oscillator": body,
    }
    if body == "ball":
        if well == "singular":
            raise InputError("a ball needs the truncated well: only a plane can have the singular one")
        if count > MOST_WITH_BALL:
            raise InputError(
                f"a ball takes too long to warm more than {MOST_WITH_BALL} particles: use a plane"
            )
        side = max(((count + 1) * OWN_VOLUME[dimensions] / packing) ** (1 / dimensions), _LEAST_SIDE)
        shared["length"] = (rounded_up(side * scales.sigma),) * dimensions
        return _with_ball(SpherePlan(**shared, periodic=AXES[:dimensions]), b, accuracy)
    if count == 1:
        raise InputError("a plane pushes only along x, so it needs two particles or more: use a ball")
    return _with_plane(
        _slab(SpherePlan(**shared, periodic=AXES[1:dimensions]), dimensions, packing), b, accuracy
    )


def _slab(draft: SpherePlan, dimensions: int, packing: float) -> SpherePlan:
    """Heat has to reach every particle from the plane, so the box is thin along x, and wide across it."""
    count, sigma = draft.particles, draft.sigma
    volume, sides = count * OWN_VOLUME[dimensions] / packing, 2 if count >= _FEWEST_ON_BOTH_SIDES else 1
    depth = min(_FREE_PATHS * mean_free_path(packing, dimensions), (volume / sides) ** (1 / dimensions))
    # Besides the centres' depth, a side holds half of the plane and two halves of a particle.
    along = sides * (max(depth, _LEAST_DEPTH) + 1.5) + (sides == 1)
    across = max((volume / along) ** (1 / (dimensions - 1)), _LEAST_SIDE)
    length = (rounded_up(along * sigma), *[rounded_up(across * sigma)] * (dimensions - 1))
    centre = 0.0 if sides == 2 else -rounded_up(length[0] / 2 - sigma)
    return replace(draft, length=length, centre=centre, left=count // 2 * (sides == 2))


def _with_plane(draft: SpherePlan, b: float | None, accuracy: float) -> SpherePlan:
    gap = draft.sigma / 2 / draft.particles
    if draft.potential == "singular":
        b = b or 1.0
        return _finished(draft, b, math.floor(math.log(gap / b)) - _SINGULAR_DEPTH, accuracy)
    height = _least_height(draft, accuracy)
    # The plane has all that the particles do not, which is practically never more than this.
    highest = height - max(draft.degrees / 2 - 3 * math.sqrt(draft.degrees / 2), 0)
    return _finished(draft, b or rounded_up(gap * math.exp(-highest - _TRUNCATED_DEPTH), 1), height, accuracy)


def _with_ball(draft: SpherePlan, b: float | None, accuracy: float) -> SpherePlan:
    box, height = draft.box(), _least_height(draft, accuracy)
    fitting = rounded_up(balanced_orbit(box) * math.exp(-ball_spread(box, height) / 2), 2)
    return _finished(draft, b or fitting, height, accuracy)


def _least_height(draft: SpherePlan, accuracy: float) -> float:
    """The energy in kT at which the truncation alone is within the accuracy, with a little to spare."""
    bath, degrees = FiniteBath(draft.box().oscillator), draft.degrees
    for step in range(int(degrees / 2 / ENERGY_STEP), int(limits.MAX_OSCILLATOR_ENERGY / ENERGY_STEP)):
        if bath.bias(step * ENERGY_STEP, degrees, cells=CELLS) < ENDLESS_SHARE * accuracy:
            return step * ENERGY_STEP
    raise InputError(
        f"{draft.particles} particles need more than the {limits.MAX_OSCILLATOR_ENERGY:g} kT that the "
        'truncated well can hold: use the "singular" well'
    )


def _finished(draft: SpherePlan, b: float, height: float, accuracy: float) -> SpherePlan:
    found = replace(draft, b=b, energy=height * draft.kT)
    distance = bath_in(found.box(), found.left).bias(height, found.degrees, cells=CELLS)
    if distance > accuracy:
        raise InputError(
            f"with b = {b:g} the plane swells into the particles: leave b out, to have it chosen"
        )
    return replace(found, distance=distance)
