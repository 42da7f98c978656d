import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import ConvergenceWarning, InputError
from paperlib.diagnostics import _edf_null_laws as null_laws
from paperlib.diagnostics import (
    bootstrap_goodness_of_fit,
    distances,
    goodness_of_fit,
    two_sample_distances,
)
from paperlib.distributions import LawFit, StandardNormal

NORMAL = StandardNormal()


def fit_normal(sample):
    return NORMAL.scaled(sample.mean(), sample.std(ddof=1))


def supremum_ad(uniforms):
    """Krause's equation D.4 as printed, for rows of sorted uniforms."""
    n = uniforms.shape[-1]
    j = np.arange(1, n + 1)
    gap = np.maximum(j / n - uniforms, uniforms - (j - 1) / n)
    return np.max(gap / np.sqrt(uniforms * (1 - uniforms)), axis=-1)


def test_statistics_and_p_values_match_scipy(rng):
    sample = rng.standard_t(12, 800)
    result = goodness_of_fit(sample, NORMAL)
    ks, cvm = stats.kstest(sample, "norm"), stats.cramervonmises(sample, "norm")
    known = {"loc": 0, "scale": 1}
    ad2 = stats.goodness_of_fit(stats.norm, sample, known_params=known, n_mc_samples=1).statistic
    ad = supremum_ad(stats.norm.cdf(np.sort(sample)))
    assert result.statistics == pytest.approx((ks.statistic, ad, ad2, cvm.statistic))
    assert result.p_values.ks == pytest.approx(ks.pvalue)
    assert result.p_values.cvm == pytest.approx(cvm.pvalue, abs=2e-4)
    assert result.summary().loc["AD²", "statistic"] == pytest.approx(ad2)


@pytest.mark.parametrize(
    ("point", "p_value"), [(1.9329578327, 0.1), (2.4923671600, 0.05), (3.8781250216, 0.01)]
)
def test_squared_ad_meets_the_points_of_r_goftest(point, p_value):
    assert null_laws.squared_ad_p_value(point) == pytest.approx(p_value, abs=1e-9)


def test_quadratic_p_values_fall_from_one_and_follow_their_asymptotes():
    grid = np.geomspace(1e-4, 100, 80)
    for p_value in (null_laws.squared_ad_p_value, null_laws.cramer_von_mises_p_value):
        values = np.array([p_value(x) for x in grid])
        assert values[0] == 1 and np.all(np.diff(values) < 1e-10) and values[-1] > 0
    # The largest eigenvalue rules the far tail.
    assert null_laws.squared_ad_p_value(300) / stats.chi2.sf(600, 1) == pytest.approx(3**0.5, 0.01)


@pytest.mark.parametrize(("statistic", "simulated"), [(0.1051, 0.079), (0.0613, 0.321)])
def test_supremum_ad_meets_a_simulation_of_20000_draws(statistic, simulated):
    error = np.sqrt(simulated * (1 - simulated) / 20_000)
    assert null_laws.supremum_ad_p_value(statistic, 2514) == pytest.approx(simulated, abs=3 * error)


@pytest.mark.parametrize("count", [5, 60])
def test_supremum_ad_is_exact_in_small_samples(count, rng):
    simulated = supremum_ad(np.sort(rng.random((40_000, count))))
    for share in (0.9, 0.5, 0.05):
        p_value = null_laws.supremum_ad_p_value(np.quantile(simulated, 1 - share), count)
        assert p_value == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / 40_000))


def test_band_recursion_gives_the_exact_ks_law():
    step = np.arange(1, 401) / 400
    earliest = np.maximum(step - 0.0613, 0)
    stays = null_laws._stay_probability(earliest, 1 - earliest[::-1])
    assert stays == pytest.approx(stats.kstwo.cdf(0.0613, 400), abs=1e-6)


