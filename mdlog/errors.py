"""The errors and the warning that mdlog raises on purpose."""


class MdlogError(Exception):
    """Base of every error that mdlog raises on purpose."""


class InputError(MdlogError, ValueError):
    """A parameter, start, config or stored run that cannot be used. The message names the cause."""


class SimulationError(MdlogError, RuntimeError):
    """The dynamics cannot go on. The message gives the time and the cause."""


class MdlogWarning(UserWarning):
    """A run will go ahead, but may not do what was meant."""
