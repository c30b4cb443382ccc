from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

OPERATIONS: list[str]
MEND_ADDRESS: int

class Tape:
    def __init__(self, steps: Sequence[tuple[str, int, int, float]], outputs: Sequence[int]) -> None: ...
    @property
    def address(self) -> int: ...
    def evaluate(self, inputs: NDArray[np.float64]) -> NDArray[np.float64]: ...
