"""Method I: particles, two walls and a log-oscillator that collide in one dimension."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdlog.errors import InputError
from mdlog.models import box_shell, checks, limits
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State

# How a collision's partners are coded when they are not particles.
OSCILLATOR = -1
WALL = -2

WCA_RANGE = 2 ** (1 / 6)
# A WCA pair that starts with more than this many times max(kT, epsilon) counts as overlapping.
_OVERLAP_ENERGY = 300
# In kT. Further down, the squares of speeds underflow.
_LEAST_ENERGY = 1e-200


@dataclass(frozen=True, init=False)
class Box:
    """The box [-length/2, length/2], with the oscillator's well at its centre.

    Give `masses`, or `particles` for that many unit masses. `collisions` is "wca" or "hard".

    >>> box = Box(length=1484, masses=[1, 1], oscillator=LogOscillator(kT=15))
    >>> round(box.energy(box.draw_state(energy=75, seed=1)), 9)
    75.0
    """

    length: float
    masses: tuple[float, ...]
    oscillator: LogOscillator
    collisions: str
    sigma: float
    epsilon: float

    def __init__(
        self,
        length: float,
        masses: ArrayLike | None = None,
        *,
        oscillator: LogOscillator,
        particles: int | None = None,
        collisions: str = "wca",
        sigma: float = 1.0,
        epsilon: float = 1.0,
    ) -> None:
        if (masses is None) == (particles is None):
            raise InputError("a box takes either box.masses (a list) or box.particles (a count)")
        if not isinstance(oscillator, LogOscillator):
            raise InputError(f"oscillator must be a LogOscillator, not {oscillator!r}")
        if particles is not None:
            masses = (1.0,) * checks.count("box.particles", particles, most=limits.MAX_PARTICLES)
        checks.settle(
            self,
            length=checks.positive("box.length", length),
            masses=checks.positive_list("box.masses", masses),
            oscillator=oscillator,
            collisions=checks.choice("box.collisions", collisions, ("wca", "hard")),
            sigma=checks.positive("box.sigma", sigma),
            epsilon=checks.positive("box.epsilon", epsilon),
        )
        self._check_supported()

    def _check_supported(self) -> None:
        oscillator = self.oscillator
        bodies = checks.count("the number of particles", len(self.masses), most=limits.MAX_PARTICLES) + 1
        if oscillator.dimensions != 1:
            raise InputError("a box is one-dimensional, so oscillator.dimensions must be 1")
        if oscillator.singular and not self.hard:
            raise InputError(
                'the singular well needs box.collisions = "hard": a soft encounter cannot be integrated '
                "through X = 0, where the force is infinite"
            )
        # A free length at the level of rounding would mean endless collisions.
        if self.length <= bodies * self.sigma * (1 + 1e-9):
            raise InputError(
                f"{bodies} rods of length sigma = {self.sigma:g} (the particles and the oscillator) "
                f"fill a box of length {self.length:g}"
            )
        if self.length > limits.MAX_BOX_LENGTH * self.sigma:
            raise InputError(
                f"box.length = {self.length:g} is past the limit of {limits.MAX_BOX_LENGTH:g} sigma, where "
                "positions no longer resolve a body (with L = 10 exp(E/kT), that is E = 32 kT)"
            )
        sizes = [("box.masses", bound(self.masses, default=1.0)) for bound in (min, max)]
        sizes += [(f"box.{name}", getattr(self, name)) for name in ("sigma", "epsilon")]
        sizes += [(f"oscillator.{name}", getattr(oscillator, name)) for name in ("kT", "mass", "b")]
        for name, size in sizes:
            checks.moderate(name, size)

    @property
    def kT(self) -> float:
        return self.oscillator.kT

    @property
    def hard(self) -> bool:
        return self.collisions == "hard"

    @property
    def contact_distance(self) -> float:
        """The distance between two centres at which a collision begins."""
        return self.sigma if self.hard else WCA_RANGE * self.sigma

    @property
    def wall_distance(self) -> float:
        """The distance from a centre to a wall at which a collision begins."""
        return self.sigma / 2 if self.hard else WCA_RANGE * self.sigma

    def pair_potential(self, distance: ArrayLike) -> NDArray[np.float64]:
        """The WCA energy 4ε(s² - s) + ε = ε(2s - 1)², s = (σ/r)⁶, within range. Zero for hard rods."""
        if self.hard:
            return np.zeros(np.shape(distance))
        with np.errstate(divide="ignore", over="ignore"):
            return self.epsilon * np.maximum(2 * np.divide(self.sigma, distance) ** 6 - 1, 0) ** 2

    def lineup(self, state: State) -> NDArray[np.int32]:
        """Who stands where, from left to right: WALL, particle numbers with OSCILLATOR among them, WALL."""
        order = np.argsort(state.positions, kind="stable")
        left = np.count_nonzero(state.positions < state.oscillator_position)
        return np.concatenate([[WALL], order[:left], [OSCILLATOR], order[left:], [WALL]]).astype(np.int32)

    def distances(self, state: State) -> NDArray[np.float64]:
        """The distances between neighbours in the lineup."""
        centres = np.sort(np.append(state.positions, state.oscillator_position))
        return np.diff(centres, prepend=-self.length / 2, append=self.length / 2)

    def system_energy(self, state: State) -> float:
        """The energy without any term that involves the oscillator."""
        apart = self.lineup(state) != OSCILLATOR
        pairs = self.pair_potential(self.distances(state))[apart[:-1] & apart[1:]]
        return self._kinetic_energy(state) + math.fsum(pairs)

    def oscillator_energy(self, state: State) -> float:
        """The oscillator's kinetic energy plus that of its well."""
        if state.oscillator_energy is not None:
            return state.oscillator_energy
        kinetic = state.oscillator_momentum * state.oscillator_momentum / (2 * self.oscillator.mass)
        return kinetic + float(self.oscillator.well(state.oscillator_position))

    def energy(self, state: State) -> float:
        """The value of the Hamiltonian."""
        pairs = math.fsum(self.pair_potential(self.distances(state)))
        return self._kinetic_energy(state) + self.oscillator_energy(state) + pairs

    def _kinetic_energy(self, state: State) -> float:
        return math.fsum(state.momenta**2 / (2 * np.array(self.masses)))

    def draw_state(self, energy: float, seed: int, *, left: int = 0, cold: bool = False) -> State:
        """A uniform draw from the energy shell, with the first `left` particles left of the oscillator.

        A `cold` start is far from equilibrium instead: the particles have a hundredth of their thermal
        energy and the oscillator has the rest.
        """
        energy = checks.finite("initial.energy", energy)
        left = checks.count("initial.left", left)
        if left > len(self.masses):
            raise InputError(f"initial.left = {left}, but the box has {len(self.masses)} particles")
        if energy <= 0 and not self.oscillator.singular:
            raise InputError(f"initial.energy must be positive in the truncated well, not {energy:g}")
        self._check_oscillator_energy("initial.energy", energy)
        random = np.random.default_rng(checks.random_seed("initial.seed", seed))
        draw = box_shell.draw_cold if cold else box_shell.draw_uniform
        return draw(self, energy, left, random)

    def check_state(self, state: State) -> None:
        """Raise InputError unless a run can start from this state."""
        if len(state.positions) != len(self.masses):
            raise InputError(
                f"the box has {len(self.masses)} particles but the start has {len(state.positions)} positions"
            )
        if np.ndim(state.oscillator_position) or np.ndim(state.oscillator_momentum):
            raise InputError("in a box, the oscillator's position and momentum are single numbers")
        if np.abs(state.momenta).max(initial=0) > limits.MAX_MAGNITUDE**2:
            raise InputError(f"initial.momenta must be below {limits.MAX_MAGNITUDE**2:g}: choose other units")
        self._check_places(state)
        self._check_oscillator_state(state)
        moving = state.momenta.any() or state.oscillator_momentum or state.oscillator_position
        if moving and not self.oscillator.singular and self.energy(state) < _LEAST_ENERGY * self.kT:
            raise InputError(f"the start's energy is below the limit of {_LEAST_ENERGY:g} kT, but not zero")

    def _check_places(self, state: State) -> None:
        lineup = self.lineup(state)
        for body, centre in ((OSCILLATOR, state.oscillator_position), *enumerate(state.positions.tolist())):
            if abs(centre) >= self.length / 2:
                raise InputError(f"{_name(body)} starts at {centre:g}, outside the box ±{self.length / 2:g}")
        distances = self.distances(state)
        if self.hard:
            least = np.full(len(distances), self.sigma)
            least[[0, -1]] = self.wall_distance
            # Bodies in contact may seem to overlap by the rounding of their positions.
            overlaps = distances < least - np.minimum(4 * np.spacing(self.length), least / 2)
        else:
            overlaps = self.pair_potential(distances) > _OVERLAP_ENERGY * max(self.kT, self.epsilon)
        if overlaps.any():
            gap = int(overlaps.argmax())
            raise InputError(
                f"{_name(lineup[gap])} and {_name(lineup[gap + 1])} overlap at the start: they are "
                f"{distances[gap]:.10g} apart, with sigma = {self.sigma:g}"
            )

    def _check_oscillator_state(self, state: State) -> None:
        oscillator, stated = self.oscillator, state.oscillator_energy
        kinetic = state.oscillator_momentum * state.oscillator_momentum / (2 * oscillator.mass)
        if stated is not None and not oscillator.singular:
            raise InputError("initial.oscillator_energy is only for the singular well")
        if oscillator.singular and stated is None and state.oscillator_position == 0:
            raise InputError("the singular well is infinitely deep at 0: start the oscillator elsewhere")
        self._check_oscillator_energy("the oscillator's energy", self.oscillator_energy(state))
        if stated is not None:
            reach = oscillator.b * math.exp((stated - kinetic) / self.kT)
            if not math.isclose(abs(state.oscillator_position), reach, rel_tol=1e-9, abs_tol=1e-290):
                raise InputError("initial.oscillator_energy disagrees with its position and momentum")
        if oscillator.singular and limits.MAX_SINGULAR_KINETIC_ENERGY * self.kT < kinetic < math.inf:
            raise InputError(
                f"the oscillator's kinetic energy is {kinetic / self.kT:g} kT, past the singular well's "
                f"limit of {limits.MAX_SINGULAR_KINETIC_ENERGY:g} kT"
            )

    def _check_oscillator_energy(self, name: str, energy: float) -> None:
        if energy > limits.MAX_OSCILLATOR_ENERGY * self.kT:
            raise InputError(
                f"{name} is {energy / self.kT:g} kT, past the limit of {limits.MAX_OSCILLATOR_ENERGY:g} kT"
            )

    def collision_rate(self, state: State) -> float:
        """A rough number of collisions per unit time, from kinetic theory, for planning a run's output."""
        count = len(self.masses)
        kT = self.kT if self.oscillator.singular else min(self.kT, self.energy(state) / (count + 1) * 2)
        kT = max(kT, 2 * self._kinetic_energy(state) / max(count, 1)) or self.kT
        masses = np.array(self.masses or (self.oscillator.mass,))
        speed = math.sqrt(kT / math.pi) * float(np.mean(masses**-0.5))
        left = int(np.count_nonzero(state.positions < state.oscillator_position))
        free = (self.length - (count + 1) * self.sigma) / 2
        return speed * max(left * (left + 1) + (count - left) * (count - left + 1), 1) / free


def _name(body: int) -> str:
    return {OSCILLATOR: "the oscillator", WALL: "a wall"}.get(int(body), f"particle {body}")
