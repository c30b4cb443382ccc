"""What a run is judged against, and the words of each such verdict."""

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


def standard_of(record: Record) -> Standard:
    return GIBBS if record.model.thermostats else SHELL
