"""Warnings, before a run, that its set-up cannot give Gibbs. NumPy only, and quick."""

import numpy as np

from mdlog.models.model import Model
from mdlog.models.state import State
from mdlog.theory.kinds import BY_KIND


def setup_warnings(model: Model, state: State, *, driven: bool = False) -> list[str]:
    """Sentences on why a run from this start will not be canonical, at any length or any practical one.

    A run that is `driven` by a protocol does not aim at Gibbs, and is only told if it will pass no heat.
    """
    theory = BY_KIND[model.kind]
    with np.errstate(all="ignore"):
        return theory.driven_warnings(model, state) if driven else theory.setup_warnings(model, state)
