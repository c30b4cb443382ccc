"""Sweeps into repeated tables, whose summaries carry work, heat and pressure."""

import pytest
from run_kinds import KINDS

import mdlog
from mdlog.sweep import open_sweep, sweep

pytestmark = pytest.mark.filterwarnings("ignore::mdlog.MdlogWarning")


def test_a_sweep_of_a_piston_has_its_work_and_goes_past_a_crush(tmp_path):
    table = sweep(KINDS["driven_ensemble"], tmp_path, {"protocol.0.right_wall_velocity": [-0.5, -9]})
    slow, crushed = table.rows
    run = mdlog.open_run(tmp_path / slow["point"])
    assert run.protocol[0].right_wall_velocity == -0.5
    assert slow["work"] == pytest.approx((run.energy.current - run.energy.initial).mean())
    assert slow["work_error"] > 0 and slow["pressure"] == run.pressure
    assert crushed["status"] == "failed" and "time" in crushed["note"]
    assert open_sweep(tmp_path).rows == table.rows
    assert repr(table).splitlines()[0].split()[-3:] == ["work", "heat", "pressure"]


def test_a_sweep_of_one_of_two_oscillators_has_the_heat_of_each(tmp_path):
    table = sweep(KINDS["two_oscillators"], tmp_path, {"oscillator.1.kT": [3]}, seeds=[7])
    (row,) = open_sweep(tmp_path).rows
    run = mdlog.open_run(tmp_path / row["point"])
    assert run.starts[0] == run.model.draw_state(kT=1.5, seed=7, oscillator_energy=-1e6)
    assert [each.kT for each in run.model.oscillators] == [2, 3]
    assert (row["status"], row["work"], row["heat"]) == ("finished", None, run.energy.heat[0].tolist())
    assert "heat" in repr(table)
    with pytest.raises(mdlog.InputError, match="oscillator.0.b changed"):
        sweep(KINDS["two_oscillators"], tmp_path, seeds=[7], overrides={"oscillator.0.b": 2})


def test_a_sweep_of_a_box_with_no_oscillator_has_its_pressure(tmp_path):
    (row,) = sweep(KINDS["plain_rods"], tmp_path, {"initial.kT": [2]}).rows
    assert (row["status"], row["heat"], row["kT"]) == ("finished", None, None) and row["pressure"] > 0
