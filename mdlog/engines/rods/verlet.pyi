from collections.abc import Callable

from mdlog.engines.events.replica import Replica
from mdlog.engines.rods.arrangement import Arrangement

def VerletReplica(arrangement: Arrangement, dt: float, probe: Callable[[], str | None]) -> Replica: ...
