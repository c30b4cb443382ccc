"""A system with no thermostat."""

import h5py
import numpy as np
import pytest
from run_kinds import KINDS
from scipy.integrate import solve_ivp

import mdlog
from mdlog import InputError, Simulation, State, System
from mdlog.config.config import load_config


@pytest.mark.parametrize("order", [2, 4, 6])
def test_each_order_converges_to_an_independent_solution(order):
    def motion(_, z):
        return [z[2], z[3] / 2, -(z[0] ** 3) - (z[0] - z[1]), z[0] - z[1]]

    exact = solve_ivp(motion, (0, 4), [1, 0, 0.5, 1], "DOP853", rtol=3e-14, atol=1e-15).y[:, -1]
    system, errors = System([1, 2], "x1^4/4 + (x1 - x2)^2/2"), []
    for dt in (0.25, 0.125):
        state = Simulation(system, State([1, 0], [0.5, 1]), dt=dt, order=order).run(4).state
        errors.append(np.linalg.norm([*state.positions, *state.momenta] - exact))
    assert np.log2(errors[0] / errors[1]) > order - 0.3


def test_nothing_of_an_oscillator_is_put_out(tmp_path):
    run = mdlog.run_config(KINDS["isolated"], tmp_path / "run")
    assert run.kT is None
    assert set(run.info()["state"]) == {"positions", "momenta"}
    samples = run.samples
    assert samples.oscillator_energy.size == samples.oscillator_position.size == 0
    assert samples.replica[:4].tolist() == [0, 1, 2, 0]
    energies = samples.momenta**2 @ [1 / 2, 1 / 4] + run.model.system.potential_energy(samples.positions)
    np.testing.assert_allclose([samples.system_energy, samples.total_energy], [energies] * 2, rtol=1e-14)
    for name in ("a.csv", "a.extxyz", "a.h5md"):
        run.export(tmp_path / name)
    for name in ("a.csv", "a.extxyz", "run/config.toml"):
        assert "oscillator" not in (tmp_path / name).read_text()
    with h5py.File(tmp_path / "a.h5md") as file:
        assert set(file["observables"]) == {"system_energy", "total_energy"}
        assert "kT" not in file["parameters"].attrs


def test_a_thermostatted_runs_state_goes_on_without_its_oscillator():
    sim = Simulation(System([1], "x^2/2"), State([1], [0], 5, 7).replicate(2, jitter=1e-9, seed=0), dt=1e-3)
    assert sim.state.as_dict().keys() == {"positions", "momenta"}
    assert sim.run(np.pi).state.positions == pytest.approx([-1], abs=1e-6)


@pytest.mark.parametrize(("mass", "length", "energy"), [(1, 1, 1), (6.6e-26, 3e-10, 4e-21)])
def test_the_lyapunov_exponent_of_a_hilltop_in_any_units(mass, length, energy):
    system = System([mass], "e * cos(x / a)", {"e": energy, "a": length})
    rate = (energy / mass) ** 0.5 / length
    run = Simulation(system, State([0], [0]), dt=0.01 / rate, lyapunov=True).run(500 / rate)
    assert run.lyapunov == pytest.approx([rate], rel=0.01)


@pytest.mark.parametrize(
    ("system", "start", "scale"),
    [
        (System([1, 1], "1e6 + x1^2 + x2^2"), State([1, 0], [0, 2]), 1.5),
        (System([1], "x^4 - x^2"), State([1e-7], [0]), 0.25),
        # These have no bottom.
        (System([1, 1], "-1/sqrt(x1^2 + x2^2)"), State([1, 0], [0, 1]), 0.75),
        (System([1, 1], "-1/abs(x1 - x2)"), State([3, 2], [0, 1]), 0.75),
        (System([1], "x"), State([2], [0]), 2),
    ],
)
def test_the_scale_of_energy_comes_from_the_start(system, start, scale):
    assert Simulation(system, start, dt=1e-3).run(0.1).thermal_scale == pytest.approx(scale, rel=0.01)


@pytest.mark.parametrize(("length", "energy"), [(1, 1), (3e-10, 4e-21)])
def test_drawn_starts_cover_the_shell(length, energy):
    system = System([2, 3], "e * (sum((x[i]/a)^2, i, 1, 2) - 5)", {"e": energy, "a": length})
    starts = [system.draw_state(-4 * energy, seed) for seed in range(150)]
    assert [system.energy(start) / energy for start in starts] == pytest.approx([-4] * 150)
    # U is uniform between the bottom and the energy.
    heights = system.potential_energy([start.positions for start in starts]) / energy + 5
    assert heights.mean() == pytest.approx(0.5, abs=4 / (12 * 150) ** 0.5)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"oscillator.kT": 1}, "mdlog tune"),
        ({"coupling.g": "x1"}, "oscillator.kT is missing"),
        ({"initial.oscillator_position": 1}, "does not apply to a system with no thermostat"),
        ({"run.integrator": "adaptive"}, "does not apply to a system with no thermostat"),
        ({"run.section": "X"}, "unknown name 'X'"),
        ({"initial.energy": -1}, "too low"),
    ],
)
def test_refused(overrides, cause):
    with pytest.raises(InputError, match=cause):
        mdlog.run_config(load_config(KINDS["isolated"], overrides))
