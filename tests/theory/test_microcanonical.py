"""The laws of an energy shell, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from mdlog import InputError, NoseHoover, State, System
from mdlog.theory import gibbs_laws, microcanonical_laws

SHARES = np.linspace(0.001, 0.999, 300)


def distance(law, exact):
    return np.abs(law.cdf(exact.ppf(SHARES)) - SHARES).max()


@pytest.mark.parametrize(("count", "length", "energy"), [(1, 1, 3), (2, 1e-10, 4e-21), (8, 1, 3)])
def test_harmonic_modes_lie_evenly_on_a_sphere(count, length, energy):
    system = System(2, "sum(k * (x[i] / i)^2, i, 1, n)", {"n": count, "k": energy / length**2}, count="n")
    # At rest, at a turning point.
    laws = microcanonical_laws(system, State(length * np.eye(count)[0], np.zeros(count)))
    assert laws.temperature == pytest.approx(energy / count, rel=0.01, abs=0)
    assert distance(laws.kinetic_energy, stats.beta(count / 2, count / 2, scale=energy)) < 0.008
    one = stats.beta(count - 0.5, count - 0.5, loc=-1, scale=2)
    speeds = one.ppf((1 + SHARES) / 2) * np.sqrt(2 * energy)
    assert np.abs(laws.speed.cdf(speeds) - SHARES).max() < 0.008
    assert np.abs(laws.positions[-1].cdf(one.ppf(SHARES) * count * length) - SHARES).max() < 0.012


def test_the_laws_keep_to_the_well_that_the_start_can_reach():
    (position,) = microcanonical_laws(System([1], "(x^2 - 1)^2"), State([1], [1])).positions
    assert position.cdf(0) == 0
    # Beyond the saddles, Hénon and Heiles's potential has no bottom.
    system = System([1, 1], "(x1^2 + x2^2)/2 + x1^2*x2 - x2^3/3")
    laws = microcanonical_laws(system, State([0, 0], [0.33**0.5, 0]))
    x, y = np.meshgrid(*[np.linspace(-1, 1, 801)] * 2)
    kinetic = 0.165 - ((x**2 + y**2) / 2 + x**2 * y - y**3 / 3)
    inside = (kinetic > 0) & (y > -0.51) & (np.abs(x) < (1 - y) / 3**0.5)
    assert laws.temperature == pytest.approx(kinetic[inside].mean(), rel=0.01)


def test_several_starts_give_the_mixture():
    laws = microcanonical_laws(System([1], "x^2/2"), [State([0], [1]), State([0], [3])])
    assert laws.temperature == pytest.approx((0.5 + 4.5) / 2, rel=0.01)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: microcanonical_laws(System([1, 1], "(x1 - x2)^2"), State([0, 0], [1, 0])), "not confine"),
        (lambda: microcanonical_laws(NoseHoover(System([1], "x^2"), kT=1), State([0], [1])), "exact_laws"),
        (lambda: microcanonical_laws(System([1], "x^2"), 3.0), "must be a State"),
        (lambda: gibbs_laws(System([1], "x^2")), "use microcanonical_laws"),
    ],
)
def test_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
