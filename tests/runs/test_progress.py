"""Slow stages are named on standard error, if that was asked for."""

import io
import sys
import threading

import pytest
from run_kinds import KINDS

from mdlog import progress, resume, run_config
from mdlog.analysis.verdict import check
from mdlog.config.config import Config
from mdlog.progress import stage, stages_shown
from mdlog.running import revertible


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


def test_drawing_compiling_and_checking_are_named(watch, monkeypatch, tmp_path):
    screen = watch()

    def hold_until_shown(owner, name, text):
        work = getattr(owner, name)

        def held(*arguments, **options):
            screen.wait_for(text, times=screen.getvalue().count(text) + 1)
            return work(*arguments, **options)

        monkeypatch.setattr(owner, name, held)

    hold_until_shown(Config, "starts", "drawing the start")
    hold_until_shown(revertible, "make_engine", "compiling the model")
    hold_until_shown(check, "check", "checking the run")
    run_config(KINDS["nose"], tmp_path, progress=True)
    resume(tmp_path, time=21, progress=True).check(progress=True)
    assert screen.line() == ""
