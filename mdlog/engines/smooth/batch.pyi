from mdlog.engines.smooth.kernels import Kernels
from mdlog.engines.smooth.schemes import Scheme
from mdlog.engines.smooth.segment import StepperSetup

class ReplicaBatch:
    def __init__(self, kernels: Kernels, scheme: Scheme, setup: StepperSetup) -> None: ...
