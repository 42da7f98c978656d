import numpy as np
import pytest
from scipy import linalg, optimize

from paperlib import ConvergenceWarning, InputError
from paperlib.distributions import Stable
from paperlib.timeseries import (
    FractionalGaussianNoise,
    FractionalStableNoise,
    firt_hurst,
    rescaled_range_hurst,
    whittle_hurst,
)

ESTIMATORS = [rescaled_range_hurst, whittle_hurst, firt_hurst]


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.8])
@pytest.mark.parametrize(
    ("estimator", "tolerance"),
    [(rescaled_range_hurst, 0.06), (whittle_hurst, 0.006), (firt_hurst, 0.02)],
)
def test_each_recovers_the_index_of_gaussian_noise(estimator, tolerance, hurst, rng):
    paths = FractionalGaussianNoise(hurst).rvs((20_000, 8), rng).T
    assert np.mean([estimator(x).hurst for x in paths]) == pytest.approx(hurst, abs=tolerance)


@pytest.mark.parametrize(("hurst", "alpha"), [(0.4, 1.7), (0.6, 1.2), (0.85, 1.5)])
def test_firt_recovers_the_index_of_stable_noise(hurst, alpha, rng):
    noise = FractionalStableNoise(hurst, alpha).rvs(20_000, rng)
    assert firt_hurst(noise).hurst == pytest.approx(hurst, abs=0.05)


def test_firt_gives_one_over_alpha_for_independent_stable_noise(rng):
    assert firt_hurst(Stable(1.25).rvs(100_000, rng)).hurst == pytest.approx(0.8, abs=0.03)


def test_whittle_is_close_to_exact_maximum_likelihood(rng):
    x = FractionalGaussianNoise(0.7).rvs(400, rng)

    def deviance(hurst):
        covariance = linalg.toeplitz(FractionalGaussianNoise(hurst).autocovariance(np.arange(400)))
        return 400 * np.log(x @ linalg.solve(covariance, x)) + np.linalg.slogdet(covariance)[1]

    exact = optimize.minimize_scalar(deviance, bounds=(0.5, 0.9), options={"xatol": 1e-3}).x
    assert whittle_hurst(x).hurst == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("estimator", [whittle_hurst, firt_hurst])
def test_standard_errors_match_the_scatter(estimator, rng):
    estimates = [estimator(x) for x in FractionalGaussianNoise(0.65).rvs((2000, 80), rng).T]
    scatter = np.std([estimate.hurst for estimate in estimates])
    assert np.mean([e.std_error for e in estimates]) == pytest.approx(scatter, rel=0.25)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_unit_and_drift_do_not_matter(estimator, rng):
    x = rng.standard_normal(1001)
    assert estimator(1e-5 * (x + 3)).hurst == pytest.approx(estimator(x).hurst, abs=1e-6)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_unchanged_prices_are_survived(estimator, rng):
    ticks = np.round(rng.standard_normal(20_000)) * 0.01
    ticks[3000:3500] = 0
    assert estimator(ticks).hurst == pytest.approx(0.5, abs=0.1)


def test_prices_in_place_of_returns_are_reported(rng):
    with pytest.warns(ConvergenceWarning, match="returns, not prices"):
        assert np.isnan(whittle_hurst(rng.standard_normal(2000).cumsum()).std_error)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_short_series_is_refused(estimator, rng):
    with pytest.raises(InputError, match="too short"):
        estimator(rng.standard_normal(20))
