"""What a run is judged against, and the words of each such verdict."""

import math
from typing import NamedTuple

from mdlog.running.record import Record


class Standard(NamedTuple):
    """The laws that a run should follow."""

    # The verdict of a run that follows them.
    name: str
    # How a sentence names them all, and the law of the energy.
    laws: str
    energy_law: str
    # Whether they are those of a thermostat's kT, which a set-up can miss by a bias of its own.
    thermostatted: bool

    @property
    def missed(self) -> str:
        """The verdict of a run that does not follow them."""
        return f"not {self.name}"


GIBBS = Standard("canonical", "Gibbs and Maxwell", "Gibbs law", thermostatted=True)
SHELL = Standard("microcanonical", "the laws of the energy shell", "microcanonical law", thermostatted=False)
# These two have no laws to follow.
STEADY = Standard("steady", "a steady flow of heat", "law of a heat flow", thermostatted=True)
DRIVEN = Standard("driven", "no law", "law of a driven run", thermostatted=True)


def standard_of(record: Record) -> Standard:
    """Of the whole record. The stretch that follows its driving has a standard of its own."""
    if record.driven_until > -math.inf:
        return DRIVEN
    temperatures = {each.kT for each in record.model.thermostats}
    return STEADY if len(temperatures) > 1 else GIBBS if temperatures else SHELL
