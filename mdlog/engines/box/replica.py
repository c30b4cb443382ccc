"""What the engine needs of a compiled core, and the few things that it does with any one of them."""

import math
from typing import Protocol

import numpy as np

from mdlog.arrays import Array, Rows
from mdlog.engines.base import NO_TIMES, Snapshot
from mdlog.models.box import Box
from mdlog.models.limits import MAX_COUNT

# Work is counted in hard collisions, roughly. This much takes some tens of milliseconds.
SLICE_WORK = 100_000
# In units of sigma sqrt(m/epsilon) for the heaviest body: about 100,000 of its slowest bounces.
_JAM = 4e4


class Core(Protocol):
    """One replica of a box: EventCore or VerletCore."""

    @property
    def state(self) -> Snapshot:
        """The live arrays that a snapshot copies. After writing to them, call `refresh`."""

    @property
    def time(self) -> float: ...
    @property
    def collisions(self) -> int: ...
    @property
    def steps(self) -> int: ...
    @property
    def initial_energy(self) -> float: ...
    @property
    def largest_error(self) -> float: ...
    @property
    def open_rows(self) -> int: ...
    @property
    def failure(self) -> str | None: ...
    @property
    def dead_end(self) -> str | None:
        """Why no further collision will come, if that is certain."""

    @property
    def time_pressed(self) -> float:
        """The time since a pair last came within range, if one is still in range. Otherwise 0."""

    def run(
        self,
        until: float,
        collisions: int,
        times: Array,
        samples: Rows,
        rows: Rows | None,
        work: int,
    ) -> tuple[bool, int, int, int]:
        """Go on until the time or the count is reached, or `work` is spent, or `rows` is full.

        Return whether it was reached, the numbers of samples and of rows written, and the work spent.
        """

    def close_rows(self, work: int) -> None:
        """Go on, for at most `work`, towards the end of every encounter whose row is open."""

    def look(self, sample: Rows) -> None:
        """Write the present state into a sample row."""

    def pending(self) -> list[tuple[float, str, int, int]]: ...
    def refresh(self) -> None: ...


def save(core: Core) -> Snapshot:
    # Copied as bytes, which is several times faster than field by field.
    return {name: array.view(np.uint8).copy().view(array.dtype) for name, array in core.state.items()}


def load(core: Core, saved: Snapshot) -> None:
    for name, array in core.state.items():
        array.view(np.uint8)[...] = saved[name].view(np.uint8)
    core.refresh()


def complete_rows(core: Core) -> None:
    """Fill in the rows of encounters still under way, by looking ahead and then going back.

    So a log is whole wherever a run stops, and no row is ever rewritten.
    """
    if core.open_rows:
        saved = save(core)
        try:
            while core.open_rows and not core.failure:
                core.close_rows(SLICE_WORK)
        finally:
            load(core, saved)


def why_stuck(core: Core, box: Box) -> str | None:
    """Why no further collision is to be expected, if none is."""
    pressed = core.time_pressed
    if pressed and pressed > _JAM * box.sigma * math.sqrt(
        max((*box.masses, box.oscillator.mass)) / box.epsilon
    ):
        return f"bodies have stayed within range for a time of {pressed:.3g}, and no new collision has begun"
    return core.dead_end


def find_dead_end(core: Core, box: Box) -> str | None:
    """Run a spare core to its first collision. Return why there is none, if there is none."""
    while not (core.collisions or core.failure or why_stuck(core, box)):
        core.run(math.inf, 1, NO_TIMES, NO_TIMES, None, SLICE_WORK)
    return None if core.collisions else why_stuck(core, box)


def target_count(collisions: int | None) -> int:
    return 2 * MAX_COUNT - 1 if collisions is None else collisions
