"""Warnings, before a run, that its set-up cannot give Gibbs. NumPy only, and quick."""

import numpy as np

from mdlog.models.model import Model
from mdlog.models.state import State
from mdlog.theory.kinds import BY_KIND


def setup_warnings(model: Model, state: State) -> list[str]:
    """Sentences on why a run from this start will not be canonical, at any length or any practical one."""
    with np.errstate(all="ignore"):
        return BY_KIND[model.kind].setup_warnings(model, state)
