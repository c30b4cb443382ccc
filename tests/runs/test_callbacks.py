import copy
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from run_kinds import assert_same_run, joined, simulation

from mdlog import OSCILLATOR, WALL, Box, InputError, LogOscillator, Simulation, State, open_run
from mdlog.storage import writer


class Recorder:
    def __init__(self, every):
        self.every, self.states = every, []

    def __call__(self, sim):
        self.states.append(sim.state)
        sim.pending()
        sim.call_at(sim.time + self.every, self)


@pytest.mark.parametrize("kind", ["hard", "wca", "verlet", "box_ensemble", "coupled"])
def test_callbacks_see_their_exact_time_and_change_nothing(kind):
    sim, recorder = simulation(kind), Recorder(every=0.25)
    expected = copy.deepcopy(sim).run(time=10, sample_interval=0.25)
    sim.call_at(0, recorder)
    assert_same_run(sim.run(time=10, sample_interval=0.25), expected)
    assert [state.time for state in recorder.states] == [k / 4 for k in range(41)]
    assert [state.momenta.tolist() for state in recorder.states] == expected.series("momenta")[:, 0].tolist()


@pytest.mark.parametrize("origin", [0, 0.1, -1, 1e15])
def test_callbacks_run_in_order_of_time_and_then_of_scheduling(origin):
    template, seen = simulation("hard"), []
    sim = Simulation(template.model, replace(template.state, time=origin))
    for name, delay in (("c", 2.3), ("a", 0.7), ("b", 0.7), ("late", 9)):
        sim.call_at(origin + delay, lambda sim, name=name: seen.append((name, sim.time)))
    sim.run(time=5)
    assert seen == [("a", origin + 0.7), ("b", origin + 0.7), ("c", origin + 2.3)]
    sim.run(time=5)
    assert seen[3:] == [("late", origin + 9)]


def test_pending_merges_predictions_callbacks_and_the_end():
    box = Box(length=100, masses=[1], oscillator=LogOscillator(kT=1), collisions="hard")
    sim, seen = Simulation(box, State([39.5], [2], 0, 0, time=100)), []
    sim.call_at(107, print)
    sim.call_at(101, lambda sim: seen.extend(sim.pending()))
    assert [event.time for event in sim.pending()] == [101, 105, 107]
    sim.run(time=6)
    assert [(event.time, event.kind) for event in seen[1:]] == [(106, "end"), (107, "callback")]
    assert (seen[0].time, seen[0].left, seen[0].right) == (105, 0, WALL)
    assert (sim.pending()[-1].left, sim.pending()[-1].right) == (OSCILLATOR, 0)


def test_an_exception_in_a_callback_ends_the_run_there():
    sim = simulation("wca")
    expected = copy.deepcopy(sim).run(time=10, sample_interval=1)
    sim.call_at(4, lambda sim: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        sim.run(time=10, sample_interval=1)
    first = sim.last_run
    assert (sim.time, first.time, first.finished) == (4, 4, False)
    parts = [first, sim.run(time=6, sample_interval=1)]
    assert all(joined(parts, name) == table.tobytes() for name, table in expected.tables.items())


def test_a_callback_may_run_a_copy_but_not_the_simulation_itself():
    sim, futures = simulation("hard"), []
    sim.call_at(2, lambda sim: futures.append(copy.deepcopy(sim).run(time=3).state))
    assert [sim.run(time=5).state] == futures
    sim.call_at(6, lambda sim: sim.run(time=1))
    with pytest.raises(InputError, match="already running"):
        sim.run(time=5)
    assert sim.run(time=4).state == simulation("hard").run(time=10).state


def test_another_thread_may_not_read_a_running_engine():
    sim = simulation("hard")
    with ThreadPoolExecutor(1) as pool:
        sim.call_at(1, lambda sim: pool.submit(lambda: sim.state).result())
        with pytest.raises(InputError, match="another thread"):
            sim.run(time=2)
        assert pool.submit(lambda: sim.state).result().time == 1


def test_callbacks_at_every_stop_do_not_crowd_out_checkpoints(tmp_path, monkeypatch):
    monkeypatch.setattr(writer._DirectorySink, "wants_checkpoint", lambda sink: True)
    sim, stored_times = simulation("hard"), []
    for time in (1, 2, 3):
        sim.call_at(time, lambda sim: stored_times.append(open_run(tmp_path).time))
    sim.run(time=4, directory=tmp_path)
    assert stored_times == [1, 2, 3]


def test_callbacks_survive_pickling():
    sim = simulation("hard")
    recorder = Recorder(every=1)
    sim.call_at(0.5, recorder)
    twin, twin_recorder = pickle.loads(pickle.dumps((sim, recorder)))
    twin.run(time=3)
    assert [state.time for state in twin_recorder.states] == [0.5, 1.5, 2.5]
    assert recorder.states == []


def test_bad_callbacks_are_refused():
    sim = simulation("hard")
    sim.run(time=1)
    for time, callback, cause in (
        (0.5, print, "already 1"),
        (math.nan, print, "finite"),
        (2, "f", "function"),
    ):
        with pytest.raises(InputError, match=cause):
            sim.call_at(time, callback)

    def again(sim):
        sim.call_at(sim.time, again)

    sim.call_at(2, again)
    with pytest.raises(InputError, match="keep scheduling"):
        sim.run(time=5)
    assert sim.run(time=1).time == 3
