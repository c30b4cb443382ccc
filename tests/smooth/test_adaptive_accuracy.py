"""Adaptive steps against independent solutions, and the geometry that they promise."""

import ctypes
import json
import math
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from effort import slow
from scipy import special
from scipy.integrate import solve_ivp
from smooth_runs import ADAPTIVE_CASES, HARMONIC, after, drive, engine, flat, unflat

import mdlog
from mdlog import Coupled, LogOscillator, State, System
from mdlog.engines.smooth.compiler import machine
from mdlog.engines.smooth.dynamics.adaptive import adaptive_dynamics
from mdlog.engines.smooth.dynamics.collocation import CollocationDynamics
from mdlog.engines.smooth.kernels import compile_kernels, program_of
from mdlog.models.state import COORDINATES

REFERENCE = Path(__file__).parents[1] / "reference"
THROUGH_CENTRE = [name for name in ADAPTIVE_CASES if name.startswith("line")]
SYMPLECTIC = [name for name in ADAPTIVE_CASES if name not in THROUGH_CENTRE]
STEPS = {2: 0.004, 4: 0.06, 6: 0.16}


def adaptively(name, time, **settings):
    return flat(after(*ADAPTIVE_CASES[name], time, integrator="adaptive", **settings))


@pytest.mark.parametrize("case", sorted(REFERENCE.glob("singular_*.toml")), ids=lambda case: case.stem)
def test_reference_solution(case):
    expected = json.loads(case.with_suffix(".json").read_text())["state"]
    state = mdlog.run_config(case).state
    for name in COORDINATES:
        assert getattr(state, name) == pytest.approx(expected[name], abs=5e-10, rel=0)


@pytest.mark.parametrize("name", [slow("space"), slow("plane, h"), "truncated"])
def test_hamiltons_equations(name):
    """Their right-hand side comes from differences of the model's own energy."""
    model, start = ADAPTIVE_CASES[name]
    count, size = model.body_count, model.thermostat.size

    def rates(_, z):
        def energy(shift):
            return model.energy(unflat(z + shift, count))

        slopes = [
            8 * (energy(e) - energy(-e)) - energy(2 * e) + energy(-2 * e) for e in 1e-3 * np.eye(len(z))
        ]
        x, p, X, P = np.split(np.divide(slopes, 12e-3), np.cumsum([count, count, size]))
        return np.concatenate([p, -x, P, -X])

    expected = solve_ivp(rates, (0, 0.7), flat(start), method="DOP853", rtol=1e-9, atol=1e-9).y[:, -1]
    assert adaptively(name, 0.7, dt=0.02, order=6) == pytest.approx(expected, abs=1e-7)
    assert adaptively(name, 0.7, dt=0.5, order=16) == pytest.approx(expected, abs=1e-7)
    explicit = after(model, start, 0.7, integrator="adaptive-explicit", dt=0.1, order=6)
    assert flat(explicit) == pytest.approx(expected, abs=1e-7)


def test_a_free_oscillator_passes_the_singularity_on_time():
    """X = ±A exp(-w²/2) at the time A √(πM/2kT) erfc(w/√2) from the centre, where w = |P|/√(M kT)."""
    kT, mass, reach = 1.5, 0.7, 2.0
    model = Coupled(HARMONIC, LogOscillator(kT, mass, potential="singular"), h=0)
    quarter, times = reach * math.sqrt(math.pi * mass / (2 * kT)), np.arange(1, 400) * 0.37
    running = engine(model, State([0], [1], reach, 0), integrator="adaptive", dt=0.02, order=6)
    rows = drive(running, times[-1], times)[0]["samples"]
    swings, since = np.divmod(times, 2 * quarter)
    speeds = math.sqrt(2) * special.erfcinv(np.abs(since / quarter - 1))
    direction = -((-1) ** swings)
    assert rows["oscillator_momentum"] == pytest.approx(direction * speeds * math.sqrt(mass * kT), abs=1e-7)
    positions = direction * np.sign(since - quarter) * reach * np.exp(-(speeds**2) / 2)
    assert rows["oscillator_position"] == pytest.approx(positions, abs=1e-8)


