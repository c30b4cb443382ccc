"""The cost of an ensemble grows no faster than its size. Shown by counting, since timings vary."""

import numpy as np
import pytest
from box_samples import paper_box
from effort import slow

from mdlog import Simulation
from mdlog.engines.events.ensemble import EventEnsemble
from mdlog.models.draws import box_shell


@pytest.mark.parametrize("collisions", ["hard", slow("wca")])
def test_many_replicas_take_few_windows_and_move_as_they_would_alone(collisions, monkeypatch):
    box, crossings, cross = paper_box(collisions), [], EventEnsemble._cross
    monkeypatch.setattr(EventEnsemble, "_cross", lambda *given: crossings.append(1) or cross(*given))
    box_shell._rod_shell.cache_clear()
    starts = [box.draw_state(75, seed) for seed in range(2000)]
    assert box_shell._rod_shell.cache_info().misses == 1

    run = Simulation(box, starts).run(1000, sample_interval=200)
    # The mean replica has about as many collisions as one window aims at.
    assert len(run.collisions) < 32 * len(starts)
    assert len(crossings) <= 3
    log = run.tables["collisions"]
    busiest = int(np.bincount(log["replica"]).argmax())
    alone = Simulation(box, starts[busiest]).run(1000)
    assert run.states[busiest] == alone.state
    assert np.array_equal(log["time"][log["replica"] == busiest], alone.collisions.time)
