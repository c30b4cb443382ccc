"""A box in which n particles come within a wanted distance of Gibbs, and the run that shows it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.theory.rod_plan import WELLS, Plan, plan_rods
from mdlog.theory.sphere_plan import plan_spheres
from mdlog.theory.tolerance import BIAS_SHARE, FINEST_ACCURACY, TOLERANCE

__all__ = ["Plan", "plan"]

# The oscillator's mass over its neighbour's. Within these a run takes at most a few times the collisions.
_LIGHTEST, _HEAVIEST = 0.2, 20


def plan(
    particles: int,
    *,
    accuracy: float | None = None,
    kT: float = 1.0,
    b: float | None = None,
    sigma: float = 1.0,
    potential: str | None = None,
    epsilon: float = 1.0,
    masses: ArrayLike = (1.0,),
    oscillator_mass: float = 1.0,
    collisions: str | None = None,
    tolerance: float | None = None,
    dimensions: int = 1,
    packing: float | None = None,
    oscillator: str | None = None,
) -> Plan:
    """The least energy at which the exact law is within `accuracy` of Gibbs, and a box to go with it.

    On a line the length is 10 b exp(E/kT), doubled as often as the accuracy needs, plus room for all the rods
    on one side. Disks and spheres get a slab with a plane across it, or a periodic cube with a ball.

    Parameters
    ----------
    particles : int
        How many.
    accuracy : float, optional
        The exact law's KS distance from Gibbs: by default 0.005, or a quarter of a finer tolerance.
    kT, sigma, epsilon : float, default 1
        As in a box: an energy, a length and an energy.
    b : float, optional
        The well's length. By default 1, but chosen to suit disks or spheres in the truncated well.
    potential : {"truncated", "singular"}, optional
        On a line, by default "truncated" as long as that box is within the engine's limit, and "singular"
        beyond, whose collisions are always hard. For a plane "singular", and for a ball "truncated".
    masses : float or list of float, default 1
        They are repeated in turn.
    oscillator_mass : float, default 1
        An oscillator too light or too heavy to pass heat well is given the first of the `masses`.
    collisions : {"wca", "hard"}, optional
        By default "wca" on a line, and otherwise "hard".
    tolerance : float, optional
        That of the verdict for which the run is sized: by default 0.02, or twice a coarser accuracy.
    dimensions : int, default 1
        1 for rods, 2 for disks and 3 for spheres.
    packing : float, optional
        The share of the box that disks or spheres fill, by default 0.1.
    oscillator : {"plane", "ball"}, optional
        For disks or spheres. The default for two or more is "plane".

    Returns
    -------
    Plan

    Raises
    ------
    InputError
        If no such box is within the engine's limits.

    Examples
    --------
    >>> plan(2, accuracy=0.007, kT=15).energy, plan(100).potential
    (75.0, 'singular')
    >>> round(plan(1000, dimensions=3).box().packing, 3)
    0.1
    """
    particles = checks.count("particles", particles, 1, limits.MAX_PARTICLES)
    accuracy, tolerance = _targets(accuracy, tolerance)
    scales = {"kT": kT, "sigma": sigma, "epsilon": epsilon, "oscillator_mass": oscillator_mass}
    kT, sigma, epsilon, oscillator_mass = (checks.positive(*scale) for scale in scales.items())
    masses = checks.positive_list("masses", [masses] if np.isscalar(masses) else masses)[:particles]
    if not masses:
        raise InputError("masses needs at least one mass")
    if not _LIGHTEST <= oscillator_mass / masses[0] <= _HEAVIEST:
        oscillator_mass = masses[0]
    dimensions = checks.count("dimensions", dimensions, 1, 3)
    if collisions is None:
        collisions = "wca" if dimensions == 1 else "hard"
    collisions = checks.choice("collisions", collisions, ("wca", "hard"))
    well = "" if potential is None else checks.choice("potential", potential, WELLS)
    # Its energy, length and distance are still to be found.
    draft = Plan(
        *(particles, well, kT, 0.0, 0.0, 0.0),
        b=1.0 if b is None else (b := checks.positive("b", b)),
        sigma=sigma,
        epsilon=epsilon,
        masses=masses,
        oscillator_mass=oscillator_mass,
        collisions=collisions,
        tolerance=tolerance,
    )
    if dimensions > 1:
        if collisions != "hard":
            raise InputError('WCA collisions work only on a line: disks and spheres have "hard" ones')
        return plan_spheres(draft, dimensions, packing, oscillator, b, accuracy)
    if packing is not None or oscillator is not None:
        raise InputError("a packing, a plane and a ball are for disks or spheres: set dimensions to 2 or 3")
    return plan_rods(draft, accuracy)


def _targets(accuracy: float | None, tolerance: float | None) -> tuple[float, float]:
    """The accuracy and the tolerance, each filled in from the other."""
    if tolerance is not None and not 2 * FINEST_ACCURACY <= checks.finite("tolerance", tolerance) < 1:
        raise InputError(
            f"tolerance is a KS distance from {2 * FINEST_ACCURACY:g} to below 1, not {tolerance:g}"
        )
    if accuracy is None:
        accuracy = max(BIAS_SHARE * min(tolerance or TOLERANCE, TOLERANCE), FINEST_ACCURACY)
    if not FINEST_ACCURACY <= checks.finite("accuracy", accuracy) < 1:
        raise InputError(f"accuracy is a KS distance from {FINEST_ACCURACY:g} to below 1, not {accuracy:g}")
    if tolerance is None:
        return accuracy, max(TOLERANCE, min(2 * accuracy, (1 + accuracy) / 2))
    if tolerance < 2 * accuracy:
        raise InputError(f"a tolerance of {tolerance:g} needs an accuracy of {tolerance / 2:g} or finer")
    return accuracy, float(tolerance)
