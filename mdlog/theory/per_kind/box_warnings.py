"""The words of the set-up warnings that rods, disks and spheres share."""

import math
from collections.abc import Sequence

from mdlog.models.box import Box
from mdlog.theory.plan_command import plan_command
from mdlog.wording import counted

LOST = ", and no practical run will be canonical"

# The oscillator's mass over its partner's. At these a run takes some 100 times the collisions.
_LIGHTEST, _HEAVIEST = 1 / 30, 300


def bias_warning(box: Box, energy: float, bias: float, crowding: str | None) -> str:
    """`energy` is in kT. `crowding` says how the box is to blame, if the truncation is not."""
    if crowding:
        cause = f"at E = {energy:.3g} kT {crowding}"
    else:
        particles = counted(box.body_count, "particle")
        cause = f"E = {energy:.3g} kT is too little for {particles} in the truncated well"
    return (
        f"this set-up cannot give Gibbs: {cause}, so the system's energy stays a KS distance of {bias:.2g} "
        f"from it however long the run. `{plan_command(box)}` gives a set-up that can."
    )


def mass_warning(box: Box, index: int, partners: Sequence[float], whose: str, consequence: str) -> str | None:
    """For the oscillator of this number, which collides with particles of these masses."""
    mass = box.oscillators[index].mass
    if not partners or any(_LIGHTEST <= mass / partner <= _HEAVIEST for partner in partners):
        return None
    nearest = min(partners, key=lambda partner: abs(math.log(mass / partner)))
    key = "its mass" if box.oscillators[1:] else "oscillator.mass"
    return (
        f"{box.body_name(box.oscillator_codes[index])}'s mass is {mass / nearest:.3g} times {whose}, so "
        f"their collisions pass hardly any heat{consequence}. Set {key} = {nearest:.6g}."
    )
