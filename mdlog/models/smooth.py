"""A system with the user's own potential, and the thermostats that can be put on it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdlog.errors import InputError
from mdlog.models import checks, coordinates, limits, smooth_shell
from mdlog.models.expression import Expression
from mdlog.models.oscillator import MAX_DIMENSIONS, LogOscillator
from mdlog.models.parser import Constants, formula_text, parse
from mdlog.models.region import Partition, Region, default_region, partition_of, region_around
from mdlog.models.state import State

Array = NDArray[np.float64]

MAX_DEGREES_OF_FREEDOM = 200


@dataclass(frozen=True, init=False)
class System:
    """H_S = Σ p²/2m + U, with one mass for each degree of freedom and U a formula in x, or in x1, x2, ...

    `bounds` are hard walls: one [low, high] for all the coordinates, or one for each. `periods` names the
    coordinates that are angles: one period for all, or one for each with 0 for none.

    >>> System([1], "k * x^4 / 4", constants={"k": 2}).potential_energy([[1.0], [2.0]])
    array([0.5, 8. ])
    """

    masses: tuple[float, ...]
    potential: str
    constants: Mapping[str, float]
    bounds: coordinates.Bounds
    periods: tuple[float, ...]

    def __init__(
        self,
        masses: ArrayLike,
        potential: str,
        constants: Mapping[str, float] | None = None,
        *,
        bounds: ArrayLike | None = None,
        periods: ArrayLike | None = None,
    ) -> None:
        checks.settle(
            self,
            masses=checks.positive_list("system.masses", masses),
            potential=formula_text("system.potential", potential),
            constants=Constants(constants),
        )
        checks.count("the number of system.masses", len(self.masses), 1, MAX_DEGREES_OF_FREEDOM)
        for mass in self.masses:
            _moderate("system.masses", mass)
        _ = self._tree
        checks.settle(self, bounds=coordinates.checked_bounds(bounds, len(self.masses), self.constants))
        checks.settle(self, periods=coordinates.checked_periods(periods, self.bounds, self.constants))
        coordinates.check_periodic("system.potential", self.potential_energy, self.periods)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        # Release 0.1.0 pickled a System without these two.
        count = len(saved["masses"])
        vars(self).update({"bounds": (coordinates.UNBOUNDED,) * count, "periods": (0.0,) * count} | saved)

    @property
    def bounded(self) -> bool:
        """Whether any coordinate has a wall."""
        return any(pair != coordinates.UNBOUNDED for pair in self.bounds)

    def wrap(self, positions: ArrayLike) -> Array:
        """positions[..., n], with each periodic coordinate brought into [-period/2, period/2).

        >>> System([1], "cos(pi * x)", periods=2).wrap([[0.5], [1.0], [-4.25]]).ravel()
        array([ 0.5 , -1.  , -0.25])
        """
        wrapped = _with_last_axis("positions", positions, len(self.masses)).copy()
        if any(self.periods):
            periods = np.where(self.periods, self.periods, np.inf)
            # Every step is exact, so rounding cannot leave a value outside the range.
            np.fmod(wrapped, periods, out=wrapped, where=np.abs(wrapped) > periods)
            np.subtract(wrapped, periods, out=wrapped, where=wrapped >= periods / 2)
            np.add(wrapped, periods, out=wrapped, where=wrapped < -periods / 2)
        return wrapped

    def check_positions(self, positions: ArrayLike) -> None:
        """Raise InputError unless these are within the bounds, at a finite U."""
        places = np.asarray(positions, dtype=float)
        if len(places) != len(self.masses):
            raise InputError(
                f"the system has {len(self.masses)} masses but the start has {len(places)} positions"
            )
        for index, (place, (low, high)) in enumerate(zip(places.tolist(), self.bounds, strict=True)):
            if not low <= place <= high:
                raise InputError(
                    f"the start has x{index + 1} = {place:g}, outside system.bounds [{low:g}, {high:g}]"
                )
        if not math.isfinite(potential := float(self.potential_energy(places))):
            raise InputError(f"system.potential is {potential} at the starting positions")

    @cached_property
    def _tree(self) -> Expression:
        return parse("system.potential", self.potential, {"x": len(self.masses)}, self.constants)

    def potential_energy(self, positions: ArrayLike) -> Array:
        """U at positions[..., n]."""
        return _evaluate(self._tree, x=_with_last_axis("positions", positions, len(self.masses)))

    def energy(self, state: State) -> float:
        return _kinetic(state.momenta, self.masses) + float(self.potential_energy(state.positions))


@dataclass(frozen=True)
class _Thermostated:
    """What the smooth models share."""

    system: System

    def __post_init__(self) -> None:
        if not isinstance(self.system, System):
            raise InputError(f"system must be a System, not {self.system!r}")

    @property
    def masses(self) -> tuple[float, ...]:
        return self.system.masses

    @property
    def _size(self) -> int:
        """How many positions the thermostat has."""
        return 1

    def system_energy(self, state: State) -> float:
        """The energy without any term that involves the thermostat."""
        return self.system.energy(state)

    def energy(self, state: State) -> float:
        """The conserved quantity."""
        raise NotImplementedError

    def check_state(self, state: State) -> None:
        """Raise InputError unless a run can start from this state."""
        self.system.check_positions(state.positions)
        for name in ("oscillator_position", "oscillator_momentum"):
            value = getattr(state, name)
            if np.size(value) != self._size and (np.ndim(value) or not self._spreads(value)):
                raise InputError(f"initial.{name} must hold {self._size} number(s), not {np.size(value)}")
        if not math.isfinite(energy := self.energy(state)):
            raise InputError(f"the energy is {energy} at the start: {self._infinite_energy_hint()}")

    def _spreads(self, value: float) -> bool:
        """Whether this one number may stand for every component of the thermostat."""
        return True

    def _infinite_energy_hint(self) -> str:
        return "choose a start of moderate size"


@dataclass(frozen=True)
class Coupled(_Thermostated):
    """A system coupled to a log-oscillator of position X and momentum P. Give one of `g` and `h`.

    Method II: H = H_S + P²/2M + well(|g(x, p) - X|), with one formula g for each dimension of X.
    Method I:  H = H_S + P²/2M + well(|X|) + h(x, X).

    >>> model = Coupled(System([1], "x^4/4"), LogOscillator(kT=1), g="sin(x^4/4)")
    >>> round(model.energy(State([2], [1], -1, -1)), 6)
    5.028731
    """

    oscillator: LogOscillator
    _: KW_ONLY
    g: str | Sequence[str] | None = None
    h: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.oscillator, LogOscillator):
            raise InputError(f"oscillator must be a LogOscillator, not {self.oscillator!r}")
        for name in ("kT", "mass", "b"):
            _moderate(f"oscillator.{name}", getattr(self.oscillator, name))
        if (self.g is None) == (self.h is None):
            raise InputError("give either coupling.g (Method II) or coupling.h (Method I)")
        if self.oscillator.singular and self._size == 1:
            raise InputError(
                "with fixed steps the singular well needs oscillator.dimensions of 2 or more: in one "
                "dimension every orbit runs through the centre, where the force is infinite"
            )
        if self.h is not None:
            checks.settle(self, h=formula_text("coupling.h", self.h))
        else:
            listed = isinstance(self.g, Iterable) and not isinstance(self.g, str | bytes | Mapping)
            entries: Any = self.g if listed else [self.g]
            texts = tuple(formula_text("coupling.g", entry) for entry in entries)
            if len(texts) != self._size:
                raise InputError(
                    f"coupling.g needs one formula for each of the oscillator's {self._size} dimension(s), "
                    f"not {len(texts)}"
                )
            checks.settle(self, g=texts if texts[1:] else texts[0])
        self._check_coupling_fits_coordinates()

    def _check_coupling_fits_coordinates(self) -> None:
        count, periods = len(self.masses), self.system.periods
        key, letter, extra = ("coupling.g", "p", count) if self.h is None else ("coupling.h", "X", self._size)
        for tree in self._trees:

            def formula(points: Array, tree: Expression = tree) -> Array:
                return _evaluate(tree, **{"x": points[..., :count], letter: points[..., count:]})

            # If a turn shifts g by a constant, X shifts with it, and H is the same.
            coordinates.check_periodic(key, formula, periods, extra=extra, may_shift=self.h is None)
            for index, pair in enumerate(self.system.bounds, 1):
                if pair != coordinates.UNBOUNDED and f"p{index}" in tree.variables():
                    raise InputError(
                        f"coupling.g cannot use p{index} while x{index} has system.bounds: a bounce would "
                        "make g jump, and the energy with it"
                    )

    @cached_property
    def _trees(self) -> tuple[Expression, ...]:
        count, constants = len(self.masses), self.system.constants
        if self.h is not None:
            return (parse("coupling.h", self.h, {"x": count, "X": self._size}, constants),)
        texts = [self.g] if isinstance(self.g, str) else self.g or ()
        return tuple(parse("coupling.g", text, {"x": count, "p": count}, constants) for text in texts)

    @property
    def kT(self) -> float:
        return self.oscillator.kT

    @property
    def _size(self) -> int:
        return self.oscillator.dimensions

    def coupling(
        self, positions: ArrayLike, momenta: ArrayLike = 0.0, oscillator_position: ArrayLike = 0.0
    ) -> Array:
        """g[..., f] or h[...], at positions[..., n], momenta[..., n] and oscillator_position[..., f]."""
        x = _with_last_axis("positions", positions, len(self.masses))
        if self.h is not None:
            centre = _with_last_axis("oscillator_position", oscillator_position, self._size)
            return _evaluate(self._trees[0], x=x, X=centre)
        p = _with_last_axis("momenta", momenta, len(self.masses))
        return np.stack([_evaluate(tree, x=x, p=p) for tree in self._trees], axis=-1)

    def oscillator_energy(self, state: State) -> float:
        """The oscillator's kinetic energy plus that of its well, which in Method II is centred on g."""
        position, momentum = thermostat_coordinates(self, state)
        if self.h is None:
            position = position - self.coupling(state.positions, state.momenta)
        return _kinetic(momentum, self.oscillator.mass) + float(self.oscillator.well(math.hypot(*position)))

    def energy(self, state: State) -> float:
        """The value of the Hamiltonian."""
        weak = 0.0 if self.h is None else float(self.coupling(state.positions, 0, state.oscillator_position))
        return self.system_energy(state) + self.oscillator_energy(state) + weak

    def draw_state(self, energy: float, seed: int, *, near: State | ArrayLike | None = None) -> State:
        """A uniform draw from the energy shell, by Markov chain Monte Carlo.

        Where infinite barriers divide space, it is from the region of the positions `near`.
        """
        return smooth_shell.draw_coupled(self, region_of(self, near), energy, seed)

    def _spreads(self, value: float) -> bool:
        return value == 0

    def _infinite_energy_hint(self) -> str:
        centre = ", and the oscillator off the singular well's centre" if self.oscillator.singular else ""
        return f"the coupling must be finite there{centre}"


