"""What statistical mechanics predicts: thermodynamics of one orbit, distributions, and set-ups that work."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mdlog.theory.ensembles import exact_laws, gibbs_laws, microcanonical_laws, position_laws
    from mdlog.theory.helmholtz import Helmholtz
    from mdlog.theory.law import Law, Laws
    from mdlog.theory.oscillator import FreeOscillator
    from mdlog.theory.planner import Plan, plan

__all__ = [
    "FreeOscillator",
    "Helmholtz",
    "Law",
    "Laws",
    "Plan",
    "exact_laws",
    "gibbs_laws",
    "microcanonical_laws",
    "plan",
    "position_laws",
]

# Loaded on first use: every run imports this package for its warnings, and must not wait for SciPy.
_HOMES = {
    "FreeOscillator": "oscillator",
    "Helmholtz": "helmholtz",
    "Law": "law",
    "Laws": "law",
    "Plan": "planner",
    "exact_laws": "ensembles",
    "gibbs_laws": "ensembles",
    "microcanonical_laws": "ensembles",
    "plan": "planner",
    "position_laws": "ensembles",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
