"""Oscillators in a box that have given or taken more heat than they can. NumPy only, and quick.

A log-oscillator keeps its kT only while its orbit is far wider than its core b, if it is truncated, and far
narrower than the gaps between its neighbours.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mdlog.analysis.stretch import samples_after, shell_energies
from mdlog.arrays import Array
from mdlog.models.box import WALL, Box
from mdlog.models.oscillator import LogOscillator
from mdlog.models.spheres import plane_order
from mdlog.models.state import State
from mdlog.running.record import Record
from mdlog.storage.pieces import pieces
from mdlog.theory.compartment import compartments_of
from mdlog.theory.kept_momenta import occupancies

RUN_DRY, SWOLLEN = "an oscillator has run dry", "an oscillator has swollen"

# The end of a run is this share of its length, of which so many samples are read at most.
_LATE_SHARE, _MOST_ROWS = 0.25, 256
# In kT. Below the first, a truncated oscillator is a tenth colder than its kT, and above the second within
# a thousandth of it.
_DRY_ENERGY, _AMPLE_ENERGY = 2, 6
# An orbit matters once it reaches over this share of the mean gap beside it, for a tenth of the time.
_SWOLLEN_REACH, _SWOLLEN_QUANTILE = 0.5, 0.9
# In kT. No orbit that the engine takes is wider, and the exponential stays finite.
_MOST_HEIGHT = 300


class Exhaustion(NamedTuple):
    """In a few fixed words, in a sentence without its full stop, and what to do."""

    cause: str
    reason: str
    advice: str

    def __str__(self) -> str:
        return f"{self.reason}. {self.advice}"


def exhaustions(box: Box, record: Record, gaps: Callable[[Box, State], Iterable[float]]) -> list[Exhaustion]:
    """At the run's end, when this is its box. `gaps` gives the room that each oscillator has.

    A lone oscillator that nothing drove has none: its set-up says all, in advance.
    """
    count = len(record.model.thermostats)
    driven = record.driven_until > -math.inf or record.energy.work.any()
    if not record.model.body_count or not record.duration or count < (1 if driven else 2):
        return []
    energies, coldest = _late_energies(record, box), min(each.kT for each in box.oscillators)
    # At one kT they are one bath, in which any that has energy to give makes up for the others.
    truncated_bath = coldest == box.kT and not any(each.singular for each in box.oscillators)
    spare = float(np.median(shell_energies(record))) / coldest - box.degrees_of_freedom / 2
    all_dry = truncated_bath and spare < _DRY_ENERGY * box.oscillators[0].dimensions
    found = []
    for index, gap in enumerate(gaps(box, record.states[0])):
        oscillator, name = box.oscillators[index], box.body_name(box.oscillator_codes[index])
        heights = energies[:, index] / oscillator.kT
        if box.ball:
            found += _confined(oscillator, float(np.median(heights)), gap)
        # At one kT, a truncated oscillator is planned to be as wide as its box allows.
        if oscillator.singular or oscillator.kT != box.kT:
            found += _swollen(name, oscillator, float(np.quantile(heights, _SWOLLEN_QUANTILE)), gap)
        if not oscillator.singular and (oscillator.kT > coldest or all_dry):
            found += _dry(name, oscillator, float(np.median(heights)), coldest)
    return found


def _late_energies(record: Record, box: Box) -> Array:
    """[row, oscillator]: in the late samples that no driving follows, and in the last states."""
    late = samples_after(record, max(record.driven_until, record.time - _LATE_SHARE * record.duration))
    parts = [piece["oscillator_energy"].copy() for piece in pieces(late[:: len(late) // _MOST_ROWS + 1])]
    states = record.states[:: record.replicas // _MOST_ROWS + 1]
    parts.append(np.array([box.oscillator_energy(state) for state in states]))
    return np.concatenate([part.reshape(len(part), len(box.oscillators)) for part in parts])


def rod_gaps(box: Box, state: State) -> Iterator[float]:
    """For each oscillator at its centre, the mean free length between the bodies on its tighter side."""
    lineup = box.lineup(state)
    places = np.flatnonzero(lineup < 0)
    centres = dict(zip(box.oscillator_codes, (each.centre for each in box.oscillators), strict=True))
    ends = [box.walls[0], *(centres[code] for code in lineup[places[1:-1]].tolist()), box.walls[1]]
    reaches = np.where(lineup[places] == WALL, box.wall_distance - box.sigma / 2, box.sigma / 2)
    intervals = np.diff(places)
    gaps = (np.diff(ends) - (intervals - 1) * box.sigma - reaches[:-1] - reaches[1:]) / intervals
    # A wall that touches it at its very centre only mirrors the orbit, at any size.
    gaps[(gaps == 0) & (intervals == 1)] = math.inf
    for code in box.oscillator_codes:
        place = int(np.argmax(lineup[places] == code))
        yield float(gaps[place - 1 : place + 1].min())


def sphere_gaps(box: Box, state: State) -> Iterator[float]:
    """A ball's distance from the nearest wall, or for each plane the move that takes about kT of work."""
    if box.ball:
        room = np.where(box.is_periodic, math.inf, (np.array(box.lengths) - box.sigma) / 2)
        yield float(min(room[0] - abs(box.ball.centre - box.centre), *room[1:]))
        return
    gases = compartments_of(box, occupancies(box, state))
    # As with rods, a wall that touches it at its very centre only mirrors the orbit.
    gaps = [
        (gas.depth - gas.least_depth) * box.sigma / (gas.particles + 1)
        if gas.particles or gas.depth
        else math.inf
        for gas in gases
    ]
    for place in np.argsort(plane_order(box, state)).tolist():
        yield min(gaps[place : place + 2])


