from mdlog.engines.smooth.kernels import Kernels
from mdlog.engines.smooth.schemes import Scheme

class Pack:
    def __init__(self, kernels: Kernels, scheme: Scheme, dt: float, rows: int, columns: int) -> None: ...
