"""A system coupled smoothly to a log-oscillator."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import checks, coordinates
from mdlog.models.draws import smooth_shell
from mdlog.models.formulas.expression import Expression, evaluate_at
from mdlog.models.formulas.parser import formula_text, parse
from mdlog.models.model import Kind, Thermostat
from mdlog.models.oscillator import LogOscillator
from mdlog.models.regions.region import Partition, partition_of
from mdlog.models.smooth import SmoothModel
from mdlog.models.state import State
from mdlog.models.system import kinetic_energy, moderate, with_last_axis


@dataclass(frozen=True)
class Coupled(SmoothModel):
    """A system coupled smoothly to a log-oscillator of position X and momentum P. Give one of `g` and `h`.

    - Method II: `H = H_S + P²/2M + well(|g(x, p) - X|)`. `mdlog.tune` chooses a set-up that works.
    - Method I: `H = H_S + P²/2M + well(|X|) + h(x, X)`.

    Parameters
    ----------
    system : System
    oscillator : LogOscillator
        With its `centre` at 0.
    g : str or list of str, optional
        Method II: where the well's centre lies, in the unit of X. There is one formula for each dimension
        of X, in the system's positions and momenta: `x` and `p`, or `x1`, `p1`, ...
    h : str, optional
        Method I: a weak energy of interaction, as a formula in the positions and `X`, or `X1`, `X2`, ...

    Raises
    ------
    InputError
        Unless just one of `g` and `h` is given, or if a formula cannot be read or does not suit the system's
        bounds and periods.

    Examples
    --------
    >>> import mdlog
    >>> model = mdlog.Coupled(mdlog.System([1], "x^4/4"), mdlog.LogOscillator(kT=1), g="sin(x^4/4)")
    >>> round(model.energy(mdlog.State([2], [1], -1, -1)), 6)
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
        if self.oscillator.centre:
            raise InputError("oscillator.centre applies only in a box: here, add it to coupling.g or shift X")
        for name in ("kT", "mass", "b"):
            moderate(f"oscillator.{name}", getattr(self.oscillator, name))
        if (self.g is None) == (self.h is None):
            raise InputError("give either coupling.g (Method II) or coupling.h (Method I)")
        if self.h is not None:
            checks.set_frozen_fields(self, h=formula_text("coupling.h", self.h))
        else:
            listed = isinstance(self.g, Iterable) and not isinstance(self.g, str | bytes | Mapping)
            entries: Any = self.g if listed else [self.g]
            texts = tuple(formula_text("coupling.g", entry) for entry in entries)
            if len(texts) != self.thermostat.size:
                raise InputError(
                    f"coupling.g needs one formula for each of the oscillator's {self.thermostat.size} "
                    f"dimension(s), not {len(texts)}"
                )
            checks.set_frozen_fields(self, g=texts if texts[1:] else texts[0])
        self._check_coupling_fits_coordinates()

    def _check_coupling_fits_coordinates(self) -> None:
        count, periods = self.degrees_of_freedom, self.system.periods
        key, letter, extra = (
            ("coupling.g", "p", count) if self.h is None else ("coupling.h", "X", self.thermostat.size)
        )
        for tree in self._trees:

            def formula(points: Array, tree: Expression = tree) -> Array:
                return evaluate_at(tree, **{"x": points[..., :count], letter: points[..., count:]})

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
        count, constants = self.degrees_of_freedom, self.system.constants
        if self.h is not None:
            return (parse("coupling.h", self.h, {"x": count, "X": self.thermostat.size}, constants),)
        texts = [self.g] if isinstance(self.g, str) else self.g or ()
        return tuple(parse("coupling.g", text, {"x": count, "p": count}, constants) for text in texts)

    @property
    def kT(self) -> float:
        """The kT of its oscillator."""
        return self.oscillator.kT

    @property
    def kind(self) -> Kind:
        return Kind.COUPLED

    @property
    def thermostat(self) -> Thermostat:
        return self.oscillator.as_thermostat()

    @property
    def formulas(self) -> tuple[Expression, ...]:
        return self.system.tree, *self._trees

    @property
    def partition(self) -> Partition:
        if self.h is not None:
            return super().partition
        # X cannot follow g to infinity, of either sign, in a finite time.
        sizes = (Expression("abs", (tree,)) for tree in self._trees)
        return partition_of(self.system, (self.system.tree, *sizes))

    def with_kT(self, oscillator: int, kT: float) -> Coupled:
        return replace(self, oscillator=replace(self.oscillator, kT=kT))

    def coupling(
        self, positions: ArrayLike, momenta: ArrayLike = 0.0, oscillator_position: ArrayLike = 0.0
    ) -> Array:
        """The value of g or of h.

        Parameters
        ----------
        positions : array_like
            The last axis runs over the system's coordinates.
        momenta : array_like, default 0
            Likewise. Only g uses them.
        oscillator_position : array_like, default 0
            The last axis runs over the oscillator's dimensions. Only h uses it.

        Returns
        -------
        ndarray
            g, with a last axis for the oscillator's dimensions, or the energy h.

        Examples
        --------
        >>> from mdlog import System
        >>> Coupled(System([1], "x^4"), LogOscillator(kT=1), g="2 * x").coupling([3]).tolist()
        [6.0]
        """
        x = with_last_axis("positions", positions, self.degrees_of_freedom)
        if self.h is not None:
            centre = with_last_axis("oscillator_position", oscillator_position, self.thermostat.size)
            return evaluate_at(self._trees[0], x=x, X=centre)
        p = with_last_axis("momenta", momenta, self.degrees_of_freedom)
        return np.stack([evaluate_at(tree, x=x, p=p) for tree in self._trees], axis=-1)

    def oscillator_energy(self, state: State) -> float:
        """The oscillator's kinetic energy plus that of its well, which in Method II is centred on g.

        Parameters
        ----------
        state : State

        Returns
        -------
        float

        Examples
        --------
        >>> from mdlog import System
        >>> Coupled(System([1], "x^4"), LogOscillator(kT=1), g="x").oscillator_energy(State([1], [0], 1, 2))
        2.0
        """
        position, momentum = self.thermostat_coordinates(state)
        if self.h is None:
            position = position - self.coupling(state.positions, state.momenta)
        return kinetic_energy(momentum, self.oscillator.mass) + float(
            self.oscillator.well(math.hypot(*position))
        )

    def energy(self, state: State) -> float:
        """The total energy, which is the value of the Hamiltonian.

        Parameters
        ----------
        state : State

        Returns
        -------
        float

        Examples
        --------
        >>> from mdlog import System
        >>> Coupled(System([1], "x^4"), LogOscillator(kT=1), g="x").energy(State([1], [0], 1, 2))
        3.0
        """
        weak = 0.0 if self.h is None else float(self.coupling(state.positions, 0, state.oscillator_position))
        return self.system_energy(state) + self.oscillator_energy(state) + weak

    def draw_state(self, energy: float, seed: int, *, near: State | ArrayLike | None = None) -> State:
        """A random start, uniform on the energy shell, by Metropolis moves.

        Parameters
        ----------
        energy : float
            The total energy, with the oscillator's.
        seed : int
            The same seed gives the same start.
        near : State or array_like, optional
            Where infinite barriers divide space, the start is in the region of these positions.

        Returns
        -------
        State

        Raises
        ------
        InputError
            If no start of this energy is found.

        Examples
        --------
        >>> from mdlog import System
        >>> model = Coupled(System([1], "x^4"), LogOscillator(kT=1), g="x")
        >>> round(model.energy(model.draw_state(5, seed=1)), 9)
        5.0
        """
        h = None if self.h is None else self._trees[0]
        places, momenta = smooth_shell.draw(self.region(near), self.kT, energy, seed, self.oscillator, h)
        count = self.degrees_of_freedom
        x, p, offset = places[:count], momenta[:count], places[count:]
        centre = self.coupling(x, p) if self.h is None else 0.0
        if not np.isfinite(centre).all():
            raise InputError(
                "coupling.g is not finite everywhere on the energy shell: give an explicit start"
            )
        return State(x, p, centre + offset, momenta[count:])

    def _stands_for_all(self, value: float) -> bool:
        return value == 0

    def _infinite_energy_hint(self) -> str:
        centre = ", and the oscillator off the singular well's centre" if self.oscillator.singular else ""
        return f"the coupling must be finite there{centre}"
