"""Why an oscillator's flight cannot go on, in words."""

from collections.abc import Sequence

from mdlog.models import limits

RESTING = (
    "the well presses the oscillator against a neighbour that it already touches, with no speed between "
    "them. Hard bodies would collide without end: part them a little"
)
WALL_IN_TINY_ORBIT = (
    "a wall stands within the tiny orbit of a singular oscillator, and they would collide without end: "
    "put oscillator.centre more than sigma/2 from the wall"
)
CRUSHED = (
    "a moving wall has crushed an oscillator, and any particles between them, against the force of its well. "
    "They would collide without end: stop the wall before the well's centre"
)


def too_fast(singular: Sequence[bool], *, driven: bool) -> str:
    """`singular` says which well each oscillator has."""
    kinetic = f"{limits.MAX_SINGULAR_KINETIC_ENERGY:g} kT of kinetic energy"
    limits_passed = [f"{kinetic}, at or next to the singular well's centre"] * any(singular)
    limits_passed += [f"{limits.MAX_OSCILLATOR_ENERGY:g} kT"] * (not all(singular))
    cause = "a collision or a step of kT" if driven else "a collision"
    return f"{cause} gives the oscillator more than the limit of {', or of '.join(limits_passed)}"
