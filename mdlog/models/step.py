"""One step of a protocol."""

from dataclasses import KW_ONLY, dataclass

from mdlog.errors import InputError
from mdlog.models import checks


@dataclass(frozen=True)
class Step:
    """One step of a protocol: at a given time, set a wall's velocity or a thermostat's kT.

    A value holds until it is set again. A step leaves positions and momenta alone.

    Parameters
    ----------
    time : float
        An absolute time.
    left_wall_velocity, right_wall_velocity : float, optional
        Of a box's walls across x, as length per unit time. Positive is to the right for both.
    kT : float, optional
        The new temperature, which is an energy.
    oscillator : int, default 0
        Whose kT is meant, if there are several.

    Raises
    ------
    InputError
        If it sets nothing, or a value is out of range.

    Examples
    --------
    >>> Step(2.0, right_wall_velocity=-0.5).right_wall_velocity
    -0.5
    """

    time: float
    _: KW_ONLY
    left_wall_velocity: float | None = None
    right_wall_velocity: float | None = None
    kT: float | None = None
    oscillator: int = 0

    def __post_init__(self) -> None:
        checks.set_frozen_fields(
            self,
            time=checks.finite("protocol.time", self.time),
            oscillator=checks.count("protocol.oscillator", self.oscillator),
        )
        for name in ("left_wall_velocity", "right_wall_velocity"):
            if (velocity := getattr(self, name)) is not None:
                checks.set_frozen_fields(self, **{name: checks.finite(f"protocol.{name}", velocity)})
        if self.kT is not None:
            checks.set_frozen_fields(self, kT=checks.positive("protocol.kT", self.kT))
        elif not self.moves_walls:
            raise InputError(
                f"the protocol's step at time {self.time:g} sets nothing: give it left_wall_velocity, "
                "right_wall_velocity or kT"
            )
        elif self.oscillator:
            raise InputError("protocol.oscillator says whose kT is set, so it needs protocol.kT beside it")

    @property
    def moves_walls(self) -> bool:
        """Whether it sets the velocity of a wall.

        :meta private:
        """
        return self.left_wall_velocity is not None or self.right_wall_velocity is not None
