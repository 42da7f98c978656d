import tracemalloc
from functools import partial

import numpy as np
import pytest
from scipy import integrate, special

from paperlib import InputError
from paperlib.timeseries import VolterraFilter, volterra_kernel
from paperlib.timeseries.long_memory.volterra import MAX_STEPS, PrintedFilter


def integral(function, start, end):
    return integrate.quad(function, start, end, epsabs=0, epsrel=1e-9, limit=200)[0]


def fractional_covariance(hurst, s, t):
    return (s ** (2 * hurst) + t ** (2 * hurst) - np.abs(t - s) ** (2 * hurst)) / 2


@pytest.mark.parametrize(
    ("hurst", "value"), [(0.3, 0.7392848800757), (0.5806, 1.0971094148443), (0.8, 1.2152718560369)]
)
def test_kernel_matches_reference_values_and_the_integral_in_the_appendix(hurst, value):
    t, s, h, gamma = 2.0, 0.7, hurst - 0.5, special.gamma
    constant = np.sqrt(hurst * (1 - 2 * hurst) * gamma(-h) / gamma(2 - 2 * hurst) / gamma(1 + h))
    inner = integrate.quad(lambda u: u ** (h - 1), s, t, weight="alg", wvar=(h, 0))[0]
    appendix = constant * ((t / s * (t - s)) ** h - h * s**-h * inner)
    assert volterra_kernel(hurst, t, s) == pytest.approx(value, rel=1e-12)
    assert volterra_kernel(hurst, t, s) == pytest.approx(appendix, rel=1e-9)


@pytest.mark.parametrize("hurst", [0.2, 0.45, 0.5, 0.5806, 0.85])
def test_equations_21_and_22(hurst):
    kernel = partial(volterra_kernel, hurst)
    product = integral(lambda u: kernel(2.0, u) * kernel(0.7, u), 0, 0.7)
    assert product == pytest.approx(fractional_covariance(hurst, 0.7, 2.0), rel=1e-7)
    square = integral(lambda u: kernel(2.0, u) ** 2, 0, 2)
    assert square == pytest.approx(2 ** (2 * hurst), rel=1e-7)


def test_kernel_at_the_edges_of_its_support():
    s = [-1.0, 0.0, 2.0, 3.0]
    np.testing.assert_array_equal(volterra_kernel(0.7, 2.0, s), [0, np.inf, 0, 0])
    np.testing.assert_array_equal(volterra_kernel(0.3, 2.0, s), [0, np.inf, np.inf, 0])
    np.testing.assert_array_equal(volterra_kernel(0.5, 2.0, s), [0, 1, 1, 0])


@pytest.mark.parametrize("hurst", [0.1, 0.3, 0.5806, 0.9])
def test_weights_are_step_averages_of_the_kernel(hurst):
    shocks, times = [0, 1, 2, 4095, 4096, 8998], [1, 2, 3, 4, 4097, 4098, 9000]
    impulses = np.zeros((9000, len(shocks)))
    impulses[shocks, range(len(shocks))] = 1
    paths = VolterraFilter(hurst).apply(impulses).cumsum(axis=0)
    for column, j in enumerate(shocks):
        for t in times:
            expected = integral(partial(volterra_kernel, hurst, t), j, j + 1) if j < t else 0
            assert paths[t - 1, column] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("hurst", [0.02, 0.7, 0.98])
def test_the_exponential_sums_hold_up_to_the_longest_lag(hurst):
    rates, sizes = VolterraFilter(hurst)._exponentials
    lags = np.geomspace(1, MAX_STEPS, 500)
    ratio = np.exp(-np.outer(lags, rates)) @ sizes / lags ** (hurst - 1.5)
    np.testing.assert_allclose(ratio, ratio.mean(), rtol=1e-8)


@pytest.mark.parametrize(
    ("hurst", "tolerance"), [(0.3, 0.01), (0.45, 1e-3), (0.5806, 1e-3), (0.8, 0.03)]
)
def test_the_discrete_process_has_the_covariance_of_equation_6(hurst, tolerance):
    memory = VolterraFilter(hurst)
    weights = memory.apply(np.eye(400))
    times = np.array([100, 250, 400])
    kernel = weights.cumsum(axis=0)[times - 1]
    expected = fractional_covariance(hurst, times[:, None], times)
    np.testing.assert_allclose(kernel @ kernel.T, expected, rtol=tolerance)
    assert weights[-1] @ weights[-1] == pytest.approx(memory.noise_variance, rel=1e-3)
    np.testing.assert_allclose(memory.newest_weight(np.arange(400)), np.diag(weights))


def test_one_half_changes_nothing_and_is_the_limit_from_both_sides(rng):
    shocks = rng.standard_normal(300)
    np.testing.assert_array_equal(VolterraFilter(0.5).apply(shocks), shocks)
    assert VolterraFilter(0.5).noise_variance == pytest.approx(1)
    for hurst in (0.5 - 1e-9, 0.5 + 1e-9):
        np.testing.assert_allclose(VolterraFilter(hurst).apply(shocks), shocks, atol=1e-7)


@pytest.mark.parametrize("hurst", [0.02, 0.3, 0.5806, 0.98])
def test_extraction_inverts_simulation_and_uses_only_the_past(hurst, rng):
    memory, shocks = VolterraFilter(hurst), rng.standard_t(3, (5000, 2))
    noise = memory.apply(shocks)
    np.testing.assert_allclose(memory.invert(noise), shocks, atol=1e-11)
    np.testing.assert_allclose(memory.invert(noise[:700, 0]), shocks[:700, 0], atol=1e-11)


def test_twenty_thousand_steps_need_megabytes(rng):
    memory, noise = VolterraFilter(0.58), rng.standard_normal((20_000, 5))
    memory.invert(noise[:5])
    tracemalloc.start()
    memory.invert(noise)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: VolterraFilter(1.0), "Hurst"),
        (lambda: volterra_kernel(np.nan, 1.0, 0.5), "Hurst"),
        (lambda: VolterraFilter(0.6).invert([1.0, np.nan]), "missing"),
        (lambda: VolterraFilter(0.6).apply(np.ones((2, 2, 2))), "steps by series"),
        (lambda: VolterraFilter(0.6).apply(np.broadcast_to(0.0, MAX_STEPS + 1)), "at most"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@pytest.mark.parametrize("hurst", [0.35, 0.5806])
def test_the_printed_filter_is_equation_14(hurst, rng):
    shocks, starts = np.append(0.0, rng.standard_normal(1199)), np.arange(1, 1200)
    memory, steps = PrintedFilter(hurst), [1, 2, 3, 50, 1024, 1025, 1199]
    noise = memory.apply(shocks)
    for k in steps:
        j = starts[:k]
        weights = volterra_kernel(hurst, k + 1, j)
        weights[:-1] -= volterra_kernel(hurst, k, j[:-1])
        assert noise[k] == pytest.approx(weights @ shocks[j], abs=1e-7)
    np.testing.assert_allclose(memory.invert(noise), shocks, atol=1e-9)
