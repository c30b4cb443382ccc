"""The smooth engine's snapshot, from format 1."""

import numpy as np

from mdlog.engines.base import Snapshot

# Format 1 kept one array, state[replica, row]. These were its first rows, and the coordinates followed.
_FIRST_ROWS = (
    "initial_energy",
    "reference_energy",
    "energy_tolerance",
    "largest_error",
    "tangent_doublings",
    "unconverged",
)
_COORDINATES = ("positions", "momenta", "oscillator_position", "oscillator_momentum")


def from_format_1(snapshot: Snapshot, particles: int, dimensions: int) -> Snapshot:
    """The system has so many coordinates, and its thermostat so many `dimensions`."""
    ends = np.cumsum([len(_FIRST_ROWS), particles, particles, dimensions, dimensions])
    first, *coordinates, tangent = np.split(snapshot["state"], ends, axis=1)
    histograms = [name for name in snapshot if name in ("ranges", "moments") or name.startswith("counts_")]
    return {
        "time": snapshot["time"],
        "steps": snapshot["steps"],
        **dict(zip(_FIRST_ROWS, first.T, strict=True)),
        **dict(zip(_COORDINATES, coordinates, strict=True)),
        **({"tangent": tangent} if tangent.size else {}),
        **{f"histograms/pooled/{name}": snapshot[name] for name in histograms},
    }
