"""The rows of the collision log. They mirror the structs in logbook.pxd."""

import numpy as np

_EVERY_COLLISION = [
    # time + time_low is the time to about 32 digits. For WCA it is when the pair comes within range.
    ("time", "<f8"),
    ("time_low", "<f8"),
    # A particle's number, OSCILLATOR or WALL.
    ("left", "<i4"),
    ("right", "<i4"),
    ("left_position", "<f8"),
    ("right_position", "<f8"),
    ("left_momentum_before", "<f8"),
    ("right_momentum_before", "<f8"),
    ("left_momentum_after", "<f8"),
    ("right_momentum_after", "<f8"),
    # From the left partner to the right one.
    ("energy_passed", "<f8"),
]
_SOFT_COLLISION = [
    # Infinite for a pair that stays in range too long to wait for.
    ("duration", "<f8"),
    ("closest_approach", "<f8"),
    # The pair's own force, integrated. It differs from a change of momentum if a third force acts.
    ("impulse", "<f8"),
    ("left_position_after", "<f8"),
    ("right_position_after", "<f8"),
]


def collision_dtype(*, hard: bool, ensemble: bool = False) -> np.dtype:
    """Rows run by time, and within one time by replica. A wall's momentum is 0."""
    replica = [("replica", "<i8")] if ensemble else []
    return np.dtype(_EVERY_COLLISION + ([] if hard else _SOFT_COLLISION) + replica)
