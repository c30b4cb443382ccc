from mdlog.engines.box.layout import Layout
from mdlog.engines.box.replica import Core

def EventCore(layout: Layout) -> Core: ...
