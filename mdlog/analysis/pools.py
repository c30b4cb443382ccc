"""Sorts the degrees of freedom of disks or spheres into pools: by compartment, by mass and by axis."""

import numpy as np
from numpy.typing import NDArray

from mdlog.analysis.per_kind.base import Pools
from mdlog.models.box import Box
from mdlog.models.box_parameters import AXES
from mdlog.models.spheres import compartments
from mdlog.models.state import State
from mdlog.theory.kept_momenta import kept_axes

# Up to so many masses are each a class. More are parted into so many ranges, evenly in ln m.
_MOST_CLASSES = 8


def pools(box: Box, state: State) -> Pools:
    """Particles in one compartment change places, so only their masses tell them apart."""
    masses, places = np.array(box.masses), compartments(box, state)
    kinds, kind_of = np.unique(places * _MOST_CLASSES + _mass_classes(masses), return_inverse=True)
    members, names = np.full((box.body_count, box.dimensions), -1), list[str]()
    for kind in range(len(kinds)):
        inside = kind_of == kind
        place, least, most = int(places[inside][0]), masses[inside].min(), masses[inside].max()
        mass = f" of mass {least:.3g}" + f" to {most:.3g}" * bool(most > least) if np.ptp(masses) else ""
        where = _place_name(box, place) if np.ptp(places) else ""
        alone = np.count_nonzero(places == place) == 1
        for axis in range(box.dimensions):
            if not (alone and axis in kept_axes(box)):
                members[inside, axis] = len(names)
                names.append(f"{box.particle_noun}s{mass}{where} along {AXES[axis]}")
    return Pools(members.ravel(), names)


def _mass_classes(masses: NDArray[np.float64]) -> NDArray[np.intp]:
    distinct, classes = np.unique(masses, return_inverse=True)
    if len(distinct) <= _MOST_CLASSES:
        return classes
    return np.searchsorted(np.geomspace(distinct[0], distinct[-1], _MOST_CLASSES + 1)[1:-1], masses)


def _place_name(box: Box, place: int) -> str:
    return f" on the {('left', 'right')[place]}" if len(box.planes) == 1 else f" in compartment {place}"
