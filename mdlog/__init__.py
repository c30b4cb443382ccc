"""Few-body molecular dynamics thermostated by a logarithmic oscillator."""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from mdlog import old_pickles
from mdlog.errors import InputError, MdlogError, MdlogWarning, SimulationError
from mdlog.version import __version__

if TYPE_CHECKING:
    from mdlog.api.joining import join
    from mdlog.api.run import Run
    from mdlog.api.simulation import Simulation
    from mdlog.api.stored import open_run, resume, run_config
    from mdlog.models.box import OSCILLATOR, WALL, Box
    from mdlog.models.coupled import Coupled
    from mdlog.models.nose import Nose, NoseHoover
    from mdlog.models.oscillator import LogOscillator
    from mdlog.models.ramps import cycle, ramp
    from mdlog.models.state import State
    from mdlog.models.step import Step
    from mdlog.models.system import System
    from mdlog.tuning.task import tune

__all__ = [
    "OSCILLATOR",
    "WALL",
    "Box",
    "Coupled",
    "InputError",
    "LogOscillator",
    "MdlogError",
    "MdlogWarning",
    "Nose",
    "NoseHoover",
    "Run",
    "Simulation",
    "SimulationError",
    "State",
    "Step",
    "System",
    "__version__",
    "cycle",
    "join",
    "open_run",
    "ramp",
    "resume",
    "run_config",
    "tune",
]

# Imported on first use, so that `import mdlog` and `mdlog --help` do not wait for NumPy.
_HOMES = {
    "api.joining": ("join",),
    "api.run": ("Run",),
    "api.simulation": ("Simulation",),
    "api.stored": ("open_run", "resume", "run_config"),
    "models.box": ("OSCILLATOR", "WALL", "Box"),
    "models.oscillator": ("LogOscillator",),
    "models.coupled": ("Coupled",),
    "models.nose": ("Nose", "NoseHoover"),
    "models.system": ("System",),
    "models.state": ("State",),
    "tuning.task": ("tune",),
    "models.step": ("Step",),
    "models.ramps": ("cycle", "ramp"),
}
_SUBMODULES = ("paper", "plots", "sweep", "testing", "theory", "tuning")

old_pickles.install()


def _load(name: str) -> ModuleType:
    try:
        return import_module(f"mdlog.{name}")
    except ModuleNotFoundError as error:
        root = Path(__file__).parents[1]
        if root.joinpath(*str(error.name).split(".")).with_suffix(".pyx").exists():
            raise ImportError(
                f"mdlog was imported from its source in {root}, which is not compiled: start Python in "
                "another folder to use an installed mdlog, or compile this one with `pip install -e .`"
            ) from None
        raise


# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _SUBMODULES:
            return _load(name)
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_load(home), name)
                return globals()[name]
        raise AttributeError(f"module 'mdlog' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBMODULES])
