"""The two engines for rods, as integrators.py makes them."""

import math
from collections.abc import Sequence
from functools import cache, partial

from mdlog.engines.base import NO_TIMES, Engine
from mdlog.engines.events.ensemble import engine_of
from mdlog.engines.events.replica import SLICE_WORK, EventSystem, Replica
from mdlog.engines.events.snapshots import Field
from mdlog.engines.rods.arrangement import Arrangement, arrange
from mdlog.engines.rods.event_replica import EventReplica
from mdlog.engines.rods.log_rows import collision_dtype
from mdlog.engines.rods.stored import EVENT_FIELDS, VERLET_FIELDS
from mdlog.engines.rods.verlet import VerletReplica
from mdlog.engines.settings import Settings
from mdlog.models.box import Box
from mdlog.models.state import State

# In units of sigma sqrt(m/epsilon) for the heaviest body: about 100,000 of its slowest bounces.
_JAM_TIME = 4e4
_WALLS = 2


def make_event_engine(box: Box, starts: Sequence[State], settings: Settings) -> Engine:
    replicas = [EventReplica(_arranged(box, start)) for start in starts]
    return engine_of(_system(box, starts[0], EVENT_FIELDS), replicas, settings.threads)


def make_verlet_engine(box: Box, starts: Sequence[State], settings: Settings) -> Engine:
    assert settings.dt is not None
    replicas = [
        VerletReplica(each, settings.dt, cache(partial(_find_dead_end, each)))
        for each in (_arranged(box, start) for start in starts)
    ]
    return engine_of(_system(box, starts[0], VERLET_FIELDS), replicas, settings.threads)


def _arranged(box: Box, start: State) -> Arrangement:
    box.check_state(start)
    return arrange(box, start)


def _system(box: Box, start: State, fields: Sequence[Field]) -> EventSystem:
    return EventSystem(
        model=box,
        fields=fields,
        log_dtype=collision_dtype(hard=box.hard),
        spare_rows=box.body_count + len(box.thermostats) + _WALLS,
        snapshot_work=box.body_count,
        collision_rate=partial(box.collision_rate, start),
        why_stuck=partial(_why_stuck, box=box),
        states_hold_energy=box.has_negative_terms,
    )


def _why_stuck(replica: Replica, box: Box) -> str | None:
    """Why no further collision is to be expected, if none is."""
    pressed = replica.time_in_range
    if pressed and pressed > _JAM_TIME * box.sigma * math.sqrt(
        max((*box.masses, *box.thermostat_masses)) / box.epsilon
    ):
        return f"bodies have stayed within range for a time of {pressed:.3g}, and no new collision has begun"
    return replica.dead_end


def _find_dead_end(arrangement: Arrangement) -> str | None:
    """Run a spare event replica to its first collision. Return why there is none, if there is none."""
    box = arrangement.box
    replica = EventReplica(arrangement)
    while not (replica.collisions or replica.failure or _why_stuck(replica, box)):
        replica.run(math.inf, 1, NO_TIMES, NO_TIMES, None, SLICE_WORK)
    return None if replica.collisions else _why_stuck(replica, box)
