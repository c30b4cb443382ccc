from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class Binning(IntEnum):
    LINEAR = ...
    MAGNITUDE = ...
    ROOT = ...
    PERIODIC = ...
    UNBOUNDED = ...

def tally(
    counted: NDArray[np.float64],
    first_tick: int,
    routes: NDArray[np.int64],
    weights: NDArray[np.float64],
    binnings: NDArray[np.int64],
    ranges: NDArray[np.float64],
    bounds: NDArray[np.int64],
    counts: NDArray[np.int64],
    block_ticks: int,
    moments: NDArray[np.float64],
    first_group: int,
    last_group: int,
) -> None: ...