@dataclass(frozen=True, kw_only=True)
class NoseHoover(_Thermostated):
    """A Nosé–Hoover thermostat, or a chain of them that all have the given mass Q.

    A State's oscillator holds the chain's η and p_η, and one number stands for every link. The conserved
    quantity is H_S + Σ p_η²/2Q + n kT η₁ + kT (η₂ + η₃ + ...), for n degrees of freedom.

    >>> NoseHoover(System([1], "x^2/2"), kT=1, chain=2).energy(State([1], [1], 0, [1, 2]))
    3.5
    """

    kT: float
    mass: float = 1.0
    chain: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.settle(
            self,
            kT=_moderate("nose_hoover.kT", self.kT),
            mass=_moderate("nose_hoover.mass", self.mass),
            chain=checks.count("nose_hoover.chain", self.chain, 1, MAX_DIMENSIONS),
        )

    @property
    def _size(self) -> int:
        return self.chain

    def energy(self, state: State) -> float:
        """The conserved quantity."""
        position, momentum = thermostat_coordinates(self, state)
        heat = self.kT * float(len(self.masses) * position[0] + position[1:].sum())
        return self.system_energy(state) + _kinetic(momentum, self.mass) + heat

    def draw_state(self, energy: float, seed: int, *, near: State | ArrayLike | None = None) -> State:
        """The system drawn uniformly from its own shell H_S = energy, and the chain at rest at 0."""
        positions, momenta = smooth_shell.draw_system(region_of(self, near), self.kT, energy, seed)
        return State(positions, momenta, np.zeros(self.chain), np.zeros(self.chain))


