"""Shares the replicas out among vector lanes and threads. The sharing never changes a result."""

from itertools import pairwise
from typing import NamedTuple

from mdlog.engines.smooth.compiler import machine
from mdlog.engines.smooth.kernels import Program, compile_kernels
from mdlog.engines.smooth.leg import Layout, Leg
from mdlog.engines.smooth.pack import Pack
from mdlog.engines.smooth.schemes import Scheme
from mdlog.engines.smooth.stepper import Cause, Stepper
from mdlog.engines.threads import available_threads, parallel_for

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
        threads = min(threads or available_threads(), layout.replicas)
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

    def split(self, count: int) -> list[tuple[int, int]]:
        """Consecutive ranges that cover `count` things, at most one for each thread."""
        parts = min(self._threads, count)
        return list(pairwise(count * part // parts for part in range(parts + 1)))

    def threads_for(self, work: int) -> int:
        return self._threads if work >= _WORTH_THREADS else 1

    def run(self, leg: Leg) -> Fault | None:
        faults = []

        def run_share(share: int) -> None:
            if fault := self._steppers[share].run(leg, *self._spans[share]):
                faults.append(Fault(*fault))

        parallel_for(
            run_share, range(len(self._spans)), self.threads_for((leg.stop - leg.start) * self.step_cost)
        )
        return min(faults, default=None)
