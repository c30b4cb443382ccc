"""Method I: particles, two walls and a log-oscillator that collide in one dimension."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.models.draws import box_shell
from mdlog.models.model import Kind, Model, Shapes, Thermostat
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State
from mdlog.wording import counted

# How a collision's partners are coded when they are not particles.
OSCILLATOR = -1
WALL = -2

WCA_RANGE = 2 ** (1 / 6)
# A WCA pair that starts with more than this many times max(kT, epsilon) counts as overlapping.
_OVERLAP_ENERGY = 300
# In kT. Further down, the squares of speeds underflow.
_LEAST_ENERGY = 1e-200
# In kT, in the singular well. Further down, the rounding of the energy leaves no size for the orbit.
_DEEPEST_ENERGY = -1e17
# The share of its terms by which two ways to compute the oscillator's energy may differ.
_ENERGY_ROUNDING = 1e-14


@dataclass(frozen=True, init=False)
class Box(Model):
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
        if particles is None:
            masses = checks.positive_list("box.masses", masses)
        else:
            masses = (1.0,) * checks.count("box.particles", particles, most=limits.MAX_PARTICLES)
        checks.set_frozen_fields(
            self,
            length=checks.positive("box.length", length),
            masses=masses,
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
    def kind(self) -> Kind:
        return Kind.RODS

    @property
    def shapes(self) -> Shapes:
        return Shapes((self.body_count,), ())

    @property
    def thermostats(self) -> tuple[Thermostat, ...]:
        return (self.oscillator.as_thermostat(),)

    @property
    def description(self) -> str:
        particles = counted(self.body_count, f"{'hard' if self.hard else 'WCA'} particle")
        well = ", singular well" * self.oscillator.singular
        return f"box of length {self.length:g}, {particles}{well}, kT = {self.kT:g}"

    @property
    def collides(self) -> bool:
        return True

    @property
    def has_negative_terms(self) -> bool:
        return self.oscillator.singular

    def body_name(self, index: int) -> str:
        return {OSCILLATOR: "the oscillator", WALL: "a wall"}.get(int(index), f"particle {index}")

    @property
    def kT(self) -> float:  # type: ignore[override]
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

    def pair_potential(self, distance: ArrayLike) -> Array:
        """The WCA energy 4ε(s² - s) + ε = ε(2s - 1)², s = (σ/r)⁶, within range. Zero for hard rods."""
        if self.hard:
            return np.zeros(np.shape(distance))
        with np.errstate(divide="ignore", over="ignore"):
            # Products, since the last bit of NumPy's power depends on its build.
            ratio = np.divide(self.sigma, distance)
            cube = ratio * ratio * ratio
            return self.epsilon * np.square(np.maximum(2 * cube * cube - 1, 0))

    def lineup(self, state: State) -> NDArray[np.int32]:
        """Who stands where, from left to right: WALL, particle numbers with OSCILLATOR among them, WALL."""
        order = state.positions.argsort(kind="stable")
        left = np.count_nonzero(state.positions < state.oscillator_position)
        return np.concatenate([[WALL], order[:left], [OSCILLATOR], order[left:], [WALL]]).astype(np.int32)

    def distances(self, state: State) -> Array:
        """The distances between neighbours in the lineup."""
        line = np.concatenate(
            [[-self.length / 2], state.positions, [state.oscillator_position, self.length / 2]]
        )
        line[1:-1].sort(kind="stable")
        return line[1:] - line[:-1]

    def system_energy(self, state: State) -> float:
        """The energy without any term that involves the oscillator."""
        apart = self.lineup(state) != OSCILLATOR
        pairs = self.pair_potential(self.distances(state))[apart[:-1] & apart[1:]]
        return self._kinetic_energy(state) + math.fsum(pairs.tolist())

    def oscillator_energy(self, state: State) -> float:
        """The oscillator's kinetic energy plus that of its well.

        The state's own `oscillator_energy` may come from another box, or from before a change. So it only
        chooses among the energies that the position and momentum allow, once they are rounded.
        """
        oscillator, stated = self.oscillator, state.oscillator_energy
        distance = abs(state.oscillator_position)
        kinetic = state.oscillator_momentum * state.oscillator_momentum / (2 * oscillator.mass)
        computed = kinetic + oscillator.well_at(distance)
        if stated is None or not oscillator.singular:
            return computed
        if math.isinf(state.oscillator_momentum):
            return stated
        # Either X or X/b may have underflowed.
        underflow = 2 * math.ulp(0) * max(oscillator.b, 1)
        least = kinetic + oscillator.well_at(max(distance - underflow, 0))
        most = kinetic + oscillator.well_at(distance + underflow)
        slack = _ENERGY_ROUNDING * (abs(most) + kinetic + self.kT * (1 + abs(math.log(oscillator.b))))
        if least - slack <= stated <= most + slack:
            return stated
        return computed if distance else most

    def energy(self, state: State) -> float:
        """The value of the Hamiltonian."""
        pairs = 0.0 if self.hard else math.fsum(self.pair_potential(self.distances(state)).tolist())
        return self._kinetic_energy(state) + self.oscillator_energy(state) + pairs

    def energy_rounding(self, state: State) -> float:
        """That of the pairs within range, whose distances are differences of rounded positions."""
        distances = self.distances(state)
        slack = np.minimum(np.spacing(self.length), distances / 2)
        return float(np.sum(self.pair_potential(distances - slack) - self.pair_potential(distances)))

    def _kinetic_energy(self, state: State) -> float:
        return math.fsum((state.momenta * state.momenta / (2 * np.array(self.masses))).tolist())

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
        if any(
            isinstance(each, np.ndarray) for each in (state.oscillator_position, state.oscillator_momentum)
        ):
            raise InputError("in a box, the oscillator's position and momentum are single numbers")
        if np.abs(state.momenta).max(initial=0) > limits.MAX_MAGNITUDE**2:
            raise InputError(f"initial.momenta must be below {limits.MAX_MAGNITUDE**2:g}: choose other units")
        self._check_places(state)
        self._check_oscillator_state(state)
        if self.oscillator.singular or self.oscillator_energy(state) >= _LEAST_ENERGY * self.kT:
            return
        moving = state.momenta.any() or state.oscillator_momentum or state.oscillator_position
        if moving and self.energy(state) < _LEAST_ENERGY * self.kT:
            raise InputError(f"the start's energy is below the limit of {_LEAST_ENERGY:g} kT, but not zero")

    def _check_places(self, state: State) -> None:
        half, distances = self.length / 2, self.distances(state)
        if min(distances[0], distances[-1]) <= 0:
            for body, centre in ((OSCILLATOR, state.oscillator_position), *enumerate(state.positions)):
                if abs(centre) >= half:
                    raise InputError(
                        f"{self.body_name(body)} starts at {centre:g}, outside the box ±{half:g}"
                    )
        if self.hard:
            least = np.full(len(distances), self.sigma)
            least[0] = least[-1] = self.wall_distance
            # Bodies in contact may seem to overlap by the rounding of their positions.
            overlaps = distances < least - np.minimum(4 * math.ulp(self.length), least / 2)
        else:
            overlaps = self.pair_potential(distances) > _OVERLAP_ENERGY * max(self.kT, self.epsilon)
        if overlaps.any():
            gap, lineup = int(overlaps.argmax()), self.lineup(state)
            raise InputError(
                f"{self.body_name(lineup[gap])} and {self.body_name(lineup[gap + 1])} overlap at the "
                f"start: they are {distances[gap]:.10g} apart, with sigma = {self.sigma:g}"
            )

    def _check_oscillator_state(self, state: State) -> None:
        oscillator, stated = self.oscillator, state.oscillator_energy
        kinetic = state.oscillator_momentum * state.oscillator_momentum / (2 * oscillator.mass)
        if math.isinf(state.oscillator_momentum) and (not oscillator.singular or state.oscillator_position):
            raise InputError("the oscillator's momentum can be infinite only at the singular well's centre")
        at_centre = state.oscillator_position == 0 and math.isfinite(state.oscillator_momentum)
        # A position that has underflowed comes with an energy far below zero, whatever box it is from.
        if oscillator.singular and at_centre and (stated is None or stated >= 0):
            raise InputError("the singular well is infinitely deep at 0: start the oscillator elsewhere")
        self._check_oscillator_energy("the oscillator's energy", self.oscillator_energy(state))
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
        if energy < _DEEPEST_ENERGY * self.kT:
            raise InputError(f"{name} is {energy / self.kT:g} kT, past the limit of {_DEEPEST_ENERGY:g} kT")

    def collision_rate(self, state: State) -> float:
        """A rough number of collisions per unit time, from kinetic theory, for planning a run's output."""
        count = len(self.masses)
        kT = self.kT if self.oscillator.singular else min(self.kT, self.energy(state) / (count + 1) * 2)
        kT = max(kT, 2 * self._kinetic_energy(state) / max(count, 1)) or self.kT
        masses = np.array(self.masses or (self.oscillator.mass,))
        speed = math.sqrt(kT / math.pi) * math.fsum((1 / np.sqrt(masses)).tolist()) / len(masses)
        left = int(np.count_nonzero(state.positions < state.oscillator_position))
        free = (self.length - (count + 1) * self.sigma) / 2
        return speed * max(left * (left + 1) + (count - left) * (count - left + 1), 1) / free
