"""Shares tasks among threads in a way that Ctrl-C cannot break.

A KeyboardInterrupt inside ThreadPoolExecutor or Thread.start can leave one of their locks held for good. This
uses only locks and threads of the C level, whose operations an interrupt cannot split.
"""

import _thread
from collections import deque
from collections.abc import Callable, Sequence
from typing import TypeVar

from mdlog.engines.processors import available_threads

__all__ = ["available_threads", "parallel_for"]

Item = TypeVar("Item")


def parallel_for(task: Callable[[Item], object], items: Sequence[Item], threads: int) -> None:
    """Call `task` on each item. However this ends, no call is still under way or yet to begin."""
    remaining = iter(items)
    busy = [_thread.allocate_lock() for _ in range(min(threads, len(items)) - 1)]
    errors: list[BaseException] = []

    def assist(lock: _thread.LockType) -> None:
        with lock:
            try:
                for item in remaining:
                    task(item)
            except BaseException as error:
                errors.append(error)

    def wait() -> None:
        # A thread that has not yet taken its lock will find nothing left to do.
        deque(remaining, maxlen=0)
        for lock in busy:
            with lock:
                pass

    try:
        for lock in busy:
            _thread.start_new_thread(assist, (lock,))
        for item in remaining:
            task(item)
        wait()
    except BaseException:
        wait()
        raise
    if errors:
        raise errors[0]
