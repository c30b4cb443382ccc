"""The columns of the collision log, in the order in which log_rows.pxd writes them."""

import numpy as np

_VECTORS = ("position", "momentum_before", "momentum_after")


def collision_dtype(dimensions: int) -> np.dtype:
    head = [("time", "<f8"), ("time_low", "<f8"), ("left", "<i4"), ("right", "<i4"), ("wall", "<i8")]
    vectors = [(f"{side}_{name}", "<f8", (dimensions,)) for name in _VECTORS for side in ("left", "right")]
    return np.dtype([*head, *vectors, ("energy_passed", "<f8")])
