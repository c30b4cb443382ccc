"""The errors and the warning that mdlog raises on purpose."""


class MdlogError(Exception):
    """Base of every error that mdlog raises on purpose.

    Examples
    --------
    >>> issubclass(InputError, MdlogError), issubclass(SimulationError, MdlogError)
    (True, True)
    """


class InputError(MdlogError, ValueError):
    """A parameter, start, config or stored run that cannot be used. The message names the cause.

    Examples
    --------
    >>> import mdlog
    >>> mdlog.LogOscillator(kT=-1)
    Traceback (most recent call last):
        ...
    mdlog.errors.InputError: oscillator.kT must be positive, not -1
    """


class SimulationError(MdlogError, RuntimeError):
    """The dynamics cannot go on. The message gives the time and the cause.

    Examples
    --------
    >>> import mdlog
    >>> box, push = mdlog.Box(5, [1], collisions="hard"), mdlog.ramp(0, 5, right_wall=-5)
    >>> mdlog.Simulation(box, mdlog.State([0], [1]), protocol=push).run(time=5)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
        ...
    mdlog.errors.SimulationError: stopped at time ...: the piston would crush the particles at time 4, ...
    """


class MdlogWarning(UserWarning):
    """A run will go ahead, but may not do what was meant.

    Examples
    --------
    >>> import warnings, mdlog
    >>> box = mdlog.Box(30, particles=8, oscillator=mdlog.LogOscillator(kT=1), collisions="hard")
    >>> with warnings.catch_warnings(action="error", category=mdlog.MdlogWarning):  # doctest: +ELLIPSIS
    ...     mdlog.Simulation(box, box.draw_state(energy=2)).run(time=1)
    Traceback (most recent call last):
        ...
    mdlog.errors.MdlogWarning: this set-up cannot give Gibbs: E = 2 kT is too little for 8 particles ...
    """
