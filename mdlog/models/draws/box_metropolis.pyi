from collections.abc import Sequence

from numpy.random import Generator

from mdlog.arrays import Array
from mdlog.models.box_parameters import BoxParameters
from mdlog.models.draws.compartments import Compartments
from mdlog.models.oscillator import LogOscillator

def even_energy(box: BoxParameters, compartments: Compartments, places: Sequence[float]) -> float: ...
def relaxed_place(
    box: BoxParameters, oscillator: LogOscillator, start: float, end: float, left: int, right: int
) -> float: ...
def draw_on_shell(
    box: BoxParameters,
    compartments: Compartments,
    places: Sequence[float],
    kinetic: float,
    least_kinetic: float,
    random: Generator,
) -> Array: ...
def draw_at_temperature(
    box: BoxParameters, compartments: Compartments, places: Sequence[float], kT: float, random: Generator
) -> Array: ...
