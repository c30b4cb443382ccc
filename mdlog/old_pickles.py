"""Lets pickle find the classes that have moved since release 0.1.0.

A pickle names a class by its module and its name. Unpickling imports that module, which imports mdlog first,
and then asks it for the name. So an old module that is gone is made up when it is imported, and one that is
still there is given a `__getattr__`. A class whose fields have changed has its own `__setstate__`.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# From the old module and name to the present ones, all within mdlog.
MOVED = {
    ("analysis.collision_log", "CollisionLog"): ("analysis.collisions.log", "CollisionLog"),
    ("analysis.collision_log_summary", "Summary"): ("analysis.collisions.summary", "Summary"),
    ("analysis.report", "Report"): ("analysis.verdict.report", "Report"),
    ("analysis.uncertainty", "Distance"): ("analysis.verdict.uncertainty", "Distance"),
    ("analysis.uncertainty", "Measured"): ("analysis.measured", "Measured"),
    ("analysis.verdict", "Comparison"): ("analysis.verdict.evidence", "Comparison"),
    ("models.expression", "Expression"): ("models.formulas.expression", "Expression"),
    ("models.parser", "Constants"): ("models.formulas.parser", "Constants"),
    ("models.smooth", "Coupled"): ("models.coupled", "Coupled"),
    ("models.smooth", "Nose"): ("models.nose", "Nose"),
    ("models.smooth", "NoseHoover"): ("models.nose", "NoseHoover"),
    ("models.smooth", "System"): ("models.system", "System"),
    ("simulation.agenda", "Appointment"): ("running.agenda", "AgendaEntry"),
    ("simulation.trajectory", "Mark"): ("running.checkpoint", "RestartPoint"),
}
# The old packages that are gone altogether.
_GONE_PACKAGES = ("simulation",)
_OLD_MODULES = {f"mdlog.{module}" for module in (*_GONE_PACKAGES, *(module for module, _ in MOVED))}


class _OldModuleFinder:
    """Stands first among Python's finders, and passes on every module but the old ones."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _OLD_MODULES:
            return None
        others = (each for each in sys.meta_path if not isinstance(each, _OldModuleFinder))
        found = (each.find_spec(name, path, target) for each in others if hasattr(each, "find_spec"))
        spec = next(filter(None, found), None) or ModuleSpec(name, None, is_package=True)
        spec.loader = _OldModuleLoader(spec.loader)  # type: ignore[assignment]
        return spec


class _OldModuleLoader:
    """Loads the present module of an old name, if there is one, and adds the classes that have left it."""

    def __init__(self, present: Any) -> None:
        self._present = present

    def __getattr__(self, name: str) -> Any:
        # Tracebacks and inspect ask a module's loader for its source.
        return getattr(self._present, name)

    def create_module(self, spec: ModuleSpec) -> ModuleType | None:
        return self._present.create_module(spec) if self._present else None

    def exec_module(self, module: ModuleType) -> None:
        if self._present:
            self._present.exec_module(module)
        own = vars(module).get("__getattr__")

        def look_up(name: str) -> Any:
            if place := MOVED.get((module.__name__.removeprefix("mdlog."), name)):
                return getattr(import_module(f"mdlog.{place[0]}"), place[1])
            if own:
                return own(name)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = look_up


def install() -> None:
    """Call it before any of the old modules is imported."""
    if not any(isinstance(each, _OldModuleFinder) for each in sys.meta_path):
        sys.meta_path.insert(0, _OldModuleFinder())
