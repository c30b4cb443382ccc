from numpy.random import Generator

from mdlog.arrays import Array
from mdlog.models.box import Box

def even_energy(box: Box, left: int, centre: float) -> float: ...
def relaxed_centre(box: Box, left: int) -> float: ...
def draw_positions(
    box: Box, left: int, centre: float, kinetic: float, least_kinetic: float, random: Generator
) -> Array: ...
