import numpy as np
import pytest

from paperlib import InputError
from paperlib.timeseries import (
    FractionalGaussianNoise,
    FractionalNTS,
    HurstEstimate,
    wavelet_hurst,
    wavelet_hurst_panel,
)
from paperlib.timeseries.long_memory.wavelet import _spectrum


def covers(estimate, hurst):
    low, high = estimate.conf_int()
    return low <= hurst <= high


@pytest.mark.parametrize("hurst", [0.25, 0.5, 0.8])
def test_unbiased_on_fractional_gaussian_noise_with_an_honest_interval(hurst, rng):
    paths = FractionalGaussianNoise(hurst).rvs((1000, 150), rng)
    estimates = [wavelet_hurst(path) for path in paths.T]
    assert np.mean([estimate.hurst for estimate in estimates]) == pytest.approx(hurst, abs=0.008)
    assert 0.88 <= np.mean([covers(estimate, hurst) for estimate in estimates]) <= 0.995


def test_the_interval_of_the_mean_holds_for_correlated_heavy_tailed_series(rng):
    correlation = np.full((4, 4), 0.8) + 0.2 * np.eye(4)
    process = FractionalNTS(0.5, 1.2, 0.3, np.zeros(4), correlation)
    panels = process.innovations(120 * 1024, rng).reshape(120, 1024, 4)
    means = [wavelet_hurst_panel(panel)[1] for panel in panels]
    assert np.std([mean.hurst for mean in means]) == pytest.approx(means[0].std_error, rel=0.2)


def test_haar_details_are_differences_of_block_sums(rng):
    noise = rng.standard_normal(4099)
    sums = noise[:4096].reshape(-1, 2, 4).sum(axis=2)
    energy = np.mean((sums[:, 0] - sums[:, 1]) ** 2) / 8
    log_energies, errors = _spectrum(noise, "haar")
    assert log_energies[2] == pytest.approx(np.log2(energy), abs=0.004)
    assert errors[2] == pytest.approx(np.sqrt(2 / 512) / np.log(2), rel=0.002)


def test_unit_and_mean_do_not_matter_and_a_longer_wavelet_ignores_a_trend(rng):
    noise = rng.standard_normal(3001)
    assert wavelet_hurst(5 + 1e-4 * noise).hurst == pytest.approx(wavelet_hurst(noise).hurst)
    trending = noise + np.linspace(0, 60, len(noise))
    assert wavelet_hurst(trending).hurst > 0.6
    plain = wavelet_hurst(noise, wavelet="db3").hurst
    assert wavelet_hurst(trending, wavelet="db3").hurst == pytest.approx(plain)


def test_a_later_first_octave_ignores_short_memory(rng):
    white = rng.standard_normal(60_001)
    noise = white[1:] + 0.5 * white[:-1]
    assert not covers(wavelet_hurst(noise), 0.5)
    assert wavelet_hurst(noise, first_octave=6).hurst == pytest.approx(0.5, abs=0.05)


def test_the_p_value_and_the_interval_agree():
    estimate = HurstEstimate(0.6, 0.04, "wavelet")
    assert estimate.p_value(null=estimate.conf_int(0.9)[0]) == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda x: wavelet_hurst(x[:63]), "at least 64"),
        (lambda x: wavelet_hurst(x, first_octave=4), "at least 512"),
        (lambda x: wavelet_hurst(x, first_octave=0), "first octave"),
        (lambda x: wavelet_hurst(x, wavelet="morl"), "orthogonal"),
        (lambda x: wavelet_hurst(np.repeat(x, 2)), "scale of 2 steps"),
        (lambda x: wavelet_hurst(x).conf_int(95), "coverage"),
    ],
)
def test_bad_input_names_its_cause(call, cause, rng):
    with pytest.raises(InputError, match=cause):
        call(rng.standard_normal(256))


def test_the_first_octave_skips_short_memory(rng):
    white = rng.standard_normal((40_001, 2))
    noise = white[1:] + 0.8 * white[:-1]
    assert wavelet_hurst_panel(noise, 1)[1].hurst > 0.7
    assert wavelet_hurst_panel(noise, 5)[1].hurst == pytest.approx(0.5, abs=0.05)
