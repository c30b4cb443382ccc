import numpy as np
from numpy.typing import NDArray

def tally(
    counted: NDArray[np.float64],
    first_tick: int,
    weights: NDArray[np.float64],
    particles: int,
    ranges: NDArray[np.float64],
    bounds: NDArray[np.int64],
    counts: NDArray[np.int64],
    block_ticks: int,
    moments: NDArray[np.float64],
    first_group: int,
    last_group: int,
) -> None: ...
