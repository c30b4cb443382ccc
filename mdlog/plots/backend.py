"""Keeps an unusable MPLBACKEND, such as one inherited from a notebook, from stopping a plot.

Files are drawn without any backend. But Matplotlib refuses to be imported if it does not know the name.
"""

import os
import sys
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from mdlog.errors import MdlogWarning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_VARIABLE = "MPLBACKEND"


def import_matplotlib() -> None:
    """As `import matplotlib`, except that a backend it does not know is passed over."""
    if "matplotlib" in sys.modules or not os.environ.get(_VARIABLE):
        return
    wanted = os.environ.pop(_VARIABLE)
    try:
        import matplotlib
    finally:
        os.environ[_VARIABLE] = wanted
    with suppress(ValueError, RuntimeError):
        matplotlib.rcParams["backend"] = wanted


def pyplot_figure(**options: Any) -> "Figure":
    """A figure that belongs to pyplot, so that a notebook and `pyplot.show()` display it."""
    from matplotlib import pyplot

    try:
        return pyplot.figure(**options)
    # A backend is any module, and each toolkit has its own error for a missing display.
    except Exception as error:
        pyplot.switch_backend("agg")
        message = f"Matplotlib's backend does not work here ({error}), so figures can be saved but not shown"
        warnings.warn(message, MdlogWarning, stacklevel=4)
        return pyplot.figure(**options)


import_matplotlib()
