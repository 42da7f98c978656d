import numpy as np
import pytest

from paperlib import InputError
from paperlib.timeseries import FractionalNTS, VolterraFilter

CORRELATION = [[1, 0.7], [0.7, 1]]


@pytest.mark.parametrize("sampler", ["exact", "series"])
def test_driving_increments_follow_equations_3_and_4(sampler, rng):
    alpha, theta, dt, steps = 1.2, 0.8, 0.5, 12_000
    beta, gamma = np.array([0.6, -0.9]), np.array([1.5, 0.5])
    process = FractionalNTS(0.5, alpha, theta, beta, CORRELATION, gamma)
    increments = process.driving_increments(steps, rng, dt, sampler)
    for u in (0.5, 2.0):
        inside = (theta - 1j * beta * u + (gamma * u) ** 2 / 2) ** (alpha / 2)
        jumps = 2 * theta ** (1 - alpha / 2) / alpha * (inside - theta ** (alpha / 2))
        expected = np.exp(-dt * (1j * beta * u + jumps))
        observed = np.exp(1j * u * increments).mean(axis=0)
        np.testing.assert_allclose(observed, expected, atol=3 / np.sqrt(steps))
    np.testing.assert_allclose(np.cov(increments.T), process.covariance(dt, dt), atol=0.06)


@pytest.mark.parametrize("hurst", [0.35, 0.6525])
def test_paths_have_the_covariances_of_equations_6_and_7(hurst, rng):
    process = FractionalNTS(hurst, 1.2, 2.0, [1.0, -1.5], CORRELATION, gamma=[1.0, 0.8])
    # Increments are stationary, so one long path holds many paths on [0, 2].
    path = process.path(200_000, rng, dt=0.05)
    early, late = path[10::40] - path[:-1:40], path[40::40] - path[:-1:40]
    at_one = np.array([[1.2, 0.26], [0.26, 1.09]])
    across_time = (0.5 ** (2 * hurst) + 2 ** (2 * hurst) - 1.5 ** (2 * hurst)) / 2
    np.testing.assert_allclose(process.covariance(0.5, 2.0), across_time * at_one)
    np.testing.assert_allclose(early.T @ late / len(late), across_time * at_one, atol=0.07)
    np.testing.assert_allclose(late.T @ late / len(late) / 4**hurst, at_one, atol=0.08)


def test_one_half_gives_the_plain_nts_process():
    process = FractionalNTS(0.5, 1.2, 0.8, [0.1, -0.3], CORRELATION)
    plain = process.driving_increments(500, 3, dt=0.01).cumsum(axis=0)
    np.testing.assert_allclose(process.path(500, 3, dt=0.01), np.vstack([[0, 0], plain]))


@pytest.mark.parametrize("hurst", [0.3, 0.5806])
def test_extraction_recovers_the_driving_process(hurst):
    process, dt = FractionalNTS(hurst, 1.66, 17.61, [1.4, 6.8], CORRELATION), 1 / 390
    extracted = VolterraFilter(hurst).invert(np.diff(process.path(2158, 7, dt), axis=0))
    driving = process.driving_increments(2158, 7, dt)
    np.testing.assert_allclose(extracted * dt ** (0.5 - hurst), driving, atol=1e-12)


@pytest.mark.parametrize("hurst", [0.3, 0.7])
def test_innovations_have_unit_variance_and_fractional_correlation(hurst, rng):
    noise = FractionalNTS(hurst, 1.5, 400.0, [5.0]).innovations(100_000, rng, dt=1 / 390)[:, 0]
    assert np.mean(noise**2) == pytest.approx(1, abs=0.02)
    assert np.mean(noise[1:] * noise[:-1]) == pytest.approx(2 ** (2 * hurst - 1) - 1, abs=0.05)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: FractionalNTS(0.6, 1.2, 0.8, [1.5]), "beta. below"),
        (lambda: FractionalNTS(0.6, 1.2, 0.8, []), "one finite number"),
        (lambda: FractionalNTS(0.6, 1.2, 0.8, [0, 0], gamma=[1]), "gamma"),
        (lambda: FractionalNTS(0.6, 1.2, 0.8, [0], CORRELATION), "1 by 1"),
        (lambda: FractionalNTS(0.6, 1.2, 0.8, [0, 0], [[1, 0.2], [0.3, 1]]), "symmetric"),
        (lambda: FractionalNTS(0.6, 1.2, 0.8, [0, 0], [[1, 2], [2, 1]]), "positive definite"),
        (lambda: FractionalNTS(0.6, 1.2, 0.8, [0]).path(0), "steps"),
        (lambda: FractionalNTS(0.6, 1.2, 0.8, [0]).path(5, sampler="fast"), "sampler"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
