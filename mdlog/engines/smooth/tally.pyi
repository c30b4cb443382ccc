from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array

class Binning(IntEnum):
    LINEAR = ...
    MAGNITUDE = ...
    ROOT = ...
    PERIODIC = ...
    UNBOUNDED = ...

def tally(
    counted: Array,
    first_tick: int,
    routes: NDArray[np.int64],
    weights: Array,
    binnings: NDArray[np.int64],
    ranges: Array,
    bounds: NDArray[np.int64],
    counts: NDArray[np.int64],
    block_ticks: int,
    moments: Array,
    first_group: int,
    last_group: int,
) -> None: ...
