"""The progress bar, on standard error."""

import math
import time
from typing import Any

from mdlog.progress import DELAY_SECONDS
from mdlog.running.checkpoint import RestartPoint
from mdlog.running.options import RunEnd


class ProgressBar:
    """Shows how far a run has come. A short run shows no bar, and does not pay for importing one."""

    def __init__(self, start: RestartPoint, end: RunEnd, origin: float, *, shown: bool) -> None:
        self._start, self._end, self._origin = start, end, origin
        self._appears_at = time.monotonic() + DELAY_SECONDS if shown else math.inf
        self._bar: Any = None

    def update(self, point: RestartPoint) -> None:
        if time.monotonic() < self._appears_at:
            return
        share = self._share(point)
        text = f"t = {self._origin + point.elapsed:.4g}"
        if point.collisions:
            text += f", {point.collisions - self._start.collisions:,} collisions"
        if self._bar is None:
            from tqdm import tqdm

            layout = "{percentage:3.0f}%|{bar}| {remaining} left{postfix}"
            self._bar = tqdm(
                total=1, initial=share, postfix=text, bar_format=layout, miniters=0, leave=False, smoothing=0
            )
        self._bar.set_postfix_str(text, refresh=False)
        self._bar.update(share - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _share(self, point: RestartPoint) -> float:
        """How much is done of the end that is nearer."""
        start, end = self._start, self._end
        if end.reached(point.elapsed, point.collisions):
            return 1.0
        share = (point.elapsed - start.elapsed) / (end.until - start.elapsed)
        if end.collisions is not None:
            share = max(share, (point.collisions - start.collisions) / (end.collisions - start.collisions))
        return share
