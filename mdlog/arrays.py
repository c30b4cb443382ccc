"""Names for the two kinds of array that every layer passes round."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# Rows of a table, with named columns.
Rows = NDArray[Any]
