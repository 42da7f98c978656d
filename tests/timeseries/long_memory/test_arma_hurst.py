import numpy as np
import pytest
from scipy import optimize, signal

from paperlib import ConvergenceWarning, InputError
from paperlib.timeseries import FractionalGaussianNoise, arma_hurst, whittle_hurst

AR5 = [1, -0.05, -0.04, -0.03, -0.03, -0.03]


def covers(estimate, hurst):
    low, high = estimate.conf_int()
    return low < hurst < high


@pytest.mark.parametrize(
    ("hurst", "ma", "ar", "orders"),
    [(0.5, [1], AR5, {}), (0.58, [1], [1], {}), (0.58, [1, -0.5], [1, -0.1], {"ar": 1, "ma": 1})],
)
def test_there_is_little_bias_and_the_interval_covers(hurst, ma, ar, orders, rng):
    paths = signal.lfilter(ma, ar, FractionalGaussianNoise(hurst).rvs((8000, 50), rng).T)
    estimates = [arma_hurst(x, **orders) for x in paths]
    assert np.mean([one.hurst for one in estimates]) == pytest.approx(hurst, abs=0.012)
    assert np.mean([covers(one, hurst) for one in estimates]) >= 0.86
    scatter = np.std([one.hurst for one in estimates])
    assert np.median([one.std_error for one in estimates]) == pytest.approx(scatter, rel=0.3)


def test_short_memory_that_fools_whittle_is_seen_through(rng):
    x = signal.lfilter([1], [1, -0.1, 0, 0, 0, 0, 0, 0, -0.15], rng.standard_t(5, 100_000))
    assert whittle_hurst(x).conf_int()[0] > 0.55
    assert arma_hurst(x).hurst == pytest.approx(0.5, abs=0.025)


def test_it_agrees_with_a_direct_search_on_the_unbinned_periodogram(rng):
    x = signal.lfilter([1, 0.4], [1, 0.3], FractionalGaussianNoise(0.7).rvs(4001, rng))
    frequencies, power = 2 * np.pi * np.arange(1, 2001) / 4001, np.abs(np.fft.rfft(x)[1:]) ** 2

    def deviance(hurst, a, b):
        gain = np.abs(signal.freqz([1, b], [1, -a], frequencies)[1]) ** 2
        density = gain * FractionalGaussianNoise(hurst).spectral_density(frequencies)
        return 4000 * (np.log(np.mean(power / density)) + np.mean(np.log(density)))

    best = optimize.minimize(lambda p: deviance(*p), [0.7, -0.3, 0.4], method="Nelder-Mead")
    estimate = arma_hurst(x, 1, 1)
    assert estimate.hurst == pytest.approx(best.x[0], abs=0.002)
    end = estimate.conf_int()[1]
    starts, bounds = [(-0.3, 0.4), (0.7, -0.7)], [(-0.9, 0.9)] * 2  # the filter has two maxima
    ends = [optimize.minimize(lambda p: deviance(end, *p), at, bounds=bounds).fun for at in starts]
    assert min(ends) - best.fun == pytest.approx(3.84, abs=0.2)
    assert estimate.p_value(end) == pytest.approx(0.05, abs=0.003)


@pytest.mark.parametrize(("correlation", "worth"), [(0.0, 4), (0.9, 4 / (1 + 3 * 0.81))])
def test_correlated_assets_count_for_less(correlation, worth, rng):
    x = rng.multivariate_normal(np.zeros(4), correlation + (1 - correlation) * np.eye(4), 20_000)
    ratio = arma_hurst(x[:, 0], 1).std_error / arma_hurst(x, 1).std_error
    assert ratio**2 == pytest.approx(worth, rel=0.15)


def test_unit_and_drift_do_not_matter(rng):
    x = rng.standard_normal(1001)
    assert arma_hurst(1e-5 * (x + 3)).conf_int() == pytest.approx(arma_hurst(x).conf_int())


def test_bad_input_is_reported(rng):
    with pytest.warns(ConvergenceWarning, match="prices in place"):
        assert not arma_hurst(rng.standard_normal(2000).cumsum(), 0).converged
    with pytest.raises(InputError, match="too short"):
        arma_hurst(rng.standard_normal(50))
    with pytest.raises(InputError, match="ma 0 or 1"):
        arma_hurst(rng.standard_normal(500), 1, 2)
    with pytest.raises(InputError, match="repeats itself"):
        arma_hurst(np.tile([1.0, -1.0], 200))
