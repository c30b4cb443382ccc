"""Temperature and density along the box."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from thermal_walls import conduct, conductor, gibbs, piston_box, push

from mdlog import Box, InputError, Simulation, ramp
from mdlog.analysis.thermodynamics import averages
from mdlog.storage.pieces import pieces


def test_in_equilibrium_the_temperature_is_flat_and_every_rod_is_counted():
    found = conduct(conductor((3, 3), rods=6), 3e4, kT=3, sample_interval=3).profile(bins=5)
    assert np.all(abs(found.temperature - 3) < 3.5 * found.temperature_error)
    assert found.temperature_error.max() < 0.15
    assert found.density @ np.diff(found.edges) == pytest.approx(6)


def test_between_unequal_oscillators_the_temperature_falls():
    found = conduct(conductor(), 5e4, sample_interval=5).profile(bins=4)
    assert np.all(np.diff([2, *found.temperature, 1]) < 0)


def test_bins_follow_a_piston():
    # One rod fills its free length evenly. That is all of the box, but for half a rod at each end.
    box = Box(20, [1], collisions="hard", sigma=1e-3)
    run = push(box, gibbs(box, 20, seed=1), -10, 5000, samples=500)
    found = run.profile(bins=5, start=0)
    assert found.moving and found.edges == pytest.approx(np.linspace(-10, 5, 6))
    # The time average of 1/L, as L goes from 20 to 10.
    assert np.all(abs(found.density - np.log(2) / 10) < 3.5 * found.density_error)
    assert run.profile(start=5000).edges[-1] == pytest.approx(0, abs=1e-12)
    assert run.profile(start=1000, duration=2000).edges[-1] == pytest.approx(6)


def test_a_moving_box_is_no_hotter_than_one_at_rest():
    box = piston_box(bath=False)
    starts = gibbs(box, 10, seed=1)
    moving = [replace(each, momenta=each.momenta + 5 * np.array(box.masses)) for each in starts]
    protocol = ramp(0, 2000, left_wall=1e4, right_wall=1e4)
    found = Simulation(box, moving, protocol=protocol).run(2000, sample_interval=5).profile(bins=1)
    assert found.temperature == pytest.approx(np.mean([box.energy(each) / 2 for each in starts]), rel=2e-3)


def test_pieces_of_any_size_give_the_same_and_an_empty_bin_has_no_temperature(monkeypatch):
    run = conduct(conductor(rods=6, margin=6), 100, replicas=70, sample_interval=5)
    whole = run.profile(bins=8)
    monkeypatch.setattr(averages, "pieces", partial(pieces, size=5000))
    for name, values in vars(run.profile(bins=8)).items():
        if name != "axis":
            np.testing.assert_allclose(values, getattr(whole, name), rtol=1e-9)
    assert np.isnan(whole.temperature[0]) and whole.density[0] == 0
    assert whole.as_dict()["temperature"][0] is None


def test_refusals():
    with pytest.raises(InputError, match="samples"):
        conduct(conductor(), 10, samples=False).profile()
    with pytest.raises(InputError, match="bins"):
        conduct(conductor(), 10).profile(bins=0)