def test_a_weak_coupling_on_a_line_is_the_limit_of_a_truncated_well():
    """As b falls, so does the truncated orbit's distance from the singular one."""
    model, start = ADAPTIVE_CASES["line, h"]
    singular = adaptively("line, h", 3, dt=0.01, order=6)
    distances = []
    for b in (1e-3, 1e-4, 1e-5):
        rounded = Coupled(model.system, LogOscillator(model.kT, model.oscillator.mass, b), h=model.h)
        ended = after(rounded, start, 3, integrator="adaptive", dt=0.01, order=6)
        distances.append(np.abs(flat(ended) - singular).max())
    assert distances[2] < distances[1] / 8 < distances[0] / 64 < 1e-3


@pytest.mark.parametrize("name", ADAPTIVE_CASES)
@pytest.mark.parametrize("order", [2, 4, 6])
def test_measured_order(name, order):
    exact = adaptively(name, 3, dt=0.02, order=6)
    # On a line, the finer of the usual pair would be lost in rounding.
    dt = STEPS[order] * (2 if name in THROUGH_CENTRE else 1)
    coarse, fine = (adaptively(name, 3, dt=dt / k, order=order) - exact for k in (1, 2))
    assert np.log2(np.linalg.norm(coarse) / np.linalg.norm(fine)) == pytest.approx(order, abs=0.4)