@dataclass(frozen=True, kw_only=True)
class Nose(_Thermostated):
    """Nosé's Hamiltonian, H = Σ p̃²/(2m X²) + U + P²/2M + n kT ln X, followed in real time.

    A State holds the real momenta p = p̃/X, and X > 0 as the oscillator's position. The factor of the
    logarithm is n, the number of degrees of freedom, since samples are even in real time.

    >>> Nose(System([1], "x^2/2"), kT=1).energy(State([1], [1], 1, 2))
    3.0
    """

    kT: float
    mass: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.settle(
            self,
            kT=_moderate("nose_hoover.kT", self.kT),
            mass=_moderate("nose_hoover.mass", self.mass),
        )

    def energy(self, state: State) -> float:
        """The value of the Hamiltonian."""
        scale = state.oscillator_position
        well = len(self.masses) * self.kT * math.log(scale) if scale > 0 else math.nan
        return self.system_energy(state) + _kinetic(state.oscillator_momentum, self.mass) + well

    def draw_state(self, energy: float, seed: int, *, near: State | ArrayLike | None = None) -> State:
        """The system drawn uniformly from its own shell H_S = energy, and the oscillator at rest at 1."""
        return State(*smooth_shell.draw_system(region_of(self, near), self.kT, energy, seed), 1.0, 0.0)

    def _infinite_energy_hint(self) -> str:
        return "initial.oscillator_position is Nosé's time scale and must be positive, usually 1"


