from collections.abc import Sequence

from numpy.random import Generator

from mdlog.models.draws.compartments import Compartments, Gas

class SeveralWells:
    @property
    def empty(self) -> bool: ...
    def __init__(
        self,
        compartments: Compartments,
        rooms: Sequence[float],
        free: float,
        energy: float,
        gases: Sequence[Gas] | None = None,
        freedom: int = 0,
    ) -> None: ...
    def draw(self, random: Generator) -> tuple[list[float], list[float], float]: ...
