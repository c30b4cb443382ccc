"""The progress bar, on standard error."""

import math
import time
from typing import Any

from mdlog.progress import DELAY_SECONDS
from mdlog.running.options import Goal
from mdlog.running.trajectory import Mark


class ProgressBar:
    """A short run shows no bar, and does not pay for importing one."""

    def __init__(self, start: Mark, goal: Goal, origin: float, *, shown: bool) -> None:
        self._start, self._goal, self._origin = start, goal, origin
        self._appears_at = time.monotonic() + DELAY_SECONDS if shown else math.inf
        self._bar: Any = None

    def update(self, mark: Mark) -> None:
        if time.monotonic() < self._appears_at:
            return
        share = self._share(mark)
        text = f"t = {self._origin + mark.elapsed:.4g}"
        if mark.collisions:
            text += f", {mark.collisions - self._start.collisions:,} collisions"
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

    def _share(self, mark: Mark) -> float:
        """How much is done of the end that is nearer."""
        start, goal = self._start, self._goal
        if goal.reached(mark.elapsed, mark.collisions):
            return 1.0
        share = (mark.elapsed - start.elapsed) / (goal.until - start.elapsed)
        if goal.collisions is not None:
            share = max(share, (mark.collisions - start.collisions) / (goal.collisions - start.collisions))
        return share
