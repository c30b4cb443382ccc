from numpy.random import Generator

from mdlog.arrays import Array
from mdlog.models.box_parameters import BoxParameters

def even_energy(box: BoxParameters, left: int, centre: float) -> float: ...
def relaxed_centre(box: BoxParameters, left: int) -> float: ...
def draw_positions(
    box: BoxParameters, left: int, centre: float, kinetic: float, least_kinetic: float, random: Generator
) -> Array: ...
