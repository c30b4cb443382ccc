"""Results as values that are valid in strict JSON."""

import math
from typing import Any


def json_value(value: Any) -> Any:
    """Named tuples become dicts, other tuples lists, and floats that are not finite None.

    >>> json_value({"rates": (1.5, math.nan)})
    {'rates': [1.5, None]}
    """
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: json_value(entry) for key, entry in value.items()}
    if isinstance(value, tuple | list):
        return [json_value(entry) for entry in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
