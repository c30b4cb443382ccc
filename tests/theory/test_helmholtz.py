import math

import pytest

from mdlog.errors import InputError
from mdlog.theory import Helmholtz

MASS = 1.7
QUARTER_BETA = math.gamma(1 / 4) * math.gamma(3 / 2) / math.gamma(7 / 4)

# The potential, then Φ, T, F and C in closed form.
CASES = {
    "harmonic": (
        lambda x, k: k * x**2 / 2,
        lambda e, k: (2 * math.pi * e * math.sqrt(MASS / k), e, -e / (2 * k), 1),
    ),
    "quartic": (
        lambda x, k: k * x**4 / 4,
        lambda e, k: (
            math.sqrt(2 * MASS * e) * (4 * e / k) ** 0.25 * QUARTER_BETA,
            4 * e / 3,
            -e / (3 * k),
            0.75,
        ),
    ),
    "box": (
        lambda x, length: 0 if -length / 3 < x < 2 * length / 3 else math.inf,
        lambda e, length: (2 * length * math.sqrt(2 * MASS * e), 2 * e, 2 * e / length, 0.5),
    ),
    "log, by its scale": (
        lambda x, b: 0.8 * math.log(abs(x) / b),
        lambda e, b: (
            2 * b * math.sqrt(2 * math.pi * MASS * 0.8) * math.exp(e / 0.8),
            0.8,
            0.8 / b,
            math.inf,
        ),
    ),
    "log, by its strength": (
        lambda x, kT: kT * math.log(abs(x)),
        lambda e, kT: (2 * math.sqrt(2 * math.pi * MASS * kT) * math.exp(e / kT), kT, 0.5 - e / kT, math.inf),
    ),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(("energy", "parameter"), [(0.3, 2.0), (9.0, 0.7)])
def test_thermodynamics_match_closed_forms(name, energy, parameter):
    potential, closed = CASES[name]
    body = Helmholtz(potential, mass=MASS)
    volume, temperature, force, capacity = closed(energy, parameter)
    assert body.phase_volume(energy, parameter) == pytest.approx(volume, rel=1e-9)
    assert body.period(energy, parameter) == pytest.approx(volume / temperature, rel=1e-9)
    assert body.temperature(energy, parameter) == pytest.approx(temperature, rel=1e-9)
    assert body.force(energy, parameter) == pytest.approx(force, rel=1e-7)
    assert body.heat_capacity(energy, parameter) == pytest.approx(capacity, rel=1e-6)


def piston_under_gravity(x, height):
    return x + 1 if -1 < x < height else math.inf


@pytest.mark.parametrize("potential", [*(case[0] for case in CASES.values()), piston_under_gravity])
@pytest.mark.parametrize(("more_energy", "more_parameter"), [(1e-4, 0), (0, 1e-4), (-2e-4, 3e-4)])
def test_heat_over_temperature_is_the_change_of_entropy(potential, more_energy, more_parameter):
    body, energy, parameter = Helmholtz(potential, mass=MASS), 4.0, 1.3
    heat = more_energy + body.force(energy, parameter) * more_parameter
    after = body.entropy(energy + more_energy / 2, parameter + more_parameter / 2)
    before = body.entropy(energy - more_energy / 2, parameter - more_parameter / 2)
    assert heat / body.temperature(energy, parameter) == pytest.approx(after - before, rel=1e-5)


def test_the_orbit_stays_in_its_own_half_of_a_double_well():
    body = Helmholtz(lambda x, depth: depth * (x**2 - 1) ** 2, centre=1)
    assert body.turning_points(0.81, 1) == pytest.approx((math.sqrt(0.1), math.sqrt(1.9)), rel=1e-14)


def test_unbound_and_forbidden_orbits_are_refused():
    with pytest.raises(InputError, match="does not confine"):
        Helmholtz(lambda x, depth: -depth / (1 + x * x)).period(1, 1)
    with pytest.raises(InputError, match="not below the energy"):
        Helmholtz(lambda x, k: k * x * x).period(-1, 1)
