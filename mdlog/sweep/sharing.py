"""Shares a machine's processors between the points that run on it and their ensembles' threads."""

import sys
from collections.abc import Iterable
from concurrent.futures import Executor

from mdlog.config.keys import Document
from mdlog.engines.processors import available_threads

_SCHEDULER_SECONDS = 10


def default_workers(configs: Iterable[Document]) -> int:
    """One for each processor, or fewer if the points ask for several threads each."""
    ensembles = (document.get("ensemble", {}) for document in configs)
    asked = max(int(min(each.get("threads", 1), each.get("replicas", 1))) for each in ensembles)
    return max(available_threads() // asked, 1)


def most_at_once(executor: Executor, points: int) -> int:
    """An executor that does not tell its size may run all the points side by side."""
    # The standard library's pools, and those modelled on them, have no public name for it.
    size = getattr(executor, "_max_workers", None)
    return min(size, points) if isinstance(size, int) and size > 0 else points


def threads_of_point(at_once: int) -> int:
    """Called where the point runs, since that machine's processors are the ones to share."""
    return max(available_threads() // min(at_once, _dask_slots() or at_once), 1)


def _dask_slots() -> int | None:
    """How many tasks the Dask workers of this machine take at a time, if this is one of their tasks."""
    if "distributed" not in sys.modules:
        return None
    from distributed import get_worker
    from distributed.comm import get_address_host
    from distributed.utils import sync

    try:
        worker = get_worker()
        # Asked for each point, since workers come and go.
        slots = sync(worker.loop, worker.scheduler.ncores, callback_timeout=_SCHEDULER_SECONDS)
    except (ValueError, OSError):
        return None
    host = get_address_host(worker.address)
    return sum(count for address, count in slots.items() if get_address_host(address) == host)
