from collections.abc import Callable

from mdlog.engines.box.layout import Layout
from mdlog.engines.box.replica import Core

def VerletCore(layout: Layout, dt: float, probe: Callable[[], str | None]) -> Core: ...
