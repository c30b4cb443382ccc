"""[initial] and [ensemble]: where each replica of a run begins."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from mdlog.config.keys import Document, refuse, require
from mdlog.config.kinds import BY_KIND
from mdlog.config.overrides import DRAWN_START, EXPLICIT_START, START_COORDINATES
from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.models.draws.box_gibbs import plain_energies
from mdlog.models.draws.compartments import counts_on_the_left
from mdlog.models.model import Model
from mdlog.models.state import State, without_oscillator_energy

# Without some jitter, the replicas of an explicit start would be one trajectory counted many times.
DEFAULT_JITTER = 1e-6
# The fields of a Draw that only some kinds of model take.
_DRAW_OPTIONS = tuple(dict.fromkeys(option for row in BY_KIND.values() for option in row.draw_options))


@dataclass(frozen=True)
class Draw:
    """A start that is still to be drawn at random. All but `energy`, `seed` and `time` are for a box."""

    energy: float | None = None
    seed: int = 0
    left: int | tuple[int, ...] | None = 0
    cold: bool = False
    time: float = 0.0
    kT: float | None = None
    oscillator_energy: float | tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        if self.kT is None:
            checks.set_frozen_fields(self, energy=checks.finite("initial.energy", self.energy))
        else:
            checks.set_frozen_fields(self, kT=checks.positive("initial.kT", self.kT))
        if self.oscillator_energy is not None:
            checks.set_frozen_fields(self, oscillator_energy=plain_energies(self.oscillator_energy))
        checks.set_frozen_fields(
            self,
            seed=checks.random_seed("initial.seed", self.seed),
            left=None if self.left is None else counts_on_the_left(self.left),
            time=checks.finite("initial.time", self.time),
        )

    def state(self, model: Model, ensemble_seed: int, replica: int) -> State:
        """With the default ensemble seed, the first replica is the run that has no ensemble."""
        seed = self.seed
        if ensemble_seed or replica:
            sequence = np.random.SeedSequence(self.seed, spawn_key=(ensemble_seed, replica))
            seed = int(sequence.generate_state(1, np.uint64)[0]) >> 1
        options = {option: getattr(self, option) for option in ("energy", *BY_KIND[model.kind].draw_options)}
        state = model.draw_state(seed=seed, **options)
        return replace(state, time=self.time) if self.time else state


@dataclass(frozen=True)
class Ensemble:
    """How many replicas a run has, and what sets their starts apart."""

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
        BY_KIND[model.kind].check_jitter(model, initial, self.jitter)
        if all(thermostat.in_space for thermostat in model.thermostats):
            # A lone 0 stands for every component, and each of those is moved by itself.
            names, shape = ("oscillator_position", "oscillator_momentum"), model.shapes.oscillator_position
            full: dict[str, Any] = {name: np.broadcast_to(getattr(initial, name), shape) for name in names}
            initial = replace(initial, **full)
        starts = initial.replicate(self.replicas, jitter=self.jitter, seed=self.seed)
        for replica, start in enumerate(starts):
            try:
                model.check_state(start)
            except InputError as error:
                raise InputError(
                    f"ensemble.jitter = {self.jitter:g} spoils replica {replica}: {error}"
                ) from None
        return starts


def is_drawn(document: Document) -> bool:
    return bool(document.get("initial", {}).keys() & {"energy", "kT"})


def build_initial(model: Model, document: Document) -> State | Draw:
    entries, row = document.get("initial", {}), BY_KIND[model.kind]
    unused = [f"initial.{option}" for option in _unused_options(model)]
    refuse(document, [key for key in unused if key not in EXPLICIT_START], f"to {model.kind.value}")
    if not model.thermostats:
        subject = model.kind.value + " with no oscillator" * model.collides
        refuse(document, [key for key in EXPLICIT_START if "oscillator" in key], f"to {subject}")
    if "energy" in entries:
        refuse(document, ["initial.kT"], "beside initial.energy: give one or the other")
        refuse(document, EXPLICIT_START, "beside initial.energy: give a start, or have one drawn")
    elif "kT" in entries:
        refuse(document, START_COORDINATES, "beside initial.kT: give a start, or have one drawn")
    if is_drawn(document):
        return Draw(**{"left": None if model.thermostats[1:] else 0, **entries})
    drawn = "initial.energy" + " or initial.kT" * ("kT" in row.draw_options)
    if not any(f"initial.{key}" in EXPLICIT_START for key in entries):
        raise InputError(f"a config needs a start: {drawn}, or initial.positions and initial.momenta")
    refuse(document, DRAWN_START, f"to an explicit start, but only beside {drawn}")
    if model.body_count:
        require(document, "initial", "positions", "momenta")
    for key in ("positions", "momenta"):
        _check_length(f"initial.{key}", entries.get(key), model.shapes.positions)
    state = State(**{"positions": (), "momenta": (), **row.at_rest(model), **entries})
    state = model.own_state(state)
    # A stored config has it whenever its start was taken from a singular box.
    return state if row.keeps_oscillator_energy else without_oscillator_energy(state)


def write_initial(model: Model, initial: State | Draw) -> dict[str, Any]:
    if isinstance(initial, State):
        return initial.as_dict()
    entries = {"kT": initial.kT, "oscillator_energy": initial.oscillator_energy} | asdict(initial)
    unused = _unused_options(model)
    # Their defaults are written only where another value could stand.
    if initial.kT is not None or len(model.thermostats) != 1:
        unused += ["cold"] * (not initial.cold) + ["left"] * (not model.thermostats and initial.left == 0)
    return {key: value for key, value in entries.items() if key not in unused}


def _unused_options(model: Model) -> list[str]:
    return [option for option in _DRAW_OPTIONS if option not in BY_KIND[model.kind].draw_options]


def _check_length(name: str, values: object, shape: tuple[int, ...]) -> None:
    if not isinstance(values, list):
        return
    if not shape[1:]:
        if values and isinstance(values[0], list) and len(values[0]) > 1:
            raise InputError(
                f"{name} must have one number for each mass, not vectors: those are for disks and spheres, "
                "whose box.length is a list"
            )
        _check_count(name, values, shape[0], "one number for each mass")
        return
    for place, row in enumerate(values):
        if not isinstance(row, list):
            raise InputError(
                f"box.length has {shape[1]} numbers, so {name} is a list of vectors, one for each particle, "
                f"such as {[[0.5] * shape[1], [2.5] * shape[1]]}"
            )
        if len(row) != shape[1]:
            _check_count(f"{name}[{place}]", row, shape[1], "one number for each axis of box.length")
    _check_count(name, values, shape[0], "one vector for each particle")


def _check_count(name: str, values: list[Any], count: int, meant: str) -> None:
    if len(values) != count:
        split = count < len(values) <= 2 * count and any(isinstance(value, int) for value in values)
        hint = " (a decimal comma? Write 1.5, not 1,5)" if split else ""
        raise InputError(f"{name} must have {meant}, so {count}, not {len(values)}{hint}")


def build_ensemble(initial: State | Draw, document: Document) -> Ensemble:
    entries = {key: value for key, value in document.get("ensemble", {}).items() if key != "threads"}
    ensemble = Ensemble(**entries)
    if isinstance(initial, Draw) and ensemble.jitter:
        raise InputError(
            f"ensemble.jitter does not apply beside initial.{'energy' if initial.kT is None else 'kT'}: "
            "each replica has its own draw"
        )
    if isinstance(initial, State) and ensemble.replicas > 1 and "jitter" not in entries:
        return replace(ensemble, jitter=DEFAULT_JITTER)
    return ensemble
