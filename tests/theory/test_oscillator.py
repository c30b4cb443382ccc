import csv
import math
from pathlib import Path

import mpmath
import numpy as np
import pytest

from mdlog.errors import InputError
from mdlog.models.oscillator import LogOscillator
from mdlog.theory import FreeOscillator

TABLE = (Path(__file__).parents[1] / "reference" / "truncated_oscillator.csv").read_text()


@pytest.mark.parametrize("row", list(csv.DictReader(TABLE.splitlines())), ids=lambda row: row["E/kT"])
def test_truncated_well_matches_the_reference_table(row):
    free, energy = FreeOscillator(LogOscillator(kT=1)), float(row["E/kT"])
    assert free.period(energy) == pytest.approx(float(row["period"]), rel=1e-12, abs=0)
    assert free.phase_volume(energy) == pytest.approx(float(row["phase_volume"]), rel=1e-12, abs=0)
    assert free.temperature(energy) == pytest.approx(float(row["kinetic_temperature"]), rel=1e-12, abs=0)


@pytest.mark.parametrize("potential", ["truncated", "singular"])
@pytest.mark.parametrize("f", [1, 2, 3, 7])
def test_phase_volume_and_period_match_integrals_over_the_radius(potential, f):
    own = LogOscillator(kT=1.5, mass=2.5, b=0.4, dimensions=f, potential=potential)
    free, energy = FreeOscillator(own), 4.0
    ball = mpmath.pi ** (f / 2) / mpmath.gamma(f / 2 + 1)
    with mpmath.workdps(30):
        core = 0 if own.singular else 1
        reach = own.b * mpmath.sqrt(mpmath.exp(2 * mpmath.mpf(energy) / (f * own.kT)) - core)

        def momentum(r):
            return mpmath.sqrt(
                abs(2 * own.mass * (energy - f * own.kT / 2 * mpmath.log(core + (r / own.b) ** 2)))
            )

        def over_radius(integrand):
            return float(mpmath.quad(lambda r: integrand(r) if momentum(r) else 0, [0, reach / 10, reach]))

        volume = over_radius(lambda r: f * ball**2 * r ** (f - 1) * momentum(r) ** f)
        states = over_radius(lambda r: f**2 * ball**2 * r ** (f - 1) * own.mass * momentum(r) ** (f - 2))
        period = over_radius(lambda r: 4 * own.mass / momentum(r))
    assert free.reach(energy) == pytest.approx(float(reach), rel=1e-13)
    assert free.phase_volume(energy) == pytest.approx(volume, rel=1e-11)
    assert free.entropy(energy) == pytest.approx(math.log(volume), rel=1e-11)
    assert free.density_of_states(energy) == pytest.approx(states, rel=1e-11)
    assert free.period(energy) == pytest.approx(period, rel=1e-11)


@pytest.mark.parametrize("potential", ["truncated", "singular"])
def test_the_orbit_lies_on_the_shell_and_encloses_the_phase_volume(potential):
    own = LogOscillator(kT=2, mass=3, b=0.5, potential=potential)
    free = FreeOscillator(own)
    position, momentum = free.orbit(5, points=4000)
    assert momentum**2 / 6 + own.well(position) == pytest.approx(5, abs=1e-12)
    assert np.trapezoid(momentum, position) == pytest.approx(free.phase_volume(5), rel=1e-4)


@pytest.mark.parametrize(("f", "energy"), [(1, 0.01), (1, 2), (1, 60), (2, 2), (5, 7)])
def test_the_momentum_law_has_the_oscillators_temperature(f, energy):
    free = FreeOscillator(LogOscillator(kT=2, mass=3, dimensions=f))
    momenta = free.momentum_law(energy).quantile((np.arange(50_000) + 0.5) / 50_000)
    assert np.mean(momenta**2) / 3 == pytest.approx(free.temperature(energy), rel=1e-4)


def test_the_singular_well_is_maxwellian_at_any_energy():
    law = FreeOscillator(LogOscillator(kT=2, mass=3, potential="singular")).momentum_law(-4000)
    assert law.pdf(-1.0) == pytest.approx(math.exp(-1 / 12) / math.sqrt(12 * math.pi))


@pytest.mark.parametrize("energy", [0, -1, math.nan, 1e4])
def test_energies_without_an_orbit_are_refused(energy):
    with pytest.raises(InputError, match="energy"):
        FreeOscillator(LogOscillator(kT=1)).period(energy)
