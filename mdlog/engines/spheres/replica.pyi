from typing import Protocol

from mdlog.arrays import Array
from mdlog.engines.events.replica import Replica
from mdlog.models.box import Box
from mdlog.models.state import State

class TracedReplica(Replica, Protocol):
    def energy_trace(self) -> tuple[Array, float]: ...

def SphereReplica(box: Box, start: State, trace_capacity: int, trace_interval: float) -> TracedReplica: ...
