from collections.abc import Sequence

from numpy.random import Generator

from mdlog.models.draws.compartments import Compartments

class SeveralWells:
    @property
    def empty(self) -> bool: ...
    def __init__(
        self, compartments: Compartments, rooms: Sequence[float], free: float, energy: float
    ) -> None: ...
    def draw(self, random: Generator) -> tuple[list[float], list[float], float]: ...