def symplectic_defect(name, order, dt, steps):
    """Of so many whole steps, at one value of the parameter E."""
    model, start = ADAPTIVE_CASES[name]
    program = program_of(CollocationDynamics if order == 16 else adaptive_dynamics, model, False, None)
    dynamics, count = program.dynamics, model.body_count
    kernels, pointer = compile_kernels(program, machine.host(), 1), np.ctypeslib.ndpointer(float)
    step = ctypes.CFUNCTYPE(None, *[pointer] * 3, *[ctypes.c_int64] * 2)(kernels.step)
    observe = ctypes.CFUNCTYPE(None, pointer, pointer)(kernels.observe)
    scheme, z = dynamics.schemes[order], flat(start)
    times = dt * np.column_stack([scheme.outer[:-1], scheme.inner]).ravel()

    def moved(shift):
        state, rows, columns = unflat(z + shift, count), np.zeros(64), np.zeros(64)
        values = dict(zip(dynamics.coordinates, dynamics.integrated(state), strict=True))
        for key, value in (values | dynamics.auxiliary_values(state) | {"initial_energy": energy}).items():
            rows[program.rows[key]] = value
        step(rows, rows, times, len(scheme.inner), steps)
        step(rows, rows, np.zeros(2), 1, 1)
        observe(rows, columns)
        return columns[: len(z)]

    energy, nudge = model.energy(start), 2e-4
    columns = [8 * (moved(e) - moved(-e)) - (moved(2 * e) - moved(-2 * e)) for e in nudge * np.eye(len(z))]
    jacobian, omega = np.transpose(columns) / (12 * nudge), np.zeros((len(z), len(z)))
    for first, size in ((0, count), (2 * count, len(z) // 2 - count)):
        omega[first : first + size, first + size : first + 2 * size] = np.eye(size)
    omega -= omega.T
    defect = jacobian.T @ omega @ jacobian - omega
    if name in THROUGH_CENTRE:
        # Steps that are even in τ keep the form only on the energy shell, as their exact flow does.
        slopes = [
            model.energy(unflat(z + e, count)) - model.energy(unflat(z - e, count))
            for e in 1e-5 * np.eye(len(z))
        ]
        along = np.linalg.svd([slopes])[2][1:]
        defect = along @ defect @ along.T
    return np.abs(defect).max()


@pytest.mark.parametrize("name", SYMPLECTIC)
@pytest.mark.parametrize(("order", "dt"), [(2, 0.15), (4, 0.4), (6, 0.5), (16, 1.0)])
def test_symplectic_at_a_coarse_step(name, order, dt):
    assert symplectic_defect(name, order, dt, 3) < 1e-9


@pytest.mark.parametrize("name", THROUGH_CENTRE)
@pytest.mark.parametrize(("order", "dt"), [(2, 0.05), (4, 0.4)])
def test_on_a_line_it_is_symplectic_to_its_order(name, order, dt):
    coarse, fine = (symplectic_defect(name, order, dt / k, 4 * k) for k in (1, 2))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.4)


@pytest.mark.parametrize(("name", "order"), [*product(ADAPTIVE_CASES, [2, 4, 6]), *product(SYMPLECTIC, [16])])
def test_reversal_retraces_the_path(name, order):
    """At a step so coarse that only an exactly reversible scheme would, and through the singularity."""
    model, start = ADAPTIVE_CASES[name]
    settings = {"integrator": "adaptive", "dt": 1.1 if order == 16 else 0.03 * order, "order": order}
    there = engine(model, start, **settings)
    drive(there, 4)
    if name in THROUGH_CENTRE:
        assert there.steps > 3 * 4 / settings["dt"]
    # The end of the last whole step.
    time = float(there.snapshot()["own_time"][0])
    back = engine(model, after(model, start, time, **settings).reversed(), **settings)
    back.restore(back.snapshot() | {"initial_energy": there.snapshot()["initial_energy"]})
    drive(back, time)
    assert flat(back.states()[0].reversed()) == pytest.approx(flat(start), abs=1e-9, rel=0)


@pytest.mark.parametrize("name", ["space", "plane, h", "truncated"])
def test_the_energy_error_does_not_grow(name):
    running = engine(*ADAPTIVE_CASES[name], integrator="adaptive", dt=0.03)
    rows = drive(running, 8000, np.arange(8000))[0]["samples"]
    errors = np.abs(rows["total_energy"] - rows["total_energy"][0])
    # A random walk would have gone three times as far.
    assert np.median(errors[-2000:]) < 1.5 * np.median(errors[:800]) < 3e-3


@pytest.mark.parametrize("name", ADAPTIVE_CASES)
def test_samples_hold_the_models_energies(name):
    model, start = ADAPTIVE_CASES[name]
    rows = drive(engine(model, start, integrator="adaptive", dt=0.01), 1, [0, 0.123, 1])[0]["samples"]
    assert flat(State(*(rows[0][field] for field in COORDINATES))) == pytest.approx(flat(start), abs=1e-15)
    for row in rows:
        state = State(*(row[field] for field in COORDINATES))
        assert row["system_energy"] == pytest.approx(model.system_energy(state), rel=1e-14)
        assert row["oscillator_energy"] == pytest.approx(model.oscillator_energy(state), rel=1e-13)
        assert row["total_energy"] == pytest.approx(model.energy(state), rel=1e-13)


@pytest.mark.parametrize("dimensions", [1, 2])
def test_units_do_not_matter(dimensions):
    def ended(length, mass, energy):
        momentum, time = (mass * energy) ** 0.5, length * (mass / energy) ** 0.5
        system = System([mass], "E * (x/L)^4/4", {"E": energy, "L": length})
        oscillator = LogOscillator(energy, mass, length, dimensions, "singular")
        model = Coupled(system, oscillator, g=["L * sin(x/L)", "L * cos(2*x/L)"][:dimensions])
        units = np.repeat([length, momentum] * 2, [1, 1, dimensions, dimensions])
        start = unflat(np.linspace(0.3, 1.6, len(units)) * units, 1)
        return flat(after(model, start, 6 * time, integrator="adaptive", dt=0.02 * time, order=6)) / units

    assert ended(3e-10, 7e-26, 4e-21) == pytest.approx(ended(1, 1, 1), abs=1e-8)


@pytest.mark.parametrize("dimensions", [1, 2])
def test_walls_reflect(dimensions):
    """With a constant g the system is free, and goes back and forth at one speed."""
    oscillator = LogOscillator(1, dimensions=dimensions, potential="singular")
    model = Coupled(System([1], "0", bounds=[0, 1]), oscillator, g=["0"] * dimensions)
    start = State([0.25], [1], [1, 0][:dimensions], [0, 1][:dimensions])
    state = after(model, start, 7.1, integrator="adaptive", dt=0.02, order=4)
    assert (*state.positions, *state.momenta) == pytest.approx((0.65, -1), abs=1e-9)


@pytest.mark.parametrize("name", ADAPTIVE_CASES)
def test_a_sample_anywhere_within_a_step_is_as_good_as_any(name):
    times = np.arange(1, 600) * 0.0047
    coarse, fine = (
        drive(engine(*ADAPTIVE_CASES[name], integrator="adaptive", dt=dt, order=6), 3, times)[0]["samples"]
        for dt in (0.06, 0.02)
    )
    assert coarse["positions"] == pytest.approx(fine["positions"], abs=1e-8)
