"""The steps of a ramp and of a cycle."""

from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.models.step import Step


def ramp(
    start: float,
    end: float,
    *,
    left_wall: float | None = None,
    right_wall: float | None = None,
    kT: tuple[float, float] | None = None,
    oscillator: int = 0,
    steps: int = 100,
) -> list[Step]:
    """The protocol that changes a model evenly between two times.

    Parameters
    ----------
    start, end : float
        Absolute times.
    left_wall, right_wall : float, optional
        The distance by which that wall moves to the right. It stops at the `end`.
    kT : (float, float), optional
        A first and a last temperature.
    oscillator : int, default 0
        Whose kT is meant, if there are several.
    steps : int, default 100
        In how many equal steps kT changes. Each is in the middle of its share of the time, so that the
        opposite ramp is this one's time reverse.

    Returns
    -------
    list of Step
        For a Simulation's `protocol`. Lists can be added up.

    Raises
    ------
    InputError
        If it changes nothing, or does not end after it starts.

    Examples
    --------
    >>> [(step.time, step.right_wall_velocity) for step in ramp(0, 10, right_wall=-5)]
    [(0.0, -0.5), (10.0, 0.0)]
    >>> [(step.time, step.kT) for step in ramp(0, 4, kT=(1, 2), steps=2)]
    [(0.0, 1.0), (1.0, 1.5), (3.0, 2.0)]
    """
    start, end = checks.finite("a ramp's start", start), checks.finite("a ramp's end", end)
    if end <= start:
        raise InputError(f"a ramp must end after it starts, not at {end:g} from {start:g}")
    distances = {"left_wall": left_wall, "right_wall": right_wall}
    velocities = {
        f"{name}_velocity": checks.finite(name, distance) / (end - start)
        for name, distance in distances.items()
        if distance is not None
    }
    if not velocities and kT is None:
        raise InputError("a ramp needs something to change: left_wall, right_wall or kT")
    protocol = [] if kT is None else _kT_steps(start, end, _two_temperatures(kT), oscillator, steps)
    if velocities:
        stopped = dict.fromkeys(velocities, 0.0)
        protocol = [Step(start, **velocities, oscillator=0), *protocol, Step(end, **stopped, oscillator=0)]
    return protocol


def cycle(
    start: float,
    period: float,
    *,
    cycles: int = 1,
    left_wall: float | None = None,
    right_wall: float | None = None,
    kT: tuple[float, float] | None = None,
    oscillator: int = 0,
    steps: int = 100,
) -> list[Step]:
    """A `ramp` in the first half of each period, and its opposite in the second.

    For a cycle of another shape, add up the lists of several ramps.

    Parameters
    ----------
    start : float
        An absolute time.
    period : float
        The time there and back.
    cycles : int, default 1
        How many periods.
    left_wall, right_wall : float, optional
        The distance by which that wall moves to the right, before it comes back.
    kT : (float, float), optional
        The temperature at the start of a period, and at its middle.
    oscillator : int, default 0
        Whose kT is meant, if there are several.
    steps : int, default 100
        In how many equal steps kT changes, each way.

    Returns
    -------
    list of Step
        For a Simulation's `protocol`.

    Raises
    ------
    InputError
        If it changes nothing, or would have over 100,000 steps.

    Examples
    --------
    >>> [(step.time, step.right_wall_velocity) for step in cycle(0, 4, right_wall=-1)]
    [(0.0, -0.5), (2.0, 0.0), (2.0, 0.5), (4.0, 0.0)]
    """
    start, period = checks.finite("a cycle's start", start), checks.positive("a cycle's period", period)
    temperatures = None if kT is None else _two_temperatures(kT)
    protocol: list[Step] = []
    for half in range(2 * checks.count("cycles", cycles, 1)):
        sign = -1 if half % 2 else 1
        protocol += ramp(
            start + period * half / 2,
            start + period * (half + 1) / 2,
            left_wall=None if left_wall is None else sign * checks.finite("left_wall", left_wall),
            right_wall=None if right_wall is None else sign * checks.finite("right_wall", right_wall),
            kT=temperatures and (temperatures[half % 2], temperatures[1 - half % 2]),
            oscillator=oscillator,
            steps=steps,
        )
        if len(protocol) / (half + 1) * 2 * cycles > limits.MAX_PROTOCOL_STEPS:
            raise InputError(f"a protocol has at most {limits.MAX_PROTOCOL_STEPS:,} steps: take fewer cycles")
    return protocol


def _two_temperatures(kT: object) -> tuple[float, float]:
    values = checks.positive_list("kT", kT)
    if len(values) != 2:
        raise InputError(f"kT must be a first and a last value, such as (1, 2), not {kT!r}")
    return values[0], values[1]


def _kT_steps(start: float, end: float, kT: tuple[float, float], oscillator: int, steps: int) -> list[Step]:
    steps = checks.count("steps", steps, 1, limits.MAX_PROTOCOL_STEPS)
    first, last = kT
    times = [start, *(start + (end - start) * (index + 0.5) / steps for index in range(steps))]
    values = [*(first + (last - first) * index / steps for index in range(steps)), last]
    return [Step(time, kT=value, oscillator=oscillator) for time, value in zip(times, values, strict=True)]
