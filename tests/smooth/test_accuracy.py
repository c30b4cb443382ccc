"""Trajectories against independent solutions, and the geometry that the schemes promise."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from smooth_runs import CASES, HARMONIC, PAPER_START, after, drive, engine, flat, paper, unflat

import mdlog
from mdlog.engines.smooth.schemes import GENERAL, KICK_DRIFT
from mdlog.models.state import COORDINATES, State

REFERENCE = Path(__file__).parents[1] / "reference"
HAMILTONIAN = ["method two", "momentum coupling", "method one", "singular"]


@pytest.mark.parametrize(
    "case", [*REFERENCE.glob("coupled_*.toml"), *REFERENCE.glob("weak_*.toml")], ids=lambda case: case.stem
)
def test_reference_solution(case):
    expected = json.loads(case.with_suffix(".json").read_text())["state"]
    state = mdlog.run_config(case).state
    for name in COORDINATES:
        assert getattr(state, name) == pytest.approx(expected[name], abs=1e-10, rel=0)


def pair_force(x):
    return -np.array([x[0] ** 3 + x[1] / 4, x[1] + x[0] / 4])


def chain_rates(_, z, kT=0.8, mass=1.5):
    x, p, momenta = z[:2], z[2:4], z[len(z) // 2 + 2 :]
    pushes = np.append(p @ (p / [1, 2]) - 2 * kT, momenta[:-1] ** 2 / mass - kT)
    drags = momenta * np.append(momenta[1:], 0) / mass
    return np.concatenate([p / [1, 2], pair_force(x) - p * momenta[0] / mass, momenta / mass, pushes - drags])


def nose_rates(_, z, kT=0.8, mass=1.5):
    """Hamilton's equations for Nosé's H in the virtual momenta, times dτ/dt = X."""
    x, virtual, scale, momentum = z[:2], z[2:4], z[4], z[5]
    push = virtual @ (virtual / [1, 2]) / scale**3 - 2 * kT / scale
    return scale * np.array([*(virtual / [1, 2] / scale**2), *pair_force(x), momentum / mass, push])


def singular_rates(_, z):
    offset = z[4:6] - z[:2] / 4
    pull = -2 * 0.5 * offset / (offset @ offset)
    return np.concatenate([z[2:4] / [1, 2], pair_force(z[:2]) - pull / 4, z[6:], pull])


@pytest.mark.parametrize(
    ("name", "rates"),
    [("hoover", chain_rates), ("chain", chain_rates), ("nose", nose_rates), ("singular", singular_rates)],
)
def test_equations_of_motion(name, rates):
    model, start = CASES[name]
    z = flat(replace(start, oscillator_position=np.zeros(3)) if name == "chain" else start)
    z[2:4] *= z[4] if name == "nose" else 1
    z = solve_ivp(rates, (0, 5), z, method="DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    z[2:4] /= z[4] if name == "nose" else 1
    assert flat(after(model, start, 5, dt=0.01, order=6)) == pytest.approx(z, abs=1e-10, rel=0)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(("order", "dt"), [(2, 0.01), (4, 0.05), (6, 0.1)])
def test_measured_order(name, order, dt):
    model, start = CASES[name]
    exact = flat(after(model, start, 2, dt=0.004, order=6))
    coarse, fine = (flat(after(model, start, 2, dt=step, order=order)) - exact for step in (dt, dt / 2))
    assert np.log2(np.linalg.norm(coarse) / np.linalg.norm(fine)) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize("order", [4, 6])
def test_order_conditions(order):
    """Weights must integrate polynomials exactly, and the general sets must cancel odd powers."""
    outer, inner = map(np.array, KICK_DRIFT[order])
    nodes = np.append(0, np.cumsum(inner))
    for power in range(order):
        assert outer @ nodes**power == pytest.approx(1 / (power + 1), abs=5e-15)
    for power in range(1, order, 2):
        assert np.sum(np.array(GENERAL[order].inner) ** power) == pytest.approx(float(power == 1), abs=5e-15)


def test_order_two_is_velocity_verlet():
    def forces(x, X):
        pull = (x**4 / 4 - X) / (1 + (x**4 / 4 - X) ** 2)
        return np.array([-(x**3) * (1 + pull), pull])

    q, p = np.array([2.0, -1]), np.array([1.0, -1])
    for _ in range(50):
        p += 0.025 * forces(*q)
        q += 0.05 * p
        p += 0.025 * forces(*q)
    state = after(paper("x^4/4"), PAPER_START, 2.5, dt=0.05)
    assert flat(state) == pytest.approx([q[0], p[0], q[1], p[1]], abs=1e-12, rel=0)


@pytest.mark.parametrize("name", HAMILTONIAN)
@pytest.mark.parametrize(("order", "dt"), [(2, 0.1), (4, 0.3), (6, 0.4)])
def test_symplectic_at_a_coarse_step(name, order, dt):
    model, start = CASES[name]
    z, count, nudge = flat(start), len(model.masses), 2e-4

    def moved(shift):
        return flat(after(model, unflat(z + shift, count), 3 * dt, dt=dt, order=order))

    columns = [8 * (moved(e) - moved(-e)) - (moved(2 * e) - moved(-2 * e)) for e in nudge * np.eye(len(z))]
    jacobian = np.transpose(columns) / (12 * nudge)
    omega = np.zeros_like(jacobian)
    for first, size in ((0, count), (2 * count, len(z) // 2 - count)):
        omega[first : first + size, first + size : first + 2 * size] = np.eye(size)
    omega -= omega.T
    assert jacobian.T @ omega @ jacobian == pytest.approx(omega, abs=1e-9)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("order", [2, 4, 6])
def test_reversal_retraces_the_path(name, order):
    model, start = CASES[name]
    there = after(model, start, 4, dt=0.05, order=order)
    returning = engine(model, there.reversed(), dt=0.05, order=order)
    # Nosé's map has the initial energy as a parameter, which has to be the same both ways.
    returning.restore(returning.snapshot() | {"initial_energy": np.array([model.energy(start)])})
    drive(returning, 4)
    back = returning.states()[0].reversed()
    assert flat(back) == pytest.approx(flat(engine(model, start, dt=1).states()[0]), abs=1e-11, rel=0)


@pytest.mark.parametrize(("g", "error"), [("x", 1.3e-4), ("x^4/4", 5e-4), ("sin(x^4/4)", 2.5e-4)])
def test_energy_error_at_the_papers_settings(g, error):
    running = engine(paper(g), PAPER_START, dt=0.01)
    drive(running, 2e5)
    energy = running.energy()
    assert 0.5 * error < energy.largest_error / energy.initial < 1.1 * error


@pytest.mark.parametrize("name", ["momentum coupling", "method one", "nose"])
def test_energy_error_does_not_drift(name):
    running = engine(*CASES[name], dt=0.01)
    rows = drive(running, 4000, np.arange(4000))[0]["samples"]
    errors = rows["total_energy"] - rows["total_energy"][0]
    assert abs(errors[2000:].mean() - errors[:2000].mean()) < np.std(errors) < 1e-3


@pytest.mark.parametrize("name", CASES)
def test_samples_hold_the_models_energies(name):
    model, start = CASES[name]
    for row in drive(engine(model, start, dt=0.01), 1, [0, 0.123, 1])[0]["samples"]:
        state = State(*(row[field] for field in COORDINATES))
        assert row["system_energy"] == pytest.approx(model.system_energy(state), rel=1e-14)
        assert row["total_energy"] == pytest.approx(model.energy(state), rel=1e-14)
        if name in HAMILTONIAN:
            assert row["oscillator_energy"] == pytest.approx(model.oscillator_energy(state), rel=1e-14)


def test_many_degrees_of_freedom():
    """A ring of 24 masses on springs, against its normal modes."""
    count = 24
    springs = " + ".join(f"(x{k + 1} - x{(k + 1) % count + 1})^2/2 + x{k + 1}^2/2" for k in range(count))
    model = mdlog.Coupled(mdlog.System([1] * count, springs), mdlog.LogOscillator(kT=1), h=0)
    x = np.random.default_rng(1).normal(size=count)
    frequencies = np.sqrt(3 - 2 * np.cos(2 * np.pi * np.arange(count) / count))
    expected = np.fft.ifft(np.fft.fft(x) * np.cos(3 * frequencies)).real
    state = after(model, State(x, np.zeros(count)), 3, dt=0.02, order=6)
    assert state.positions == pytest.approx(expected, abs=1e-11)


def test_units_do_not_matter():
    """The same motion in SI-like units, with the implicit step."""
    length, mass, energy = 3e-10, 7e-26, 4e-21
    momentum, time = (mass * energy) ** 0.5, length * (mass / energy) ** 0.5
    system = mdlog.System([mass], "E * (x/L)^2/2", {"E": energy, "L": length, "q": momentum})
    model = mdlog.Coupled(system, mdlog.LogOscillator(energy, mass, length), g="L * sin(x/L * p/q)")
    units = np.array([length, momentum] * 2)
    scaled = after(model, unflat(flat(PAPER_START) * units, 1), 2 * time, dt=0.01 * time)
    plain = after(mdlog.Coupled(HARMONIC, mdlog.LogOscillator(1), g="sin(x*p)"), PAPER_START, 2, dt=0.01)
    assert flat(scaled) / units == pytest.approx(flat(plain), abs=1e-11)
