from collections.abc import Sequence

from numpy.random import Generator

from mdlog.arrays import Array
from mdlog.models.box_parameters import BoxParameters
from mdlog.models.draws.compartments import Gas
from mdlog.models.oscillator import LogOscillator

class Rods:
    def __init__(
        self, left: int, right: int, spacing: float, room_left: float, room_right: float
    ) -> None: ...
    def scatter(self, centre: float, random: Generator) -> Array: ...

class RodShell:
    @property
    def rods(self) -> Rods: ...
    @property
    def sides(self) -> int: ...
    def __init__(
        self,
        rods: Rods,
        oscillator: LogOscillator,
        energy: float,
        gases: Sequence[Gas] | None = None,
        freedom: int = 0,
    ) -> None: ...
    def draw_oscillator(self, random: Generator) -> tuple[float, float]: ...
    def draw_soft(self, box: BoxParameters, tries: int, random: Generator) -> Array | None: ...
