from collections.abc import Sequence

from mdlog.arrays import Array

OPERATIONS: list[str]
MEND_ADDRESS: int

class Tape:
    def __init__(self, steps: Sequence[tuple[str, int, int, float]], outputs: Sequence[int]) -> None: ...
    @property
    def address(self) -> int: ...
    def evaluate(self, inputs: Array) -> Array: ...
