"""A KeyboardInterrupt at any bytecode loses no row, doubles none, and leaves everything usable."""

import copy
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import sortedcontainers
from effort import trials
from run_kinds import KINDS, assert_same_run, joined, simulation

import mdlog
from mdlog.storage import run_directory, writer

TRACED = tuple(str(Path(package.__file__).parent) for package in (mdlog, sortedcontainers))
END, INTERVAL = 9, 0.5


@contextmanager
def interrupt_at(bytecode):
    """Raise KeyboardInterrupt before that many bytecodes of mdlog's. Yields a list that holds their count."""
    count = [0]

    def trace(frame, event, argument):
        # An exception in a generator that is being discarded is swallowed, whoever raises it.
        if not frame.f_code.co_filename.startswith(TRACED) or frame.f_code.co_name == "<genexpr>":
            return None
        frame.f_trace_opcodes = True
        if event == "opcode":
            count[0] += 1
            if count[0] == bytecode:
                raise KeyboardInterrupt
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        yield count
    finally:
        sys.settrace(previous)


def fresh(template):
    sim = copy.deepcopy(template)
    for time in (3, 6):
        sim.call_at(time, lambda sim: None)
    return sim


def interrupted_runs(template, attempts, directory=None):
    """Simulations that were interrupted at bytecodes all through a run, with the directory of each."""
    bytecodes = []
    for trial in range(-2, attempts):
        sim, path = fresh(template), directory and directory / str(trial)
        try:
            with interrupt_at(bytecodes[trial] if trial >= 0 else None) as count:
                sim.run(time=END, sample_interval=INTERVAL, directory=path)
        except KeyboardInterrupt:
            # Yielded from here since a notebook, too, keeps the traceback and all that it refers to.
            yield sim, path
        if trial < 0:
            bytecodes = np.linspace(1, count[0], attempts).astype(int).tolist()


def assert_goes_on(sim, expected):
    parts = [sim.last_run] if sim.last_run else []
    assert sim.state.time == sim.time == (parts[0].time if parts else 0)
    if sim.time < END:
        parts.append(sim.run(time=END - sim.time, sample_interval=INTERVAL))
    assert sim.states == expected.states
    for name, table in expected.tables.items():
        assert joined(parts, name) == table.tobytes()


@pytest.mark.parametrize(
    ("kind", "attempts"),
    [
        ("hard", trials(50, 150)),
        ("wca", trials(15, 40)),
        ("box_ensemble", trials(15, 40)),
        ("smooth_ensemble", trials(15, 25)),
    ],
)
def test_in_memory(kind, attempts):
    template, times = simulation(kind), set()
    expected = fresh(template).run(time=END, sample_interval=INTERVAL)
    for sim, _ in interrupted_runs(template, attempts):
        times.add(sim.time)
        assert_goes_on(sim, expected)
    assert times >= {0, 3, 6}


def test_among_the_steps_of_a_protocol():
    template, times = simulation("hard"), set()
    template.schedule(mdlog.cycle(0, 6, right_wall=1, kT=(1, 2), steps=1))
    expected = fresh(template).run(time=END, sample_interval=INTERVAL)
    for sim, _ in interrupted_runs(template, trials(25, 80)):
        times.add(sim.time)
        assert_goes_on(sim, expected)
    assert times >= {0, 1.5, 3, 4.5, 6}


def test_in_a_directory(tmp_path, monkeypatch):
    monkeypatch.setattr(writer._DirectorySink, "wants_checkpoint", lambda sink: True)
    template, times = simulation("hard"), set()
    expected = fresh(template).run(time=END, sample_interval=INTERVAL)
    for sim, directory in interrupted_runs(template, trials(10, 40), tmp_path):
        times.add(sim.time)
        assert_goes_on(sim, expected)
        if run_directory.holds_results(directory):
            assert_same_run(mdlog.resume(directory), expected)
        else:
            assert_same_run(fresh(template).run(END, sample_interval=INTERVAL, directory=directory), expected)
    assert times >= {0, 3, 6}


def test_in_a_resume(tmp_path):
    expected = mdlog.run_config(KINDS["hard"])
    original = mdlog.run_config(KINDS["hard"], tmp_path / "original", overrides={"run.time": 5}).directory
    for copy_number in range(2):
        with interrupt_at(None) as count:
            mdlog.resume(shutil.copytree(original, tmp_path / f"counted{copy_number}"), time=20)
    for bytecode in np.linspace(1, count[0] * 0.99, trials(6, 20)).astype(int).tolist():
        directory = shutil.copytree(original, tmp_path / str(bytecode))
        with pytest.raises(KeyboardInterrupt), interrupt_at(bytecode):
            mdlog.resume(directory, time=20)
        assert_same_run(mdlog.resume(directory, time=20), expected)
