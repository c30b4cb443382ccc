"""Shares the replicas out among vector lanes and threads. The sharing never changes a result."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from mdlog.engines.smooth.compiler import machine
from mdlog.engines.smooth.kernels import Program, compile_kernels
from mdlog.engines.smooth.leg import Layout, Leg
from mdlog.engines.smooth.pack import Pack
from mdlog.engines.smooth.schemes import Scheme
from mdlog.engines.smooth.stepper import Cause, Stepper

# A short stage is one chain of waits, which several registers' worth of replicas fill. A long one has
# enough to do already. These are the most operations in a stage for which four, and two, are used.
_SHORT_STAGE, _MIDDLING_STAGE = 150, 400
# In operations on one register. Less work than this is done before a second thread would have started.
_WORTH_THREADS = 500_000


class Fault(NamedTuple):
    step: int
    replica: int
    cause: Cause


class Crew:
    def __init__(self, program: Program, scheme: Scheme, layout: Layout, threads: int | None) -> None:
        processor = machine.host()
        threads = min(threads or _processors(), layout.replicas)
        registers = (
            4 if program.operations <= _SHORT_STAGE else 2 if program.operations <= _MIDDLING_STAGE else 1
        )
        share = -(-layout.replicas // threads)
        width = min(processor.lanes * registers, 1 << (share - 1).bit_length())
        self._kernels = compile_kernels(program, processor, width)

        packs = -(-layout.replicas // width)
        self._threads = min(threads, packs)
        self._spans = [
            (first * width, min(last * width, layout.replicas)) for first, last in self.split(packs)
        ]
        self._steppers = [
            Stepper(Pack(self._kernels, scheme, layout.dt, layout.rows, layout.columns), layout)
            for _ in self._spans
        ]
        # Operations on one register in a step of the whole ensemble.
        self.step_cost = (
            (program.operations + 20) * len(scheme.inner) * -(-layout.replicas // processor.lanes)
        )
        # An interrupt can leave a thread at work. Whatever comes next then waits for it.
        self._busy = [threading.Lock() for _ in self._spans]
        self._pool: ThreadPoolExecutor | None = None

    def split(self, count: int) -> list[tuple[int, int]]:
        """Consecutive ranges that cover `count` things, at most one for each thread."""
        parts = min(self._threads, count)
        return list(pairwise(count * part // parts for part in range(parts + 1)))

    @contextmanager
    def at_work(self, steps: int) -> Iterator[None]:
        """Threads last for one slice only, so none is left behind by a fork or by an interrupt."""
        if self._threads > 1 and steps * self.step_cost >= _WORTH_THREADS:
            self._pool = ThreadPoolExecutor(self._threads - 1)
        try:
            yield
        finally:
            pool, self._pool = self._pool, None
            if pool:
                pool.shutdown()

    def do(self, jobs: Sequence[Callable[[], Any]]) -> list[Any]:
        if self._pool is None:
            return [job() for job in jobs]
        futures = [self._pool.submit(job) for job in jobs[1:]]
        return [jobs[0](), *(future.result() for future in futures)]

    def run(self, leg: Leg) -> Fault | None:
        def run_share(share: int) -> Fault | None:
            with self._busy[share]:
                fault = self._steppers[share].run(leg, *self._spans[share])
            return Fault(*fault) if fault else None

        faults = self.do([partial(run_share, share) for share in range(len(self._spans))])
        return min(filter(None, faults), default=None)


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
