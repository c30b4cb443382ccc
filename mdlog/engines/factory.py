"""Picks the engine for a model."""

from collections.abc import Sequence

from mdlog.engines.base import Engine
from mdlog.engines.settings import Settings
from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.models.box import Box
from mdlog.models.smooth import Coupled, Nose, NoseHoover
from mdlog.models.state import State, without_oscillator_energy

Model = Box | Coupled | NoseHoover | Nose


def make_engine(model: Model, starts: Sequence[State], settings: Settings) -> Engine:
    """An engine at time 0, with one replica for each start."""
    if not isinstance(model, Model):
        raise InputError(f"the model must be a Box, Coupled, NoseHoover or Nose, not {model!r}")
    checks.count("ensemble.replicas", len(starts), 1, limits.MAX_REPLICAS)
    checks.count("particles times replicas", len(starts) * len(model.masses), most=limits.MAX_BODIES)
    # Imported here, so that a box run never loads the compiler of the smooth engine.
    if isinstance(model, Box):
        from mdlog.engines.box.engine import make_box_engine

        return make_box_engine(model, starts, settings)
    from mdlog.engines.smooth.engine import SmoothEngine

    return SmoothEngine(model, [without_oscillator_energy(start) for start in starts], settings)
