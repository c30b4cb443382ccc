"""Brings what an earlier format stored up to the present one, in memory. See docs/run-directory.md."""

import math
from collections.abc import Callable

import numpy as np

from mdlog.engines.base import Histogram, Snapshot
from mdlog.errors import InputError
from mdlog.models.model import Model
from mdlog.storage import upgrade_rods, upgrade_smooth
from mdlog.storage.archive import Arrays, nested, under
from mdlog.storage.histogram_stacks import stack_histograms
from mdlog.version import __version__

FORMAT_VERSION = 2


class NewerFormatError(InputError):
    """A later mdlog wrote this. It is no damage, so nothing may be skipped or replaced because of it."""


def check_format(version: object, what: object) -> int:
    """Raise ValueError if it is no format's number, and NewerFormatError if that format is yet to come."""
    if type(version) is not int or version < 1:
        raise ValueError(f"its format_version is {version!r}")
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{what} was written by a newer mdlog, in format {version}. This is mdlog {__version__}, "
            f"which reads up to format {FORMAT_VERSION}: upgrade it"
        )
    return version


def upgraded(members: Arrays, version: int) -> Arrays:
    """A checkpoint's members. Raise KeyError, TypeError or ValueError if they are not of that format."""
    for each in range(version, FORMAT_VERSION):
        members = STEPS[each](members)
    return members


def upgraded_snapshot(snapshot: Snapshot, version: int, model: Model) -> Snapshot:
    """For a pickle, which holds the engine's members alone. Of the states, only the shapes are needed."""
    shapes = {name: np.empty((0, *shape)) for name, shape in model.shapes._asdict().items()}
    return under("engine", upgraded(nested("engine", snapshot) | nested("states", shapes), version))


def _from_format_1(members: Arrays) -> Arrays:
    """Format 1 had four members for each histogram, and the engines' own structs."""
    snapshot, parts = under("engine", members), under("histograms", members)
    # It is empty if the engine has not moved.
    if "state" in snapshot:
        sizes = (
            math.prod(members[f"states/{name}"].shape[1:]) for name in ("positions", "oscillator_position")
        )
        snapshot = upgrade_smooth.from_format_1(snapshot, *sizes)
    elif snapshot:
        snapshot = upgrade_rods.from_format_1(snapshot)
    names = dict.fromkeys(name.partition("/")[0] for name in parts)
    found = {name: under(name, parts) for name in names}
    histograms = stack_histograms(
        {
            name: Histogram(each["edges"], each["counts"], each["sums"], each["squares"])
            for name, each in found.items()
        }
    )
    others = {name: each for name, each in members.items() if not name.startswith(("engine/", "histograms/"))}
    return others | nested("engine", snapshot) | nested("histograms", histograms)


# From the members of each format to those of the next. A step must allow for absent members.
STEPS: dict[int, Callable[[Arrays], Arrays]] = {1: _from_format_1}
