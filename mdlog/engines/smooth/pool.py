"""Shares the replicas out among vector lanes and threads. The sharing never changes a result."""

from itertools import pairwise

from mdlog.engines.smooth.adaptive_batch import AdaptiveBatch
from mdlog.engines.smooth.batch import ReplicaBatch
from mdlog.engines.smooth.compiler import machine
from mdlog.engines.smooth.faults import Fault
from mdlog.engines.smooth.kernels import Program, compile_kernels
from mdlog.engines.smooth.schemes import Scheme
from mdlog.engines.smooth.segment import Segment, StepperSetup
from mdlog.engines.smooth.stepper import Stepper
from mdlog.engines.threads import available_threads, parallel_for

# A short stage is one path of waits, which several registers' worth of replicas fill. A long one has
# enough to do already. These are the most operations in a stage for which four, and two, are used.
_SHORT_STAGE, _MIDDLING_STAGE = 150, 400
# Adaptive stages wait on divisions and iterations, so two registers pay for longer. With four, too many
# replicas would stand idle until the one with the shortest steps has caught up.
_MIDDLING_ADAPTIVE_STAGE = 4000
# In operations on one register. Less work than this is done before a second thread would have started.
_WORTH_THREADS = 500_000
_STAGE_OVERHEAD = 20


class StepperPool:
    """One stepper for each thread, each with its own range of replicas."""

    def __init__(self, program: Program, scheme: Scheme, setup: StepperSetup, threads: int | None) -> None:
        processor = machine.host()
        threads = min(threads or available_threads(), setup.replicas)
        nodes = program.dynamics.nodes
        share = -(-setup.replicas // threads)
        width = min(max(1, processor.lanes * _registers(program) // nodes), 1 << (share - 1).bit_length())
        self._kernels = compile_kernels(program, processor, width)

        batches = -(-setup.replicas // width)
        self._threads = min(threads, batches)
        self._spans = [
            (first * width, min(last * width, setup.replicas)) for first, last in self.split(batches)
        ]
        self._steppers = [
            Stepper((AdaptiveBatch if setup.adaptive else ReplicaBatch)(self._kernels, scheme, setup), setup)
            for _ in self._spans
        ]
        # Operations on one register in a step of the whole ensemble.
        self.step_cost = (
            (program.operations + _STAGE_OVERHEAD)
            * len(scheme.inner)
            * -(-setup.replicas * nodes // processor.lanes)
        )

    def split(self, count: int) -> list[tuple[int, int]]:
        """Consecutive ranges that cover `count` things, at most one for each thread."""
        parts = min(self._threads, count)
        return list(pairwise(count * part // parts for part in range(parts + 1)))

    def threads_for(self, work: int) -> int:
        return self._threads if work >= _WORTH_THREADS else 1

    def run(self, segment: Segment) -> Fault | None:
        faults = []

        def run_share(share: int) -> None:
            if fault := self._steppers[share].run(segment, *self._spans[share]):
                faults.append(Fault(*fault))

        parallel_for(
            run_share,
            range(len(self._spans)),
            self.threads_for((segment.stop - segment.start) * self.step_cost),
        )
        return min(faults, default=None)


def _registers(program: Program) -> int:
    """How many vector registers hold one value of a batch."""
    if program.dynamics.adaptive:
        return 2 if program.operations <= _MIDDLING_ADAPTIVE_STAGE else 1
    return 4 if program.operations <= _SHORT_STAGE else 2 if program.operations <= _MIDDLING_STAGE else 1
