"""The estimators on known laws, and the runs for which they must not be believed."""

import numpy as np
import pytest
from thermal_walls import agrees, conductor, gibbs, piston_box, push

from mdlog import InputError, MdlogWarning, Simulation, cycle, open_run, ramp, run_config
from mdlog.analysis.thermodynamics import free_energy


def test_estimates_and_error_bars_on_gaussian_work():
    # Crooks' relation holds for Gaussians of one variance v, and the means ±ΔF + v/2.
    random, scores = np.random.default_rng(1), []
    for _ in range(200):
        forward, reverse = random.normal(800 + 0.5, 1, 600), random.normal(-800 + 0.5, 1, 300)
        found = (
            free_energy.jarzynski(forward).free_energy,
            free_energy.bennett(forward, reverse).free_energy,
            free_energy.crooks_slope(forward, reverse),
        )
        scores.append(
            [(value - exact) / error for (value, error), exact in zip(found, (800, 800, 1), strict=True)]
        )
    assert np.mean(scores, axis=0) == pytest.approx(0, abs=0.25)
    assert np.std(scores, axis=0) == pytest.approx(1, abs=0.17)


def test_samples_that_do_not_overlap_give_no_slope_and_no_false_precision():
    forward, reverse = np.array([3000.0, 3001]), np.array([0.0, 1])
    assert free_energy.crooks_slope(forward, reverse) is None
    assert free_energy.bennett(forward, reverse).free_energy.error > 100


@pytest.mark.parametrize(("time", "words"), [(100, "rare samples dominate"), (1, "retreats so fast")])
def test_an_expansion_warns_of_rare_samples_even_if_none_was_met(time, words):
    box = piston_box(12, bath=False)
    with pytest.warns(MdlogWarning, match=words):
        push(box, gibbs(box, 300, seed=1), 24, time).work_statistics(kT=1)


def driven(box, protocol, starts=None):
    return Simulation(box, starts or gibbs(box, 100, seed=1), protocol=protocol).run(10, samples=False)


BARE, SQUEEZE = piston_box(bath=False), ramp(0, 10, right_wall=-0.5)
INAPPLICABLE = {
    "changes kT": lambda: (driven(piston_box(), cycle(0, 10, kT=(1, 1.1), steps=1)), None),
    "unequal kT": lambda: (driven(conductor(rods=3, margin=2), SQUEEZE), None),
    "pass kT": lambda: (driven(BARE, SQUEEZE), None),
    "not drawn from Gibbs at kT = 2": lambda: (driven(BARE, SQUEEZE), 2),
    "spread of": lambda: (driven(BARE, SQUEEZE, gibbs(BARE, 1, seed=1) * 100), 1),
}


@pytest.mark.filterwarnings("ignore::mdlog.MdlogWarning")
@pytest.mark.parametrize("reason", INAPPLICABLE)
def test_where_the_equality_does_not_apply_there_is_work_but_no_free_energy(reason):
    run, kT = INAPPLICABLE[reason]()
    with pytest.warns(MdlogWarning, match=reason):
        found = run.work_statistics(kT=kT)
    assert found.free_energy is None and found.mean.value == pytest.approx(run.energy.work.mean())


def test_a_run_from_a_config_knows_the_kT_of_its_draw(tmp_path):
    config = {
        "box": {"length": 28, "particles": 4, "collisions": "hard"},
        "initial": {"kT": 3, "seed": 1},
        "ensemble": {"replicas": 200},
        "protocol": [{"time": 0, "right_wall_velocity": -0.1}],
        "run": {"time": 30, "samples": False},
    }
    found = open_run(run_config(config, tmp_path / "run").directory).work_statistics()
    assert found.kT == 3 and agrees(found.free_energy, 4 * 3 * np.log(24 / 21))


def test_a_later_run_counts_its_own_work():
    simulation = Simulation(BARE, gibbs(BARE, 20, seed=1), protocol=ramp(0, 100, right_wall=-6))
    first, second = simulation.run(50), simulation.run(50)
    gains = second.series("system_energy")[-1] - first.series("system_energy")[-1]
    assert second.work_statistics(warn=False).work == pytest.approx(gains)


def test_refusals():
    box, narrow = piston_box(), piston_box(12)
    forward = push(box, gibbs(box, 20, seed=1), -12, 24)
    with pytest.raises(InputError, match="one replica"):
        push(box, gibbs(box, 1, seed=1), -12, 24).work_statistics()
    with pytest.raises(InputError, match="give it a protocol"):
        driven(box, None).work_statistics()
    with pytest.raises(InputError, match="this one has kT = 1"):
        forward.work_statistics(kT=2)
    with pytest.raises(InputError, match="same particles"):
        forward.work_statistics(driven(BARE, SQUEEZE))
    for reverse in (forward, push(narrow, gibbs(narrow, 20, seed=2), 12, 25)):
        with pytest.raises(InputError, match="back along the same path"):
            forward.work_statistics(reverse)
