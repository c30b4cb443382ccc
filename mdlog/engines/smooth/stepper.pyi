from mdlog.engines.smooth.batch import ReplicaBatch
from mdlog.engines.smooth.rows import FaultCause
from mdlog.engines.smooth.segment import Segment, StepperSetup

class Stepper:
    def __init__(self, batch: ReplicaBatch, setup: StepperSetup) -> None: ...
    def run(self, segment: Segment, first: int, last: int) -> tuple[int, int, FaultCause] | None: ...
