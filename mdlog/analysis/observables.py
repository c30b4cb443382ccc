"""What a verdict rests on."""

from enum import Enum


class Observable(Enum):
    """Energy and speed are the whole system's, and the others one coordinate's. The values are plurals."""

    ENERGY = "energies"
    SPEED = "speeds"
    TEMPERATURE = "temperatures"
    POSITION = "positions"
