from collections.abc import Callable

import numpy as np

from mdlog.engines.events.replica import Replica
from mdlog.engines.rods.arrangement import Arrangement

def VerletReplica(
    arrangement: Arrangement, sample_dtype: np.dtype, dt: float, probe: Callable[[], str | None]
) -> Replica: ...
