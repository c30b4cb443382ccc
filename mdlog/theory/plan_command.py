"""The command that plans a box like a given one."""

from typing import Any

import numpy as np

from mdlog.models.box import Box
from mdlog.theory.tolerance import BIAS_SHARE, FINEST_ACCURACY, TOLERANCE

# A command names at most this many masses.
_MOST_NAMED_MASSES = 8
# What a plan for disks or spheres can have: particles with a ball, and packings, which are a fluid's.
MOST_WITH_BALL = 8
THINNEST, DENSEST = 1e-6, {2: 0.6, 3: 0.4}


def plan_command(box: Box, tolerance: float = TOLERANCE) -> str:
    """The `mdlog plan` command for this box's particles, in its own scales.

    >>> from mdlog import LogOscillator
    >>> plan_command(Box(1484, [1, 2, 1, 2], oscillator=LogOscillator(kT=15), collisions="hard"))
    'mdlog plan 4 --kT 15 --masses 1 2 --collisions hard'
    """
    oscillator = box.oscillators[0]
    scales = {
        "kT": [oscillator.kT],
        # For disks and spheres, the plan has to choose it.
        "b": [oscillator.b if box.dimensions == 1 else 1.0],
        "sigma": [box.sigma],
        "epsilon": [1.0 if box.hard else box.epsilon],
        "masses": _mass_pattern(box.masses),
        "oscillator-mass": [oscillator.mass],
    }
    words = ["mdlog plan", str(box.body_count or 1)]
    for flag, values in scales.items():
        if values != [1]:
            words += [f"--{flag}", *(f"{value:.12g}" for value in values)]
    if box.dimensions > 1:
        words += _sphere_flags(box)
    else:
        words += ["--collisions hard"] * box.hard + ["--potential singular"] * oscillator.singular
    if tolerance < TOLERANCE:
        accuracy = max(BIAS_SHARE * tolerance, FINEST_ACCURACY)
        words.append(f"--accuracy {accuracy:.3g} --tolerance {max(tolerance, 2 * accuracy):g}")
    return " ".join(words)


def plan_options(box: Box) -> dict[str, Any]:
    """The arguments of `plan` for a box like this, which has one oscillator.

    For disks or spheres the plan chooses the shape, the well and its b, which are what makes a box slow.
    """
    oscillator = box.oscillator
    options: dict[str, Any] = {"kT": box.kT, "sigma": box.sigma, "oscillator_mass": oscillator.mass}
    options |= {"particles": box.body_count, "masses": box.masses} if box.masses else {}
    if box.dimensions > 1:
        options |= {"dimensions": box.dimensions, "packing": _packing(box)}
        return options | ({"oscillator": "ball"} if _keeps_ball(box) else {})
    options |= {"b": oscillator.b, "epsilon": box.epsilon, "collisions": box.collisions}
    return options | ({"potential": "singular"} if oscillator.singular else {})


def _keeps_ball(box: Box) -> bool:
    return bool(box.ball) and box.body_count <= MOST_WITH_BALL


def _packing(box: Box) -> float:
    """Its own, as far as a plan can have it."""
    return min(max(float(f"{box.packing:.3g}"), THINNEST), DENSEST[box.dimensions])


def _sphere_flags(box: Box) -> list[str]:
    flags = [f"--dimensions {box.dimensions} --packing {_packing(box):g}"]
    return flags + ["--oscillator ball"] * _keeps_ball(box)


def _mass_pattern(masses: tuple[float, ...]) -> list[float]:
    """A few masses that give these when repeated in turn, or else that are spread as these are."""
    for period in range(1, _MOST_NAMED_MASSES + 1):
        if masses[period:] == masses[:-period]:
            return list(masses[:period]) or [1.0]
    shares = (np.arange(_MOST_NAMED_MASSES) + 0.5) / _MOST_NAMED_MASSES
    return [float(f"{mass:.3g}") for mass in np.quantile(masses, shares, method="nearest")]