@pytest.mark.parametrize(("scaled", "count"), [(3.0, 30_000), (4.0, 30_000), (1001.0, 500)])
def test_supremum_ad_shortcuts_agree_with_the_recursion(scaled, count):
    statistic = scaled / np.sqrt(count)
    exact = 1 - null_laws._band_probability(statistic, count)
    assert null_laws.supremum_ad_p_value(statistic, count) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("outlier", [-40.0, 40.0, 300.0])
def test_an_extreme_outlier_overflows_nothing(outlier, rng):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = goodness_of_fit(np.append(rng.standard_normal(99), outlier), NORMAL)
    assert result.log_ad == pytest.approx(np.log(0.01) - stats.norm.logsf(abs(outlier)) / 2)
    assert np.isfinite(result.statistics.ad2) and result.p_values.ad < 1e-300
    assert np.isfinite(result.statistics.ad) == (abs(outlier) < 50)


def test_bootstrap_matches_that_of_scipy(rng):
    sample = rng.standard_t(8, 150)
    result = bootstrap_goodness_of_fit(sample, fit_normal(sample), fit_normal, 1500, rng)
    for ours, name in [(result.p_values.ks, "ks"), (result.p_values.ad2, "ad")]:
        peer = stats.goodness_of_fit(stats.norm, sample, statistic=name, rng=rng)
        assert ours == pytest.approx(peer.pvalue, abs=0.04)
    assert result.p_values.ks < goodness_of_fit(sample, fit_normal(sample)).p_values.ks - 0.1


def test_bootstrap_counts_failed_refits(rng):
    def refit(sample):
        return LawFit(fit_normal(sample), pd.Series(), pd.Series(), 0.0, sample.mean() > 0)

    with pytest.warns(ConvergenceWarning, match="of 40 bootstrap refits"):
        result = bootstrap_goodness_of_fit(rng.standard_normal(50), NORMAL, refit, 40, rng)
    assert 8 < result.failed_refits < 32


@pytest.mark.filterwarnings("ignore")
def test_two_samples_match_scipy(rng):
    first, second = rng.standard_normal(300), rng.standard_t(4, 450)
    result = two_sample_distances(first, second)
    assert result.cvm == pytest.approx(stats.cramervonmises_2samp(first, second).statistic)
    assert result == pytest.approx(two_sample_distances(second, first))
    # scipy standardises AD^2; the limiting mean is 1 and the variance 2 (pi^2 - 9) / 3.
    standardised = stats.anderson_ksamp([first, second], midrank=False).statistic
    assert result.ad2 == pytest.approx(1 + standardised * (2 * (np.pi**2 - 9) / 3) ** 0.5, 0.01)
    tied = np.round(first), np.round(second)
    assert two_sample_distances(*tied).ks == pytest.approx(stats.ks_2samp(*tied).statistic)


@pytest.mark.parametrize("weight", ["pooled", "simulated"])
def test_a_huge_second_sample_acts_as_its_law(weight, rng):
    sample = rng.uniform(-2, 2, 100)
    dense = NORMAL.ppf((np.arange(200_000) + 0.5) / 200_000)
    expected = distances(sample, NORMAL)
    assert two_sample_distances(sample, dense, weight) == pytest.approx(expected, rel=5e-3)


def test_bad_input_names_the_cause():
    with pytest.raises(InputError, match="too short"):
        goodness_of_fit([0.1, 0.2], NORMAL)
    with pytest.raises(InputError, match="missing"):
        two_sample_distances(np.arange(9), [1, 2, 3, 4, np.nan])
    with pytest.raises(InputError, match="'pooled' or 'simulated'"):
        two_sample_distances(np.arange(9), np.arange(9), "model")
    with pytest.raises(InputError, match="replication"):
        bootstrap_goodness_of_fit(np.arange(9), NORMAL, fit_normal, 0)


def test_two_sample_distances_do_not_depend_on_the_order(rng):
    first, second = rng.standard_normal((2, 50))
    assert two_sample_distances(np.sort(first), second) == two_sample_distances(first, second)
    for bad in (np.ones(9), np.r_[1.0:9, np.inf], np.r_[1.0:5, np.nan, 6:9]):
        with pytest.raises(InputError):
            two_sample_distances(bad, second)
