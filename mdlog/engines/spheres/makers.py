"""The engine for disks and spheres, as integrators.py makes it."""

import math
from collections.abc import Sequence

from mdlog.engines.base import Engine
from mdlog.engines.events.ensemble import engine_of
from mdlog.engines.events.replica import EventSystem
from mdlog.engines.settings import Settings
from mdlog.engines.spheres.energy_histogram import energy_histograms, trace_capacity
from mdlog.engines.spheres.log_dtype import collision_dtype
from mdlog.engines.spheres.replica import SphereReplica
from mdlog.engines.spheres.stored import FIELDS
from mdlog.models.box import Box
from mdlog.models.state import State

# An event costs about as much as the snapshot of so many particles.
_PARTICLES_PER_EVENT = 2


def make_engine(box: Box, starts: Sequence[State], settings: Settings) -> Engine:
    for start in starts:
        box.check_state(start)
    rate, capacity = box.collision_rate(starts[0]), trace_capacity(box, len(starts))
    # A power of two near the time between collisions, so that its multiples are exact.
    interval = math.ldexp(1, -math.frexp(rate)[1])
    system = EventSystem(
        model=box,
        fields=FIELDS,
        log_dtype=collision_dtype(box.dimensions),
        spare_rows=1,
        snapshot_work=box.body_count // _PARTICLES_PER_EVENT,
        collision_rate=lambda: rate,
        why_stuck=lambda replica: replica.dead_end,
        states_hold_energy=box.has_negative_terms,
        histograms=energy_histograms,
    )
    replicas = [SphereReplica(box, box.own_state(start), capacity, interval) for start in starts]
    return engine_of(system, replicas, settings.threads)
