"""The dtype of the collision log, from the structs of log_rows.pxd."""

import numpy as np

from mdlog.engines.events.records import members, named_pairs

cdef double[:] _view  # For the casts below: see SHARED_MODULE in setup.py.
cdef CollisionRow _collision
cdef EncounterRow _encounter
COLLISION = named_pairs(np.asarray(<CollisionRow[:1]>&_collision).dtype, Time(0, 0))
ENCOUNTER = named_pairs(np.asarray(<EncounterRow[:1]>&_encounter).dtype, Time(0, 0))


def collision_dtype(*, hard):
    columns = [
        (path.removeprefix("common.").removesuffix(".high").replace(".", "_"), member.str)
        for path, member, _ in members(COLLISION if hard else ENCOUNTER)
    ]
    dtype = np.dtype(columns)
    if dtype.itemsize != (sizeof(CollisionRow) if hard else sizeof(EncounterRow)):
        raise TypeError("a row of the collision log must have no padding")
    return dtype
