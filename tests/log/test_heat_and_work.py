"""The log of a box with no oscillator, with several, and with moving walls."""

import io
import json

import numpy as np
import pytest
from run_kinds import KINDS

import mdlog


def run_of(kind, **overrides):
    return mdlog.run_config(KINDS[kind], overrides={"run.time": 200, **overrides})


def test_each_oscillator_has_its_name_and_its_heat():
    run = run_of("two_oscillators")
    summary = run.log.summary()
    lost = run.model.oscillator_energy(run.starts[0]) - run.model.oscillator_energy(run.state)
    assert summary.heat_by_oscillator == pytest.approx(lost, abs=1e-8)
    assert summary.heat == pytest.approx(lost.sum(), abs=1e-8)
    values = json.loads(json.dumps(summary.as_dict()))
    line = ["oscillator0", 0, 1, 2, "oscillator1"]
    assert [(pair["left"], pair["right"]) for pair in values["pairs"]] == list(
        zip(line, line[1:], strict=False)
    )
    assert [flight["body"] for flight in values["flights"]] == line
    assert "Net heat from oscillator1" in repr(summary)

    frame = run.log.to_pandas()
    counts = (frame.left == "oscillator0").sum(), (frame.right == "oscillator1").sum()
    assert min(counts) > 10
    assert (len(run.log.select(body="oscillator0")), len(run.log.select(body=" Oscillator1"))) == counts
    assert len(run.log.select(body="oscillator")) == len(run.log.select(kind="oscillator")) == sum(counts)
    assert len(run.log.select(kind="particle")) == len(frame) - sum(counts)
    run.log.select(body="oscillator1").to_csv(file := io.StringIO())
    assert file.getvalue().count(",2,oscillator1,") == counts[1]
    assert len(set(map(len, run.log.table(limit=None).splitlines()))) == 1
    with pytest.raises(mdlog.InputError, match="'oscillator0', 'oscillator1' or 'wall', not"):
        run.log.select(body="oscillator2")


@pytest.mark.filterwarnings("ignore:.*has swollen")
def test_one_of_several_oscillators_at_a_wall_is_a_collision_with_a_wall():
    run = run_of("two_oscillators", **{"initial.oscillator_energy": 6})
    rows = run.log.select(kind="wall").array()
    assert len(rows) == np.sum((run.collisions.left == mdlog.WALL) | (run.collisions.right == mdlog.WALL)) > 0


def test_a_box_with_no_oscillator():
    run = run_of("plain_rods")
    summary = run.log.summary()
    assert summary.pairs.left.tolist() == [mdlog.WALL, 0, 1, 2]
    assert summary.flights.body.tolist() == [0, 1, 2]
    assert (summary.heat, summary.heat_by_oscillator) == (0, ()) and "heat" not in repr(summary)
    with pytest.raises(mdlog.InputError, match="0 to 2 or 'wall', not"):
        run.log.select(body="oscillator")


@pytest.mark.parametrize("collisions", ["hard", "wca"])
def test_the_walls_work_is_the_energy_gained(collisions):
    steps = [step for step in KINDS["driven"]["protocol"] if "right_wall_velocity" in step]
    steps = [step | {"kT": None} for step in steps]
    run = run_of("plain_rods", protocol=steps, **{"box.collisions": collisions})
    gained = run.model_at(run.time).energy(run.state) - run.model.energy(run.starts[0])
    assert abs(gained) > 0.05
    assert run.log.summary().wall_work == pytest.approx(gained, abs=1e-8)
