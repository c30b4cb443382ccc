from mdlog.engines.events.replica import Replica
from mdlog.engines.rods.arrangement import Arrangement

def EventReplica(arrangement: Arrangement) -> Replica: ...
