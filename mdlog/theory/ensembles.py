"""The canonical laws of a model, and the laws that its ergodic motion has at a finite energy."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.isolated import as_model
from mdlog.models.model import Model
from mdlog.models.state import State
from mdlog.models.system import System
from mdlog.theory.closed_forms import MaxwellLaw
from mdlog.theory.kinds import BY_KIND
from mdlog.theory.law import Law, Laws, MicrocanonicalLaws, laws_of
from mdlog.theory.per_kind.base import KindTheory, Start

__all__ = ["Laws", "exact_laws", "gibbs_laws", "microcanonical_laws", "position_laws", "region_key"]


def gibbs_laws(model: Model, start: Start | None = None) -> Laws:
    """The Gibbs and Maxwell laws at the model's kT.

    With WCA collisions, `system_energy` is the law of the kinetic part of E_S, which is nearly all of it
    unless the box is crowded.

    Parameters
    ----------
    model : Box, Coupled, NoseHoover or Nose
    start : State or array_like, optional
        Where infinite barriers divide a smooth model's space, the laws are those of the region that this
        can reach, and by default of the one that `draw_state` picks. Among disks or spheres, a State says
        how planes divide the particles, and what momentum each part keeps.

    Returns
    -------
    Laws

    Raises
    ------
    InputError
        If the model has no single kT, or its potential does not confine.

    Examples
    --------
    >>> from mdlog import Box, LogOscillator
    >>> gibbs_laws(Box(1484, particles=2, oscillator=LogOscillator(kT=15))).system_energy
    <Law on [0, inf] with mean 15>
    """
    speed = MaxwellLaw(_kT(model))
    return laws_of(_theory(model).gibbs_energy(model, start), speed)


def exact_laws(model: Model, energy: float, *, left: int = 0, start: Start | None = None) -> Laws:
    """The laws that an endless ergodic run has at a finite total energy.

    They are exact for hard rods and for Method II. They are approximate for WCA, which is taken as rods of
    an effective length, and for a coupling h, which is taken as weak. For the Nosé kinds they are Gibbs's.

    Parameters
    ----------
    model : Box, Coupled, NoseHoover or Nose
        With one thermostat.
    energy : float
        The total energy, with the oscillator's.
    left : int, default 0
        How many particles lie left of a box's oscillator. A State as the `start` says so instead.
    start : State or array_like, optional
        As for `gibbs_laws`.

    Returns
    -------
    Laws

    Raises
    ------
    InputError
        If the model has no thermostat or several, its potential does not confine, or the energy is too low.

    Examples
    --------
    >>> from mdlog import Box, LogOscillator
    >>> box = Box(1484, particles=8, collisions="hard", oscillator=LogOscillator(kT=1))
    >>> round(exact_laws(box, 5).system_energy.distance(gibbs_laws(box).system_energy), 3)
    0.265
    """
    kT, theory = _kT(model), _theory(model)
    scaled = checks.finite("energy", energy) / kT
    left = checks.count("left", left, most=theory.most_left(model))
    return theory.exact_laws(model, scaled, left, start) or gibbs_laws(model, start)


def position_laws(model: Model, start: Start | None = None) -> tuple[Law, ...]:
    """The canonical law of each coordinate of a smooth model.

    Parameters
    ----------
    model : Coupled, NoseHoover or Nose
    start : State or array_like, optional
        As for `gibbs_laws`.

    Returns
    -------
    tuple of Law
        That of a periodic coordinate is wrapped.

    Raises
    ------
    InputError
        If the model has no thermostat, or its potential does not confine.

    Examples
    --------
    >>> import math
    >>> from mdlog import NoseHoover, System
    >>> (law,) = position_laws(NoseHoover(System([1], "x", bounds=[0, math.inf]), kT=2))
    >>> round(law.mean, 3)
    2.0
    """
    _kT(model)
    return _theory(model).position_laws(model, start)


def microcanonical_laws(model: Model | System, start: State | Sequence[State]) -> MicrocanonicalLaws:
    """The laws of a system with no thermostat, on the part of the energy shell that a start can reach.

    Parameters
    ----------
    model : System or Box
    start : State or list of State
        For several, the laws are the mixture.

    Returns
    -------
    MicrocanonicalLaws

    Raises
    ------
    InputError
        If the model has a thermostat or WCA collisions, or its potential does not confine there.

    Examples
    --------
    >>> from mdlog import State, System
    >>> round(microcanonical_laws(System([1], "x^4"), State([0], [3])).temperature, 1)
    6.0
    """
    model, starts = as_model(model), list(start) if isinstance(start, Sequence) else [start]
    if model.thermostats:
        raise InputError("microcanonical_laws is for a model with no thermostat: use exact_laws")
    if not starts or not all(isinstance(each, State) for each in starts):
        raise InputError("the start must be a State, or a sequence of States")
    for each in starts:
        model.check_state(each)
    return _theory(model).microcanonical_laws(model, starts)


def region_key(model: Model, start: Start) -> Hashable:
    """Equal for two starts in the same region, and so with the same laws."""
    return BY_KIND[model.kind].region_key(model, start)


def _kT(model: Model) -> float:
    kT = as_model(model).kT
    if kT is None:
        raise InputError("a model with no thermostat has no kT and no canonical law: use microcanonical_laws")
    if any(each.kT != kT for each in as_model(model).thermostats):
        raise InputError("heat flows between oscillators of unequal kT, so there is no canonical law")
    return kT


def _theory(model: Model) -> KindTheory[Any]:
    if not model.body_count:
        raise InputError("a box with no particles has no system, and so no law of its energy or speed")
    return BY_KIND[model.kind]
