import numpy as np
import pytest
from scipy import integrate, special, stats

from paperlib import InputError
from paperlib.distributions import TemperedStableSubordinator
from paperlib.distributions.nts.subordinator import _TiltedPair


def laplace_scores(clock, draws, dt):
    """Standardised errors of the empirical Laplace transform against equation 1."""
    s = np.array([0.2, 1.0, 4.0]) / dt
    mean, square = (clock.characteristic_function(1j * k * s, dt).real for k in (1, 2))
    errors = np.exp(-np.outer(s, draws)).mean(axis=1) - mean
    return errors / np.sqrt((square - mean**2) / len(draws))


@pytest.mark.parametrize("alpha", [0.4, 1.2, 1.8])
def test_equation_1_is_the_transform_of_the_levy_measure(alpha):
    theta, dt, s, index = 0.8, 0.5, 1.7, alpha / 2
    integral, _ = integrate.quad(
        lambda x: np.expm1(-s * x) * np.exp(-theta * x) * x ** (-1 - index), 0, np.inf, limit=200
    )
    expected = np.exp(theta ** (1 - index) * dt / special.gamma(1 - index) * integral)
    clock = TemperedStableSubordinator(alpha, theta)
    assert clock.characteristic_function(1j * s, dt) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("alpha", [0.01, 0.3, 1.2, 1.99])
@pytest.mark.parametrize("theta", [1e-3, 0.1, 6.1, 30.0, 1e5])
def test_exact_draws_follow_equation_1(alpha, theta, rng):
    clock = TemperedStableSubordinator(alpha, theta)
    assert np.abs(laplace_scores(clock, clock.rvs(40_000, rng, dt=0.1), 0.1)).max() < 4


@pytest.mark.parametrize("theta", [1e-4, 0.49, 0.51, 3.0, 1e4])
def test_alpha_one_is_inverse_gaussian(theta, rng):
    draws = TemperedStableSubordinator(1.0, theta).rvs(20_000, rng)
    assert stats.kstest(draws, stats.invgauss(1 / (2 * theta), scale=2 * theta).cdf).pvalue > 1e-3


def test_alpha_near_zero_is_gamma(rng):
    draws = TemperedStableSubordinator(1e-4, 2.5).rvs(20_000, rng)
    assert stats.kstest(draws, stats.gamma(2.5, scale=1 / 2.5).cdf).pvalue > 1e-3


@pytest.mark.parametrize("alpha", [0.01, 0.5, 1.0, 1.9, 1.9999])
@pytest.mark.parametrize("tilt", [1.0001, 3.0, 1e3, 1e7])
def test_most_proposals_are_accepted_at_the_rate_that_theory_gives(alpha, tilt, rng):
    # An envelope that dipped below the density would accept fewer than the ratio of the masses.
    sampler = _TiltedPair(alpha / 2, tilt)
    with np.errstate(all="ignore"):
        share = len(sampler.draw(20_000, rng)) / 20_000
    assert share == pytest.approx(sampler.acceptance, abs=0.015)
    assert share > 0.55


def test_draws_have_the_requested_shape_and_repeat_with_a_seed():
    clock = TemperedStableSubordinator(1.2, 0.8)
    assert clock.rvs((3, 4), 1).shape == (3, 4)
    assert clock.rvs(0).shape == (0,)
    np.testing.assert_array_equal(clock.rvs(70_000, 5), clock.rvs(70_000, 5))


@pytest.mark.parametrize("alpha", [0.5, 1.2, 1.66])
def test_series_increments_follow_equation_1(alpha, rng):
    clock = TemperedStableSubordinator(alpha, 0.8)
    path = clock.series_path(0.5 * np.arange(3001), rng, terms=300_000)
    assert path[0] == 0
    assert np.diff(path).min() > 0
    assert np.abs(laplace_scores(clock, np.diff(path), 0.5)).max() < 4


def test_the_drift_restores_the_mean_that_a_short_series_loses(rng):
    clock = TemperedStableSubordinator(1.8, 5.0)
    plain = clock.series_path([2000.0], rng, terms=20_000, compensate=False)
    assert plain[0] < 0.5 * 2000
    restored = clock.series_path([2000.0], rng, terms=20_000)
    assert restored[0] == pytest.approx(2000, abs=4 * np.sqrt(clock.variance(2000)))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: TemperedStableSubordinator(2.0, 1.0), "alpha"),
        (lambda: TemperedStableSubordinator(1.0, np.nan), "theta"),
        (lambda: TemperedStableSubordinator(1.0, 1.0).rvs(5, dt=0.0), "dt"),
        (lambda: TemperedStableSubordinator(1.0, 1.0).rvs(-5), "negative"),
        (lambda: TemperedStableSubordinator(1.0, 1.0).series_path([-1.0, 1.0]), "times"),
        (lambda: TemperedStableSubordinator(1.0, 1.0).series_path([1.0], terms=0), "term"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
