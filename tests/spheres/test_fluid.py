"""The pressure, the structure and the transport of small fluids, against theory."""

import math
from dataclasses import replace

import numpy as np
import pytest
from thermal_walls import agrees

from mdlog import Box, InputError, LogOscillator, Simulation, ramp
from mdlog.theory.enskog import enskog_conductivity


def fluid(count, packing, dimensions, collisions):
    side = (count * math.pi / (2 * dimensions) / packing) ** (1 / dimensions)
    box = Box([side] * dimensions, particles=count, collisions="hard", periodic="xyz"[:dimensions])
    simulation = Simulation(box, box.draw_state(energy=dimensions * count / 2, seed=1))
    time = simulation.run(collisions=collisions // 10, samples=False, log=False).duration
    return simulation.run(10 * time, sample_interval=time / 20, log=False)


# For disks, Z is Henderson's (1 + η²/8)/(1 - η)².
@pytest.mark.parametrize(
    ("dimensions", "packing", "Z", "tolerance"),
    [(3, 0.05, 1.227, 0.005), (3, 0.25, 3.075, 0.005), (3, 0.45, 9.4, 0.01), (2, 0.3, 2.064, 0.005)],
)
def test_the_pressure_and_the_contact_value_are_the_published_ones(dimensions, packing, Z, tolerance):
    run = fluid(500, packing, dimensions, 120_000)
    assert run.pressure * run.model.volume / 500 == pytest.approx(Z, rel=tolerance)
    contact = run.pair_distribution(r_max=1.5).contact
    assert agrees(contact, (Z - 1) / (2 ** (dimensions - 1) * packing))
    assert contact.error < 0.06 * contact.value


@pytest.mark.parametrize(
    ("lengths", "periodic"), [([5, 3], ""), ([5, 3], "xy"), ([5, 1.5, 4], "z"), ([4, 3, 3.5], "")]
)
def test_two_bodies_have_a_flat_pair_distribution_in_any_box(lengths, periodic):
    # They are uniform wherever they do not overlap. Such draws stand in for the run's own positions.
    box = Box(lengths, [1, 2], collisions="hard", periodic=periodic)
    random, room = np.random.default_rng(1), np.subtract(lengths, np.logical_not(box.is_periodic))
    places = random.uniform(-room / 2, room / 2, (20_000, 2, len(lengths)))
    apart = np.abs(places[:, 0] - places[:, 1])
    free = np.linalg.norm(np.where(box.is_periodic, np.minimum(apart, room - apart), apart), axis=1) > 1
    run = Simulation(box, box.draw_state(kT=1, seed=1)).run(int(free.sum()) - 1, sample_interval=1, log=False)
    samples = run.samples.copy()
    samples.positions = places[free]
    found = replace(run, tables={"samples": samples}).pair_distribution(bins=5, r_max=2.7)
    assert np.all(abs(found.g - 1 / free.mean()) < 4 * found.g_error) and found.g_error.max() < 0.07


def test_planes_do_not_bend_the_pair_distribution_of_a_dilute_gas():
    plane = LogOscillator(1, potential="singular", centre=-15)
    box = Box([100, 40], particles=12, oscillator=plane, collisions="hard", periodic="y", sigma=0.5)
    start = box.draw_state(kT=1, oscillator_energy=-1e6, left=7, seed=1)
    found = Simulation(box, start).run(4e5, sample_interval=50, log=False).pair_distribution(bins=5, r_max=40)
    assert found.g == pytest.approx(1, rel=0.02)


@pytest.mark.slow
@pytest.mark.slow
def test_a_dilute_gas_conducts_as_enskog_says():
    places = {3: -14, 1: 14}
    planes = [LogOscillator(kT, potential="singular", centre=x) for kT, x in places.items()]
    box = Box([30, 6, 6], particles=100, oscillator=planes, collisions="hard", periodic="yz")
    start = box.draw_state(kT=2, oscillator_energy=-1e6, seed=1)
    run = Simulation(box, start).run(3e4, sample_interval=3, log=False)
    heat, found, profile = run.heat_current(), run.conductivity(), run.profile(bins=10)
    assert heat.steady and heat.flux.value == pytest.approx(heat.current.value / 36)
    assert found.slope.value == pytest.approx(
        np.polyfit(profile.x[2:-2], profile.temperature[2:-2], 1)[0], rel=0.05
    )
    assert found.conductivity.value == pytest.approx(found.enskog, rel=0.1)
    assert found.conductivity.error < 0.04 * found.enskog and not found.warnings


def test_enskogs_conductivity_has_the_dilute_limits():
    assert enskog_conductivity(1e-9, 4, 9, 2, 3) == pytest.approx(0.678 * (2 / 3) / 4, rel=1e-3)
    assert enskog_conductivity(1e-9, 4, 9, 2, 2) == pytest.approx(1.161 * (2 / 3) / 2, rel=1e-3)


def test_a_drifting_gas_is_no_hotter_and_every_axis_has_a_profile():
    box = Box([9, 7, 6], [1, 3] * 4, collisions="hard", periodic="yz")
    start = box.draw_state(energy=11, seed=1)
    drifting = replace(start, momenta=start.momenta + np.outer(box.masses, [0, 5, 0]))
    run = Simulation(box, drifting).run(3000, sample_interval=1, log=False)
    thermal = 11 - np.sum(start.momenta.sum(axis=0)[1:] ** 2) / (2 * 16)
    for axis, length in zip("xyz", box.lengths, strict=True):
        # 22 degrees of freedom share that energy.
        assert run.profile(axis=axis, bins=1).temperature == pytest.approx(thermal / 11, rel=1e-9)
        found = run.profile(axis=axis, bins=3)
        assert found.edges[[0, -1]] == pytest.approx([-length / 2, length / 2])
        assert found.density.mean() == pytest.approx(8 / box.volume)
        assert np.all(abs(found.temperature - thermal / 11) < 4 * found.temperature_error)


@pytest.mark.parametrize(("across", "periodic"), [([20], ""), ([20, 20], "yz")])
def test_jarzynski_and_bennett_give_the_free_energy_of_a_thin_gas(across, periodic):
    def push(box, distance, seeds):
        starts = [box.draw_state(kT=1, oscillator_energy=-1e6, seed=seed) for seed in seeds]
        simulation = Simulation(box, starts, protocol=ramp(0, 100, right_wall=distance), threads=1)
        return simulation.run(100, samples=False, log=False)

    plane = LogOscillator(1, potential="singular", centre=-10)
    box = Box([22, *across], [1, 2, 3], oscillator=plane, collisions="hard", periodic=periodic, sigma=0.02)
    forward = push(box, -10.5, range(200))
    found = forward.work_statistics(push(forward.model_at(100), 10.5, range(200, 400)), warn=False)
    exact = 3 * math.log(20.97 / 10.47)
    assert agrees(found.free_energy, exact) and agrees(found.bennett, exact) and found.bennett.error < 0.1
    wider = replace(forward.model_at(100), length=(11.5, *np.add(across, 1)))
    with pytest.raises(InputError, match="cross-section"):
        forward.work_statistics(push(wider, 10.5, range(2)))
