from collections.abc import Sequence

from mdlog.arrays import Array

def first_overlap(
    centres: Array, lengths: Sequence[float], periodic: Sequence[bool], least: float
) -> tuple[int, int, float] | None: ...
