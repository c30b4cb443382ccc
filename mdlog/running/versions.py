"""The software and hardware that can change the last bits of a run, and so, through chaos, its orbit."""

import math
import os
import platform
import sys
import zlib
from collections.abc import Mapping
from contextlib import suppress
from functools import cache

import numpy as np

from mdlog.engines.integrators import integrator_of
from mdlog.engines.settings import Settings
from mdlog.models.model import Model
from mdlog.version import __version__

# These matter only to how a start is drawn. A stored run keeps its starts, so its resume can ignore them.
DRAWING_ONLY = ("NumPy",)
# The rounding is probed at the multiples of 1 / _PROBE_DIVISOR, a prime, so that few of them are exact.
_PROBES, _PROBE_DIVISOR = 4000, 997


def versions(model: Model, settings: Settings | None = None) -> dict[str, str]:
    """What the bits of a run depend on, beside its config. By default, with its usual integrator."""
    found = {"mdlog": __version__, "C maths library": _maths_library(), "NumPy": np.__version__}
    found["rounding of the maths library"] = _rounding_checksum()
    return found | _compiler() if integrator_of(model, settings or Settings()).compiled else found


def differences(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """A phrase for each entry that has changed. One that either side did not record cannot be compared.

    >>> differences({"mdlog": "0.1.0", "NumPy": "2.0.2"}, {"NumPy": "2.4.0", "SymPy": "1.14.0"})
    ['NumPy (2.0.2, now 2.4.0)']
    """
    return [f"{name} ({old}, now {now[name]})" for name, old in then.items() if now.get(name, old) != old]


@cache
def _maths_library() -> str:
    """It comes with the C library, or else with the operating system."""
    library = None
    with suppress(AttributeError, ValueError, OSError):
        library = os.confstr("CS_GNU_LIBC_VERSION")
    # The release of Linux is that of its kernel, which has no part in this.
    release = "" if sys.platform == "linux" else platform.mac_ver()[0] or platform.version()
    return f"{library or f'{platform.system()} {release}'.strip()} on {platform.machine()}"


@cache
def _rounding_checksum() -> str:
    """One library can round in several ways: glibc picks its code by the processor's fused multiply-add."""
    functions = (math.exp, math.expm1, math.log, math.log1p, math.erfc)
    values = [function(step / _PROBE_DIVISOR) for function in functions for step in range(1, _PROBES)]
    return f"{zlib.crc32(np.array(values).tobytes()):08x}"


def _compiler() -> dict[str, str]:
    import llvmlite.binding
    import sympy

    from mdlog.engines.smooth.compiler.machine import host

    return {
        "SymPy": sympy.__version__,
        "llvmlite": llvmlite.__version__,
        "LLVM": ".".join(map(str, llvmlite.binding.llvm_version_info)),
        "fused multiply-add": "yes" if host().fused else "no",
    }
