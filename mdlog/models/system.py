"""A system with the user's own potential."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import checks, coordinates, limits
from mdlog.models.draws import smooth_shell
from mdlog.models.formulas.expression import Expression, evaluate_at
from mdlog.models.formulas.parser import Constants, formula_text, parse
from mdlog.models.regions.region import default_region, partition_of, region_around
from mdlog.models.state import State, positions_of

MAX_DEGREES_OF_FREEDOM = 200


@dataclass(frozen=True, init=False)
class System:
    """Your own system: H_S = Σ p²/2m + U, with the potential U as a formula.

    Alone it runs at constant energy. `Coupled`, `NoseHoover` and `Nose` give it a thermostat. Units are your
    own, with Boltzmann's constant equal to 1.

    Parameters
    ----------
    masses : list of float
        One for each coordinate, of which there can be 200.
    potential : str
        The energy U, as a formula in `x`, or in `x1`, `x2`, ... It may hold sums over `x[i]`.
    constants : dict, optional
        Numbers, by the names that formulas can use for them.
    bounds : array_like, optional
        Hard walls: one `[low, high]` for all the coordinates, or one for each. By default there are none.
    periods : float or list of float, optional
        For coordinates that are angles: one period for all, or one for each with 0 for none.
    count : int or str, optional
        The number of coordinates, for which `masses` is repeated. It may be a formula of the constants.

    Raises
    ------
    InputError
        If the formula cannot be read or lacks the given periods, or a value is out of range.

    Examples
    --------
    >>> System([1], "k * x^4 / 4", constants={"k": 2}).energy(State([1], [2]))
    2.5
    >>> System([1, 2], "sum(x[i]^2, i, 1, n)", {"n": 4}, count="n").masses
    (1.0, 2.0, 1.0, 2.0)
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
        count: int | str | None = None,
    ) -> None:
        if count is not None:
            masses = coordinates.repeated_masses(masses, count, Constants(constants), MAX_DEGREES_OF_FREEDOM)
        checks.set_frozen_fields(
            self,
            masses=checks.positive_list("system.masses", masses),
            potential=formula_text("system.potential", potential),
            constants=Constants(constants),
        )
        checks.count("the number of system.masses", len(self.masses), 1, MAX_DEGREES_OF_FREEDOM)
        for mass in self.masses:
            moderate("system.masses", mass)
        _ = self.tree
        checks.set_frozen_fields(
            self, bounds=coordinates.checked_bounds(bounds, len(self.masses), self.constants)
        )
        checks.set_frozen_fields(
            self, periods=coordinates.checked_periods(periods, self.bounds, self.constants)
        )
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
        """Bring each periodic coordinate into [-period/2, period/2).

        Parameters
        ----------
        positions : array_like
            The last axis runs over the coordinates.

        Returns
        -------
        ndarray
            A copy, of the same shape.

        Examples
        --------
        >>> System([1], "cos(pi * x)", periods=2).wrap([[0.5], [1.0], [-4.25]]).ravel()
        array([ 0.5 , -1.  , -0.25])
        """
        wrapped = with_last_axis("positions", positions, len(self.masses)).copy()
        if any(self.periods):
            periods = np.where(self.periods, self.periods, np.inf)
            # Every step is exact, so rounding cannot leave a value outside the range.
            np.fmod(wrapped, periods, out=wrapped, where=np.abs(wrapped) > periods)
            np.subtract(wrapped, periods, out=wrapped, where=wrapped >= periods / 2)
            np.add(wrapped, periods, out=wrapped, where=wrapped < -periods / 2)
        return wrapped

    def check_positions(self, positions: ArrayLike) -> None:
        """Raise InputError unless these are within the bounds, at a finite U.

        :meta private:
        """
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
    def tree(self) -> Expression:
        """The parsed potential.

        :meta private:
        """
        return parse("system.potential", self.potential, {"x": len(self.masses)}, self.constants)

    def potential_energy(self, positions: ArrayLike) -> Array:
        """The potential energy U.

        Parameters
        ----------
        positions : array_like
            The last axis runs over the coordinates.

        Returns
        -------
        ndarray
            Without that axis.

        Raises
        ------
        InputError
            If the last axis has another length.

        Examples
        --------
        >>> System([1], "x^4 / 2").potential_energy([[1.0], [2.0]])
        array([0.5, 8. ])
        """
        return evaluate_at(self.tree, x=with_last_axis("positions", positions, len(self.masses)))

    def energy(self, state: State) -> float:
        """The kinetic plus the potential energy.

        Parameters
        ----------
        state : State

        Returns
        -------
        float

        Examples
        --------
        >>> System([2], "x^2").energy(State([3], [2]))
        10.0
        """
        return kinetic_energy(state.momenta, self.masses) + float(self.potential_energy(state.positions))

    def draw_state(self, energy: float, seed: int, *, near: State | ArrayLike | None = None) -> State:
        """A random start for a run with no thermostat, uniform on the shell H_S = energy.

        Parameters
        ----------
        energy : float
            The system's energy.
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
        >>> system = System([1, 2], "x1^2 + x2^4")
        >>> round(system.energy(system.draw_state(3, seed=1)), 12)
        3.0
        """
        energy, partition = checks.finite("initial.energy", energy), partition_of(self, (self.tree,))
        # With no kT, the searches go by the energy for each coordinate above the first low point.
        low = next(iter(partition.candidates.values()), None)
        spare = energy if low is None else energy - float(self.potential_energy(low))
        scale = abs(spare or energy or 1.0) / len(self.masses)
        region = (
            default_region(partition, scale) if near is None else region_around(partition, positions_of(near))
        )
        return State(*smooth_shell.draw(region, scale, energy, seed), (), ())


def moderate(name: str, value: object) -> float:
    return checks.moderate(name, value, limits.MAX_SMOOTH_MAGNITUDE)


def kinetic_energy(momenta: ArrayLike, masses: ArrayLike) -> float:
    with np.errstate(over="ignore"):
        return float(np.sum(np.square(momenta) / masses) / 2)


def with_last_axis(name: str, values: ArrayLike, size: int) -> Array:
    array = np.asarray(values, dtype=float)
    if array.ndim and array.shape[-1] != size:
        raise InputError(f"the last axis of {name} must have length {size}, not {array.shape[-1]}")
    return array if array.ndim else np.full(size, array)
