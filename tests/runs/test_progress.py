"""Slow stages are named on standard error, if that was asked for."""

import io
import sys
import threading

import pytest

from mdlog import progress
from mdlog.progress import stage, stages_shown


class Screen(io.StringIO):
    def __init__(self):
        super().__init__()
        self.changed = threading.Condition()

    def write(self, text):
        with self.changed:
            self.changed.notify_all()
            return super().write(text)

    def wait_for(self, text, times=1):
        with self.changed:
            assert self.changed.wait_for(lambda: self.getvalue().count(text) >= times, timeout=20)

    def line(self):
        """What a terminal would show now."""
        shown = ""
        for text in self.getvalue().split("\r"):
            shown = text + shown[len(text) :]
        return shown.strip()


@pytest.fixture
def watch(monkeypatch):
    def start(delay=0.0):
        monkeypatch.setattr(progress, "DELAY_SECONDS", delay)
        monkeypatch.setattr(sys, "stderr", Screen())
        return sys.stderr

    return start


def test_a_stage_ticks_during_one_long_call_and_is_then_erased(watch):
    screen = watch()
    with stages_shown():
        with stage("checking"), stage("replicas", total=2000) as replicas:
            replicas.advance(1500)
            screen.wait_for("checking: replicas (1,500 of 2,000), ", times=2)
        assert screen.line() == ""


@pytest.mark.parametrize(("shown", "delay"), [(False, 0), (True, 60)])
def test_nothing_is_shown_unasked_or_early(watch, shown, delay):
    screen = watch(delay)
    with stages_shown(shown), stage("checking"):
        threading.Event().wait(0.15)
    assert screen.getvalue() == ""