SmoothModel = Coupled | NoseHoover | Nose


def formulas(model: SmoothModel) -> tuple[Expression, ...]:
    """The trees of U, and then of h or of each g."""
    return model.system._tree, *(model._trees if isinstance(model, Coupled) else ())


def partition(model: SmoothModel) -> Partition:
    """How the infinite barriers of U and of the coupling divide the system's positions."""
    potential, *couplings = formulas(model)
    if isinstance(model, Coupled) and model.h is None:
        # X cannot follow g to infinity, of either sign, in a finite time.
        couplings = [Expression("abs", (tree,)) for tree in couplings]
    return partition_of(model.system, (potential, *couplings))


def positions_of(start: State | ArrayLike) -> Array:
    if isinstance(start, State):
        return start.positions
    return np.array(checks.finite_list("positions", [start] if isinstance(start, float | int) else start))


def region_of(model: SmoothModel, start: State | ArrayLike | None = None) -> Region:
    """The region that a start can reach. With no start, one that confines, if there is any."""
    if start is None:
        return default_region(partition(model), model.kT)
    return region_around(partition(model), positions_of(start))


def lowest_point(model: SmoothModel, positions: Array) -> Array | None:
    """The minimum of U that a descent from these positions finds in their region. None if there is none."""
    regions = partition(model)
    return Region(regions, regions.key(positions), positions).lowest_point(model.kT)


def thermostat_size(model: SmoothModel) -> int:
    """The oscillator's dimensions, or the length of a chain."""
    return model._size


def thermostat_coordinates(model: SmoothModel, state: State) -> tuple[Array, Array]:
    """The thermostat's position and momentum, as arrays of its full size."""
    return np.full(model._size, state.oscillator_position), np.full(model._size, state.oscillator_momentum)


def _moderate(name: str, value: object) -> float:
    return checks.moderate(name, value, limits.MAX_SMOOTH_MAGNITUDE)


def _kinetic(momenta: ArrayLike, masses: ArrayLike) -> float:
    with np.errstate(over="ignore"):
        return float(np.sum(np.square(momenta) / masses) / 2)


def _with_last_axis(name: str, values: ArrayLike, size: int) -> Array:
    array = np.asarray(values, dtype=float)
    if array.ndim and array.shape[-1] != size:
        raise InputError(f"the last axis of {name} must have length {size}, not {array.shape[-1]}")
    return array if array.ndim else np.full(size, array)


def _evaluate(tree: Expression, **vectors: Array) -> Array:
    values = {
        f"{letter}{index + 1}": vector[..., index]
        for letter, vector in vectors.items()
        for index in range(vector.shape[-1])
    }
    shape = np.broadcast_shapes(*(vector.shape[:-1] for vector in vectors.values()))
    return tree.evaluate(values) + np.zeros(shape)