def _confined(ball: LogOscillator, height: float, room: float) -> list[Exhaustion]:
    if room == math.inf or height * ball.kT <= ball.well_at(max(room, 0)) + ball.dimensions * ball.kT / 2:
        return []
    reason = (
        f"the walls confine the ball: at {height:.3g} kT its orbit would pass them, so it no longer holds "
        f"kT = {ball.kT:g}"
    )
    return [Exhaustion(SWOLLEN, reason, "Give it a smaller b, a larger box, or periodic axes.")]


def _swollen(name: str, oscillator: LogOscillator, height: float, gap: float) -> list[Exhaustion]:
    height = min(height, _MOST_HEIGHT)
    reach = oscillator.b * (math.exp(height) if oscillator.singular else math.sqrt(math.expm1(2 * height)))
    if reach <= _SWOLLEN_REACH * gap:
        return []
    if gap <= 0:
        reason = (
            f"the walls and the particles hold {name} away from the centre of its well, so it loses its kT"
        )
        return [Exhaustion(SWOLLEN, reason, "Put its centre where it has room throughout the run.")]
    reason = (
        f"{name} has swollen: it reaches {reach:.3g} from its centre, where the gaps between bodies are "
        f"{gap:.3g}, so it no longer holds kT = {oscillator.kT:g}"
    )
    well = "it" if oscillator.singular else "a singular well"
    advice = f"Start {well} further down than all the heat that it is to take, as at an energy of -1e6 kT."
    return [Exhaustion(SWOLLEN, reason, advice)]


def _dry(name: str, oscillator: LogOscillator, height: float, coldest: float) -> list[Exhaustion]:
    # Once it has cooled to the coldest kT, its energy has the law exp(E/kT - E/coldest), and this mean in kT.
    drained = coldest / (oscillator.kT - coldest) if oscillator.kT > coldest else 0
    if height / oscillator.dimensions >= min(max(_DRY_ENERGY, 2 * drained), _AMPLE_ENERGY):
        return []
    reason = (
        f"{name} has run dry: it has about {height:.2g} kT of energy left, too little for the truncated "
        f"well to hold kT = {oscillator.kT:g}"
    )
    cure = "A singular plane" if oscillator.dimensions > 1 else "A singular well, with hard collisions,"
    return [Exhaustion(RUN_DRY, reason, f"{cure} can give any amount of heat.")]
