"""Lets any layer name a slow stage of its work, which is shown only if the caller asked for progress.

>>> with stages_shown(False), stage("drawing the starts", total=3) as drawing:
...     for _ in range(3):
...         drawing.advance()
"""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

# Work that is over sooner than this shows nothing.
DELAY_SECONDS = 0.5
_REDRAW_SECONDS = 0.1


class Stage:
    """A named part of the work, and how many of its `total` items are done, if it counts them."""

    def __init__(self, name: str, total: int | None) -> None:
        self.name, self.total, self.done = name, total, 0

    def advance(self, count: int = 1) -> None:
        self.done += count

    def __str__(self) -> str:
        return self.name if self.total is None else f"{self.name} ({self.done:,} of {self.total:,})"


class _StatusLine:
    """One line of standard error. A thread redraws it, so that it ticks during a single long call."""

    def __init__(self) -> None:
        self.stages: list[Stage] = []
        self._began = time.monotonic()
        self._text = ""
        self._drawing = threading.RLock()
        self._ended = threading.Event()

    def tick_until_ended(self) -> None:
        pause = DELAY_SECONDS
        while not self._ended.wait(pause):
            pause = _REDRAW_SECONDS
            with self._drawing:
                if names := ": ".join(map(str, self.stages[:])):
                    self._draw(f"{names}, {time.monotonic() - self._began:.1f} s")

    def end(self) -> None:
        self._ended.set()
        self.erase()

    def erase(self) -> None:
        with self._drawing:
            self._draw("")

    def _draw(self, text: str) -> None:
        # A line that wrapped could not be drawn over, so a long one keeps its end.
        text = "" if self._ended.is_set() else text[-max(shutil.get_terminal_size().columns - 1, 1) :]
        if text != self._text:
            with suppress(AttributeError, OSError, ValueError):
                sys.stderr.write("\r" + text.ljust(len(self._text)) + ("" if text else "\r"))
                sys.stderr.flush()
            self._text = text


_status_line: ContextVar[_StatusLine | None] = ContextVar("status_line", default=None)


@contextmanager
def stages_shown(shown: bool = True) -> Iterator[None]:
    """Show the stages that this thread enters within the block. False leaves things as they are."""
    if not shown or _status_line.get() is not None:
        yield
        return
    line = _StatusLine()
    try:
        _status_line.set(line)
        threading.Thread(target=line.tick_until_ended, name="mdlog progress", daemon=True).start()
        yield
    finally:
        _status_line.set(None)
        line.end()


@contextmanager
def stage(name: str, total: int | None = None) -> Iterator[Stage]:
    """Name what the block does, as in "compiling the model". Stages may nest."""
    line, entered = _status_line.get(), Stage(name, total)
    if line is None:
        yield entered
        return
    depth = len(line.stages)
    try:
        line.stages.append(entered)
        yield entered
    finally:
        del line.stages[depth:]
        if not depth:
            line.erase()


def erase_status_line() -> None:
    """Make way for a message. The line comes back below it."""
    if (line := _status_line.get()) is not None:
        line.erase()
