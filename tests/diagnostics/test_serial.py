import numpy as np
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

from paperlib import InputError
from paperlib.diagnostics import arch_lm, autocorrelation, ljung_box


@pytest.fixture
def clustered(rng):
    return 0.01 + rng.standard_t(3, 1500) * np.exp(np.sin(np.arange(1500) / 40)) / 100


def test_autocorrelation_is_the_sum_of_lagged_products(clustered):
    y = clustered - clustered.mean()
    expected = [y[k:] @ y[: len(y) - k] / (y @ y) for k in range(1500)]
    np.testing.assert_allclose(autocorrelation(clustered, 1499), expected, atol=1e-13)


def test_ljung_box_agrees_with_statsmodels(clustered):
    ours, theirs = ljung_box(clustered, [1, 7, 600]), acorr_ljungbox(clustered, [1, 7, 600])
    np.testing.assert_allclose(ours[["statistic", "p_value"]], theirs, rtol=1e-9)


@pytest.mark.filterwarnings("ignore:acorr_lm:FutureWarning")
@pytest.mark.parametrize("lag", [1, 2, 3, 30, 300])
@pytest.mark.parametrize("outlier_at", [None, 0, -1, -2])
def test_arch_test_agrees_with_statsmodels(clustered, lag, outlier_at):
    if outlier_at is not None:
        clustered[outlier_at] = 2.0
    statistic, p_value, *_ = het_arch(clustered - clustered.mean(), nlags=lag)
    ours = arch_lm(clustered, lag).loc[lag]
    assert ours["statistic"] == pytest.approx(statistic, rel=1e-6)
    assert ours["p_value"] == pytest.approx(p_value, abs=1e-7)


@pytest.mark.parametrize("test", [ljung_box, arch_lm])
def test_ten_thousand_lags_of_white_noise_give_a_chi_square_value(test, rng):
    row = test(rng.standard_normal(200_000), 10_000).iloc[0]
    assert abs(row["statistic"] - 10_000) < 4 * np.sqrt(2 * 10_000)


@pytest.mark.parametrize("test", [ljung_box, arch_lm])
def test_the_unit_does_not_matter(test, clustered):
    np.testing.assert_allclose(test(clustered * 1e-6, [1, 9]), test(clustered, [1, 9]), rtol=1e-7)


def test_critical_values_are_the_tabulated_ones(clustered):
    critical = ljung_box(clustered, [1, 10, 40])["critical_value"]
    np.testing.assert_allclose(critical, [3.8415, 18.3070, 55.7585], atol=5e-5)


@pytest.mark.parametrize("lags", [0, -1, 2.5, [], "10"])
def test_bad_lags_are_refused(clustered, lags):
    with pytest.raises(InputError, match="whole numbers"):
        ljung_box(clustered, lags)


def test_unusable_series_are_refused(clustered):
    with pytest.raises(InputError, match="too short"):
        arch_lm(clustered, 750)
    with pytest.raises(InputError, match="same size"):
        arch_lm([1.0, -1.0] * 50, 2)
