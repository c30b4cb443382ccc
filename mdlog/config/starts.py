"""The [initial] and [ensemble] tables: where each replica of a run begins."""

from dataclasses import dataclass, replace

import numpy as np

from mdlog.config.keys import Tables, refuse, require
from mdlog.config.overrides import DRAWN_START, EXPLICIT_START
from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.models.box import Box
from mdlog.models.model import Model
from mdlog.models.nose import Nose
from mdlog.models.state import State, without_oscillator_energy

# Without some jitter, the replicas of an explicit start would be one trajectory counted many times.
DEFAULT_JITTER = 1e-6


@dataclass(frozen=True)
class Draw:
    """A start that is still to be drawn at random. `left` and `cold` are for a box."""

    energy: float
    seed: int = 0
    left: int = 0
    cold: bool = False
    time: float = 0.0

    def __post_init__(self) -> None:
        checks.set_frozen_fields(
            self,
            energy=checks.finite("initial.energy", self.energy),
            seed=checks.random_seed("initial.seed", self.seed),
            left=checks.count("initial.left", self.left),
            time=checks.finite("initial.time", self.time),
        )

    def state(self, model: Model, ensemble_seed: int, replica: int) -> State:
        """With the default ensemble seed, the first replica is the run that has no ensemble."""
        seed = self.seed
        if ensemble_seed or replica:
            sequence = np.random.SeedSequence(self.seed, spawn_key=(ensemble_seed, replica))
            seed = int(sequence.generate_state(1, np.uint64)[0]) >> 1
        if isinstance(model, Box):
            state = model.draw_state(self.energy, seed, left=self.left, cold=self.cold)
        else:
            state = model.draw_state(self.energy, seed)
        return replace(state, time=self.time) if self.time else state


@dataclass(frozen=True)
class Ensemble:
    replicas: int = 1
    seed: int = 0
    jitter: float = 0.0

    def __post_init__(self) -> None:
        checks.set_frozen_fields(
            self,
            replicas=checks.count("ensemble.replicas", self.replicas, 1, limits.MAX_REPLICAS),
            seed=checks.random_seed("ensemble.seed", self.seed),
            jitter=checks.finite("ensemble.jitter", self.jitter),
        )
        if self.jitter < 0:
            raise InputError(f"ensemble.jitter must not be negative, not {self.jitter:g}")

    def starts(self, model: Model, initial: State | Draw) -> list[State]:
        if isinstance(initial, Draw):
            return [initial.state(model, self.seed, replica) for replica in range(self.replicas)]
        model.check_state(initial)
        if not self.jitter:
            return [initial] * self.replicas
        singular = (
            isinstance(model, Box) and model.oscillator.singular and initial.oscillator_energy is not None
        )
        if singular and abs(initial.oscillator_position) <= self.jitter:
            raise InputError(
                f"ensemble.jitter = {self.jitter:g} is more than the oscillator's distance from the centre "
                "of the singular well, so the replicas would have quite other energies"
            )
        starts = initial.replicate(self.replicas, jitter=self.jitter, seed=self.seed)
        for replica, start in enumerate(starts):
            try:
                model.check_state(start)
            except InputError as error:
                raise InputError(
                    f"ensemble.jitter = {self.jitter:g} spoils replica {replica}: {error}"
                ) from None
        return starts


def build_initial(model: Model, tables: Tables) -> State | Draw:
    entries = tables.get("initial", {})
    if not isinstance(model, Box):
        refuse(tables, ("initial.left", "initial.cold"), "outside a [box]")
    if "energy" in entries:
        refuse(tables, EXPLICIT_START, "beside initial.energy: give a start, or have one drawn")
        return Draw(**entries)
    if not any(f"initial.{key}" in EXPLICIT_START for key in entries):
        raise InputError("a config needs a start: initial.energy, or initial.positions and initial.momenta")
    refuse(tables, DRAWN_START, "to an explicit start, but only beside initial.energy")
    if model.masses:
        require(tables, "initial", "positions", "momenta")
    for key in ("positions", "momenta"):
        _check_length(f"initial.{key}", entries.get(key), len(model.masses))
    # Nosé's variable is a scale of time, so its neutral value is 1.
    centre = 1.0 if isinstance(model, Nose) else 0.0
    state = State(**{"positions": (), "momenta": (), "oscillator_position": centre, **entries})
    # A stored config has it whenever its start was taken from a singular box.
    return state if isinstance(model, Box) else without_oscillator_energy(state)


def _check_length(name: str, values: object, masses: int) -> None:
    if isinstance(values, list) and len(values) != masses:
        split = masses < len(values) <= 2 * masses and any(isinstance(value, int) for value in values)
        hint = " (a decimal comma? Write 1.5, not 1,5)" if split else ""
        raise InputError(f"{name} must have one number for each mass, so {masses}, not {len(values)}{hint}")


def build_ensemble(initial: State | Draw, tables: Tables) -> Ensemble:
    entries = {key: value for key, value in tables.get("ensemble", {}).items() if key != "threads"}
    ensemble = Ensemble(**entries)
    if isinstance(initial, Draw) and ensemble.jitter:
        raise InputError(
            "ensemble.jitter does not apply beside initial.energy: each replica has its own draw"
        )
    if isinstance(initial, State) and ensemble.replicas > 1 and "jitter" not in entries:
        return replace(ensemble, jitter=DEFAULT_JITTER)
    return ensemble
