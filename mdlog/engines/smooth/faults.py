"""Why a replica cannot take a step, and how that is put to the user."""

from typing import NamedTuple

from mdlog.arrays import Array
from mdlog.engines.smooth.rows import FaultCause

_MOST_NAMED_POSITIONS = 6

_CAUSES = {
    FaultCause.NO_CONVERGENCE: "an implicit step did not converge: dt = {dt:g} is too large",
    FaultCause.NOT_FINITE: (
        "the force or the energy turns NaN or infinite in the next step, from x = {x}: either a formula is "
        "undefined there, or dt = {dt:g} is too large"
    ),
    FaultCause.ENERGY_LOST: (
        "the energy error passes {tolerance:.3g} in the next step: dt = {dt:g} is too large for the forces "
        "near x = {x}"
    ),
    FaultCause.TANGENT_NOT_FINITE: "the Lyapunov exponent's tangent map turns NaN or infinite near x = {x}",
    FaultCause.STEPS_TOO_SHORT: (
        "the oscillator keeps so close to the well's centre that each dt takes a million steps. Start with "
        "more energy, or give the oscillator more dimensions, so that its orbit is wider"
    ),
}


class Fault(NamedTuple):
    """The earliest is the least."""

    step: int
    replica: int
    cause: FaultCause

    def reason(self, dt: float, positions: Array, tolerance: float) -> str:
        """The replica's last good positions, and the limit of its energy error, go into the text."""
        named = [f"{x:.6g}" for x in positions[:_MOST_NAMED_POSITIONS]]
        x = ", ".join(named + ["..."] * (len(positions) > len(named)))
        return _CAUSES[self.cause].format(dt=dt, x=x, tolerance=tolerance)
