"""From a model and its settings to compiled steps that are ready to run."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mdlog.engines.settings import Settings
from mdlog.engines.smooth.dynamics.adaptive import adaptive_dynamics
from mdlog.engines.smooth.dynamics.base import Dynamics
from mdlog.engines.smooth.dynamics.collocation import CollocationDynamics
from mdlog.engines.smooth.dynamics.coupled import CoupledDynamics
from mdlog.engines.smooth.dynamics.explicit import ExplicitDynamics
from mdlog.engines.smooth.dynamics.isolated import IsolatedDynamics
from mdlog.engines.smooth.dynamics.nose import NoseDynamics, NoseHooverDynamics
from mdlog.engines.smooth.kernels import Program, program_of
from mdlog.engines.smooth.pool import StepperPool
from mdlog.engines.smooth.segment import OutputBuffers, StepperSetup
from mdlog.engines.smooth.slicer import Slicer
from mdlog.errors import InputError
from mdlog.models.formulas.expression import Expression
from mdlog.models.formulas.parser import formula_text, parse
from mdlog.models.model import Kind
from mdlog.models.smooth import SystemModel

# Operations, on one replica, between two checks of the energy. A check cannot be interrupted.
_MOST_UNCHECKED_WORK = 2e9
_CHECK_STEPS = (100, 10, 1)

DYNAMICS: dict[tuple[str | None, Kind], Callable[[Any, bool], Dynamics]] = {
    ("splitting", Kind.COUPLED): CoupledDynamics,
    ("splitting", Kind.NOSE_HOOVER): NoseHooverDynamics,
    ("splitting", Kind.NOSE): NoseDynamics,
    ("splitting", Kind.ISOLATED): IsolatedDynamics,
    ("adaptive", Kind.COUPLED): adaptive_dynamics,
    ("adaptive-explicit", Kind.COUPLED): ExplicitDynamics,
}


class Preparation:
    """Steps are compiled when they are first asked for. Driven ones read kT from the state."""

    def __init__(self, model: SystemModel, settings: Settings, replicas: int) -> None:
        assert settings.dt is not None
        self._model, self._settings, self._section = model, settings, _section(model, settings)
        program = self._program(driven=False)
        self.dynamics = dynamics = program.dynamics
        work = program.operations * len(dynamics.schemes[settings.order].inner) * replicas
        self._setup = StepperSetup(
            replicas=replicas,
            shapes=model.shapes,
            dt=settings.dt,
            check_steps=next((steps for steps in _CHECK_STEPS if steps * work <= _MOST_UNCHECKED_WORK), 1),
            histogram_steps=settings.histogram_steps,
            lyapunov=bool(settings.lyapunov),
            section=self._section is not None,
            energy_drifts=dynamics.energy_drifts,
            adaptive=dynamics.adaptive,
            paced=dynamics.paced,
        )
        self._buffers = OutputBuffers(self._setup)
        self._pools: dict[bool, StepperPool] = {}

    def _program(self, *, driven: bool) -> Program:
        dynamics = DYNAMICS[self._settings.integrator, self._model.kind]
        if self._settings.order in CollocationDynamics.schemes:
            dynamics = CollocationDynamics
        return program_of(dynamics, self._model, bool(self._settings.lyapunov), self._section, driven)

    def slicer(self, *, driven: bool) -> Slicer:
        """A new one, which knows nothing of any earlier state."""
        setup = replace(self._setup, driven=driven)
        if driven not in self._pools:
            program = self._program(driven=driven)
            scheme = program.dynamics.schemes[self._settings.order]
            self._pools[driven] = StepperPool(program, scheme, setup, self._settings.threads)
        return Slicer(setup, self._buffers, self._pools[driven])


def _section(model: SystemModel, settings: Settings) -> Expression | None:
    if settings.section is None:
        return None
    count, size = model.degrees_of_freedom, len(model.thermostat_masses)
    text = formula_text("run.section", settings.section)
    variables = dict.fromkeys("xp", count) | dict.fromkeys("XP" if size else "", size)
    section = parse("run.section", text, variables, model.system.constants)
    if not section.variables():
        raise InputError(f"run.section = {text!r} is a constant, so it has no crossings")
    return section
