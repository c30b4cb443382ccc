"""A point in phase space."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.limits import MAX_REPLICAS

COORDINATES = ("positions", "momenta", "oscillator_position", "oscillator_momentum")


@dataclass(frozen=True, init=False, eq=False)
class State:
    """Positions and momenta of the system and of its thermostat, at one time. It cannot be changed.

    Each parameter is also an attribute, in the model's units. For a random state, use a model's `draw_state`.

    Parameters
    ----------
    positions, momenta : array_like
        One number for each mass, or in a box of disks or spheres one vector.
    oscillator_position, oscillator_momentum : float or array_like, default 0
        A list for an oscillator in more than one dimension, for several oscillators, or for a Nosé–Hoover
        chain. In a box the position is in the box's coordinates. A run with no thermostat ignores both, and
        in its own states they are empty.
    time : float, default 0
        The clock's reading, from which a simulation goes on.
    oscillator_energy : float or array_like, optional
        For a box's singular well, where the position can underflow to zero and the momentum can be infinite.
        It counts only then: wherever those two give the energy, it is ignored.

    Raises
    ------
    InputError
        If a number is not finite, or the positions and the momenta differ in shape.

    Examples
    --------
    >>> State([-3, 4], [1, -1], oscillator_position=-6, oscillator_momentum=2).positions
    array([-3.,  4.])
    >>> disks = State([[0, 0], [2, 1]], [[1, 0], [0, -1]])
    >>> disks.momenta.shape
    (2, 2)
    """

    positions: Array
    momenta: Array
    oscillator_position: Any
    oscillator_momentum: Any
    time: float
    oscillator_energy: Any

    def __init__(
        self,
        positions: ArrayLike,
        momenta: ArrayLike,
        oscillator_position: ArrayLike = 0.0,
        oscillator_momentum: ArrayLike = 0.0,
        time: float = 0.0,
        oscillator_energy: ArrayLike | None = None,
    ) -> None:
        if oscillator_energy is not None:
            oscillator_energy = _number_or_vector("initial.oscillator_energy", oscillator_energy)
        oscillator_momentum = _momentum(oscillator_momentum, may_be_infinite=oscillator_energy is not None)
        checks.set_frozen_fields(
            self,
            positions=_numbers_or_vectors("initial.positions", positions),
            momenta=_numbers_or_vectors("initial.momenta", momenta),
            oscillator_position=_number_or_vector("initial.oscillator_position", oscillator_position),
            oscillator_momentum=oscillator_momentum,
            time=checks.finite("initial.time", time),
            oscillator_energy=oscillator_energy,
        )
        if len(self.positions) != len(self.momenta):
            raise InputError(f"the start has {len(self.positions)} positions but {len(self.momenta)} momenta")
        if self.positions.shape != self.momenta.shape and len(self.positions):
            raise InputError("initial.positions and initial.momenta must have as many components each")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, State) and self.as_dict() == other.as_dict()

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return State, (*(getattr(self, name) for name in COORDINATES), self.time, self.oscillator_energy)

    def as_dict(self) -> dict[str, Any]:
        """The state as plain numbers and lists.

        Returns
        -------
        dict
            With the keys of a config's `[initial]` table.

        Examples
        --------
        >>> State([1], [2]).as_dict()
        {'positions': [1.0], 'momenta': [2.0], 'oscillator_position': 0.0, 'oscillator_momentum': 0.0}
        """
        entries = {name: np.asarray(getattr(self, name)).tolist() for name in COORDINATES}
        if not np.size(self.oscillator_position) + np.size(self.oscillator_momentum):
            del entries["oscillator_position"], entries["oscillator_momentum"]
        if self.time:
            entries["time"] = self.time
        if self.oscillator_energy is not None:
            entries["oscillator_energy"] = np.asarray(self.oscillator_energy).tolist()
        return entries

    def reversed(self) -> State:
        """The same state with every momentum turned round.

        Returns
        -------
        State

        Examples
        --------
        >>> State([1], [2]).reversed().momenta
        array([-2.])
        """
        return replace(self, momenta=-self.momenta, oscillator_momentum=-self.oscillator_momentum)

    def replicate(self, replicas: int, *, jitter: float, seed: int) -> list[State]:
        """Starts for an ensemble: copies with every coordinate moved a little, at random.

        Parameters
        ----------
        replicas : int
            How many copies. Replica k is the same however many are asked for.
        jitter : float
            Each position and momentum moves by a uniform draw within ± this, in its own unit.
        seed : int
            The same seed gives the same copies.

        Returns
        -------
        list of State

        Raises
        ------
        InputError
            If `replicas` is not from 1 to 65,536, or `jitter` is negative.

        Examples
        --------
        >>> len(State([1], [2]).replicate(8, jitter=1e-6, seed=1))
        8
        """
        replicas = checks.count("ensemble.replicas", replicas, 1, MAX_REPLICAS)
        if checks.finite("ensemble.jitter", jitter) < 0:
            raise InputError(f"ensemble.jitter must not be negative, not {jitter:g}")
        random = np.random.default_rng(checks.random_seed("ensemble.seed", seed))

        def moved(name: str) -> Any:
            value = getattr(self, name)
            return value + jitter * random.uniform(-1, 1, np.shape(value))

        if not jitter:
            return [self] * replicas
        copies = ({name: moved(name) for name in COORDINATES} for _ in range(replicas))
        return [State(**coordinates, time=self.time) for coordinates in copies]


def positions_of(start: State | ArrayLike) -> Array:
    if isinstance(start, State):
        return start.positions
    return np.array(checks.finite_list("positions", [start] if isinstance(start, float | int) else start))


def without_oscillator_energy(state: State) -> State:
    """The state for a model in which the position and momentum always give the energy."""
    if state.oscillator_energy is None:
        return state
    if np.isinf(state.oscillator_momentum).any():
        raise InputError(
            "the oscillator's momentum can be infinite only at the centre of a box's singular well"
        )
    return replace(state, oscillator_energy=None)


def _vector(name: str, values: object) -> Array:
    if isinstance(values, np.ndarray) and values.dtype == float and values.ndim == 1:
        vector = values.copy() if np.isfinite(values).all() else np.array(checks.finite_list(name, values))
    else:
        vector = np.array(checks.finite_list(name, values), dtype=float)
    vector.flags.writeable = False
    return vector


def _numbers_or_vectors(name: str, values: Any) -> Array:
    if isinstance(values, np.ndarray) and values.ndim == 2:
        if values.dtype != float or not np.isfinite(values).all():
            return _numbers_or_vectors(name, values.tolist())
        vectors = np.array(values, order="C")
    elif isinstance(values, list | tuple) and values and isinstance(values[0], list | tuple | np.ndarray):
        if getattr(values[0], "ndim", 1) == 0:
            return _vector(name, values)
        rows = [checks.finite_list(f"{name}[{place}]", row) for place, row in enumerate(values)]
        for place, row in enumerate(rows):
            if len(row) != len(rows[0]):
                raise InputError(
                    f"{name}[{place}] has {len(row)} components, but the first has {len(rows[0])}"
                )
        vectors = np.array(rows, dtype=float)
    else:
        return _vector(name, values)
    vectors.flags.writeable = False
    return vectors


def _number_or_vector(name: str, value: object) -> Any:
    if isinstance(value, float | str) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return checks.finite(name, value)
    vector = _vector(name, value)
    return float(vector[0]) if len(vector) == 1 else vector


def _momentum(value: Any, *, may_be_infinite: bool) -> Any:
    """It is infinite at the very centre of the singular well."""
    if not may_be_infinite:
        return _number_or_vector("initial.oscillator_momentum", value)
    entries = value if isinstance(value, list | tuple) or np.ndim(value) else [value]
    infinite = [isinstance(entry, float) and math.isinf(entry) for entry in entries]
    if not any(infinite):
        return _number_or_vector("initial.oscillator_momentum", value)
    others = [entry for entry, skipped in zip(entries, infinite, strict=True) if not skipped]
    checks.finite_list("initial.oscillator_momentum", others)
    vector = np.array(entries, float)
    vector.flags.writeable = False
    return float(vector[0]) if len(vector) == 1 else vector
