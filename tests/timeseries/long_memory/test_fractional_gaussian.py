import numpy as np
import pytest
from scipy import integrate, linalg, special

from paperlib import InputError
from paperlib.timeseries import FractionalGaussianNoise

HURSTS = [0.05, 0.3, 0.5, 0.7, 0.95]


@pytest.mark.parametrize("hurst", HURSTS)
def test_sums_of_the_noise_have_the_variance_of_fractional_brownian_motion(hurst):
    lags = np.arange(-1999, 2000)
    variance = (2000 - np.abs(lags)) @ FractionalGaussianNoise(hurst).autocovariance(lags)
    assert variance == pytest.approx(2000 ** (2 * hurst), rel=1e-8)


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.8])
@pytest.mark.parametrize("lag", [0, 1, 5])
def test_the_spectral_density_transforms_to_the_autocovariance(hurst, lag):
    noise = FractionalGaussianNoise(hurst)
    area, _ = integrate.quad(lambda w: 2 * noise.spectral_density(w) * np.cos(lag * w), 0, np.pi)
    assert area == pytest.approx(noise.autocovariance(lag), abs=1e-6)


@pytest.mark.parametrize("hurst", HURSTS)
def test_the_spectral_density_agrees_with_the_zeta_function(hurst):
    cycles, power = np.geomspace(1e-6, 0.5, 50), 2 * hurst + 1
    shape = np.sin(np.pi * cycles) ** 2 * special.zeta(power, [cycles, 1 - cycles]).sum(axis=0)
    ratio = FractionalGaussianNoise(hurst).spectral_density(2 * np.pi * cycles) / shape
    np.testing.assert_allclose(ratio, ratio[0], rtol=1e-6)


@pytest.mark.parametrize("hurst", HURSTS)
@pytest.mark.parametrize("steps", [1, 2, 37])
def test_the_filter_gives_exactly_the_covariance(hurst, steps):
    noise = FractionalGaussianNoise(hurst)
    matrix = noise.colour(np.eye(2 * steps))
    expected = linalg.toeplitz(noise.autocovariance(np.arange(steps)))
    np.testing.assert_allclose(matrix @ matrix.T, expected, atol=1e-12)


@pytest.mark.parametrize("method", ["exact", "paxson"])
@pytest.mark.parametrize("hurst", [0.3, 0.7])
def test_paths_have_the_autocovariance(method, hurst, rng):
    noise = FractionalGaussianNoise(hurst)
    paths = noise.rvs((4001, 60), rng, method)
    # Through differences, since Paxson's paths lack the variance of their own mean.
    sample = [1 - np.mean((paths[lag:] - paths[:-lag]) ** 2) / 2 for lag in (1, 2, 10)]
    assert paths.shape == (4001, 60)
    np.testing.assert_allclose(sample, noise.autocovariance([1, 2, 10]), atol=0.015)


@pytest.mark.parametrize("hurst", [0.3, 0.7])
def test_whitening_recovers_the_innovations(hurst, rng):
    noise, white = FractionalGaussianNoise(hurst), rng.standard_normal(4000)
    recovered = noise.whiten(noise.colour(white))
    assert np.std(recovered[100:] - white[2100:]) < 0.03


def test_the_predictor_attains_kolmogorovs_variance():
    noise = FractionalGaussianNoise(0.8)
    area, _ = integrate.quad(lambda w: np.log(2 * np.pi * noise.spectral_density(w)), 0, np.pi)
    weights, variance = noise.predictor(500)
    assert variance == pytest.approx(np.exp(area / np.pi), rel=1e-3)
    assert weights[0] > weights[5] > weights[50] > 0


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match="between 0 and 1"):
        FractionalGaussianNoise(1.0)
    with pytest.raises(InputError, match="'exact' or 'paxson'"):
        FractionalGaussianNoise(0.6).rvs(10, method="fast")
    with pytest.raises(InputError, match="twice as many"):
        FractionalGaussianNoise(0.6).colour(np.ones(5))
