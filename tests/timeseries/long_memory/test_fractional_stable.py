import numpy as np
import pytest
from scipy import stats

from paperlib import InputError
from paperlib.diagnostics import autocorrelation
from paperlib.distributions import Stable
from paperlib.timeseries import FractionalGaussianNoise, FractionalStableNoise


def test_the_fft_equals_the_moving_average_written_out():
    mesh, memory, steps, power = 3, 5, 7, 0.8 - 1 / 1.5
    s = np.arange(1, mesh * memory + 1) / mesh
    weights = s**power - np.maximum(s - 1, 0) ** power
    weights /= np.sum(np.abs(weights) ** 1.5) ** (1 / 1.5)
    in_time_order = Stable(1.5).rvs((mesh, steps + memory), 0)[::-1].T.ravel()
    expected = np.convolve(in_time_order, weights, "valid")[::mesh][-steps:]
    np.testing.assert_allclose(
        FractionalStableNoise(0.8, 1.5, mesh, memory).rvs(steps, 0), expected
    )


def test_each_step_is_standard_stable(rng):
    path = FractionalStableNoise(0.55, 1.4, mesh=8, memory=10).rvs(30_000, rng)
    assert stats.kstest(path[::10], Stable(1.4).cdf).pvalue > 0.001


@pytest.mark.parametrize("hurst", [0.5, 0.7])
def test_alpha_two_gives_fractional_gaussian_noise(hurst, rng):
    path = FractionalStableNoise(hurst, 2.0, mesh=16).rvs(30_000, rng)
    expected = FractionalGaussianNoise(hurst).autocovariance(range(4))
    np.testing.assert_allclose(autocorrelation(path, 3), expected, atol=0.025)


@pytest.mark.parametrize("arguments", [(1.0, 1.5), (0.5, 2.5), (0.5, 1.5, 0)])
def test_bad_parameters_are_refused(arguments):
    with pytest.raises(InputError):
        FractionalStableNoise(*arguments)
