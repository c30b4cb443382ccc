"""The integrators by name: which models each serves, which settings it takes, and where its engine is."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from mdlog.engines.base import Engine
from mdlog.engines.settings import Settings
from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.models.coupled import Coupled
from mdlog.models.model import SMOOTH_KINDS, Kind, Model, checked_model
from mdlog.models.state import State

# The settings that some integrators take and others refuse.
OPTIONS = ("dt", "order", "histogram_steps", "lyapunov", "section")


@dataclass(frozen=True)
class Integrator:
    """One way to move models of some kinds through time."""

    # For each kind that it serves, the module and the function that makes an engine of (model, starts,
    # settings). It is imported when first needed, so that a box run never loads the smooth engine's compiler.
    makers: Mapping[Kind, tuple[str, str]]
    # Those of OPTIONS that it takes. If "dt" is one, it is required.
    options: tuple[str, ...] = ()
    # Why it cannot move a model of one of its kinds, if it cannot.
    objection: Callable[[Any], str | None] = lambda model: None
    # Whether its steps are compiled at run time, so that their bits depend on the compiler.
    compiled: bool = False
    # Whether a written config names it.
    written: bool = True
    # Whether its engine takes the steps of a protocol.
    drivable: bool = True

    @property
    def stepped(self) -> bool:
        """Whether it takes steps in time, as opposed to going from one event to the next."""
        return "dt" in self.options


def _fixed_step_objection(model: Any) -> str | None:
    if model.kind is not Kind.COUPLED or not model.oscillator.singular or model.oscillator.dimensions > 1:
        return None
    return (
        "has fixed steps, but in one dimension every orbit runs through the singular well's centre, where "
        'the force is infinite: use run.integrator = "adaptive"'
    )


def _adaptive_objection(model: Coupled) -> str | None:
    if not any(name.startswith("p") for tree in model.formulas for name in tree.variables()):
        return None
    return (
        "cannot take a coupling.g that depends on the momenta, since it needs a kinetic energy that is free "
        "of the positions: write g in x alone, or use fixed steps in the truncated well"
    )


def _explicit_objection(model: Coupled) -> str | None:
    if model.oscillator.singular and model.oscillator.dimensions == 1:
        return (
            "cannot pass through the centre of the singular well, as every orbit does in one dimension: use "
            'run.integrator = "adaptive"'
        )
    return _adaptive_objection(model)


_SMOOTH_ENGINE = ("mdlog.engines.smooth.engine", "SmoothEngine")

# The first that serves a model's kind is its default.
INTEGRATORS = {
    "events": Integrator(
        {
            Kind.RODS: ("mdlog.engines.rods.makers", "make_event_engine"),
            Kind.SPHERES: ("mdlog.engines.spheres.makers", "make_engine"),
        }
    ),
    "verlet": Integrator(
        {Kind.RODS: ("mdlog.engines.rods.makers", "make_verlet_engine")},
        ("dt",),
        lambda box: 'needs box.collisions = "wca": hard rods have no force' if box.hard else None,
        drivable=False,
    ),
    "splitting": Integrator(
        dict.fromkeys(SMOOTH_KINDS, _SMOOTH_ENGINE),
        OPTIONS,
        _fixed_step_objection,
        compiled=True,
        written=False,
    ),
    "adaptive": Integrator(
        {Kind.COUPLED: _SMOOTH_ENGINE},
        OPTIONS,
        _adaptive_objection,
        compiled=True,
    ),
    "adaptive-explicit": Integrator(
        {Kind.COUPLED: _SMOOTH_ENGINE}, OPTIONS, _explicit_objection, compiled=True
    ),
}


def integrator_of(model: Model, settings: Settings) -> Integrator:
    return INTEGRATORS[_name(model, settings)]


def resolved(model: Model, settings: Settings, given: Collection[str] = ()) -> Settings:
    """The settings with their integrator named. Raise InputError if they do not suit it, or it the model.

    An option counts as set if it differs from its default, or is among those `given`.
    """
    name = _name(checked_model(model), settings)
    integrator = INTEGRATORS[name]
    for option in OPTIONS:
        is_set = option in given or getattr(settings, option) != getattr(Settings, option)
        if is_set and option not in integrator.options:
            others = _quoted([other for other in _serving(model) if option in INTEGRATORS[other].options])
            where = f'run.integrator = "{name}", but only to {others}' if others else model.kind.value
            raise InputError(f"run.{option} does not apply to {where}")
    if objection := integrator.objection(model):
        raise InputError(f'run.integrator = "{name}" {objection}')
    if integrator.stepped and settings.dt is None:
        needing = model.kind.value if settings.integrator is None else f'run.integrator = "{name}"'
        raise InputError(f"{needing} needs a time step: give run.dt, such as 0.01")
    return replace(settings, integrator=name)


def make_engine(model: Model, starts: Sequence[State], settings: Settings) -> Engine:
    """An engine at time 0, with one replica for each start."""
    settings = resolved(model, settings)
    checks.count("ensemble.replicas", len(starts), 1, limits.MAX_REPLICAS)
    checks.count("particles times replicas", len(starts) * model.body_count, most=limits.MAX_BODIES)
    module, function = integrator_of(model, settings).makers[model.kind]
    return getattr(import_module(module), function)(model, starts, settings)


def _name(model: Model, settings: Settings) -> str:
    serving = _serving(model)
    if settings.integrator is None:
        return serving[0]
    name = checks.choice("run.integrator", settings.integrator, tuple(INTEGRATORS))
    if name not in serving:
        raise InputError(
            f'run.integrator = "{name}" does not apply to {model.kind.value}, which takes {_quoted(serving)}'
        )
    return name


def _serving(model: Model) -> list[str]:
    return [name for name, integrator in INTEGRATORS.items() if model.kind in integrator.makers]


def _quoted(names: Sequence[str]) -> str:
    return " or ".join(f'"{name}"' for name in names)
