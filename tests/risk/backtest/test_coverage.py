import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from paperlib import InputError
from paperlib.risk import (
    backtest_table,
    berkowitz_independence,
    berkowitz_tail,
    christoffersen,
    expected_shortfall_test,
    kupiec,
    traffic_light,
)
from paperlib.risk.backtest.coverage import exceeds


def isolated(count, periods=504):
    hits = np.zeros(periods, dtype=bool)
    hits[10 : 10 + 20 * count : 20] = True
    return hits


@pytest.mark.parametrize(
    ("level", "count", "coverage", "independence", "p_both"),
    [
        (0.01, 11, 5.3222, 0.4919, 0.0546),
        (0.01, 9, 2.5482, 0.3280, 0.2374),
        (0.005, 9, 10.0375, 0.3280, 0.0056),
        (0.005, 3, 0.0866, 0.0360, 0.9406),
    ],
)
def test_christoffersen_gives_krauses_tables_6_14_and_6_15(
    level, count, coverage, independence, p_both
):
    result = christoffersen(isolated(count), level)
    assert result.unconditional.statistic == pytest.approx(coverage, abs=5e-5)
    assert result.independence.statistic == pytest.approx(independence, abs=5e-5)
    assert result.conditional.p_value == pytest.approx(p_both, abs=5e-5)


def test_clustered_exceedances_match_a_contingency_test():
    hits = np.zeros(500, dtype=bool)
    hits[[50, 51, 52, 200, 201, 400]] = True
    table = pd.crosstab(hits[:-1], hits[1:])
    oracle = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
    result = christoffersen(hits, 0.01).independence
    assert (result.statistic, result.p_value) == pytest.approx((oracle.statistic, oracle.pvalue))


def test_no_exceedance_and_nothing_but_exceedances():
    none = christoffersen(np.zeros(250), 0.01)
    assert none.unconditional.statistic == pytest.approx(-500 * np.log(0.99))
    assert none.independence.p_value == 1
    assert kupiec(np.ones(20), 0.01).statistic == pytest.approx(-40 * np.log(0.01))
    calm = np.linspace(0.2, 0.9, 250)
    assert berkowitz_tail(calm, 0.01).statistic == pytest.approx(-500 * np.log(0.99))
    assert expected_shortfall_test(calm, 0.01).p_value == 1


def test_long_samples_do_not_underflow(rng):
    pit = rng.random(500_000)
    count = np.sum(pit < 0.05)
    ratio = 2 * np.diff(stats.binom.logpmf(count, len(pit), [0.05, count / len(pit)]))[0]
    result = christoffersen(pit < 0.05, 0.05)
    assert result.unconditional.statistic == pytest.approx(ratio, abs=1e-6)
    others = berkowitz_tail(pit, 0.05), berkowitz_independence(pit), result.conditional
    assert all(0.001 < test.p_value < 1 for test in others)


@pytest.mark.parametrize("scale", [0.8, 1.0, 1.6])
def test_berkowitz_tail_matches_a_direct_search(rng, scale):
    scores, cutoff = scale * rng.standard_normal(600), stats.norm.ppf(0.05)

    def loglik(mean, deviation):
        law = mean, abs(deviation)
        below, above = stats.norm.logpdf(scores, *law), stats.norm.logsf(cutoff, *law)
        return np.where(scores < cutoff, below, above).sum()

    best = optimize.minimize(lambda p: -loglik(*p), [0.1, 1.0], method="Nelder-Mead")
    result = berkowitz_tail(stats.norm.cdf(scores), 0.05)
    assert result.statistic == pytest.approx(2 * (-best.fun - loglik(0, 1)), abs=1e-4)


def test_berkowitz_independence_matches_statsmodels(rng):
    from statsmodels.tsa.arima.model import ARIMA

    noise = rng.standard_normal(401)
    scores = 0.2 + noise[1:] - 0.15 * noise[:-1]
    white = stats.norm.logpdf(scores, scores.mean(), scores.std()).sum()
    expected = 2 * (ARIMA(scores, order=(1, 0, 0)).fit().llf - white)
    result = berkowitz_independence(stats.norm.cdf(scores))
    assert result.statistic == pytest.approx(expected, abs=1e-4)


def test_probabilities_of_zero_and_one_reject_with_finite_statistics(rng):
    pit = np.append(rng.random(300), [0.0, 1.0])
    assert 0 < berkowitz_tail(pit, 0.01).p_value < 1e-6
    assert np.isfinite(berkowitz_independence(pit).statistic)


@pytest.mark.parametrize(("periods", "level"), [(250, 0.01), (500, 0.025), (6000, 0.025)])
def test_shortfall_p_value_matches_simulation(rng, periods, level):
    pit = rng.random(periods) ** 1.03
    observed = np.maximum(1 - pit / level, 0).sum()
    counts = rng.binomial(periods, level, 20_000)
    owners = np.repeat(np.arange(len(counts)), counts)
    sums = np.bincount(owners, rng.random(len(owners)), minlength=len(counts))
    p_value = expected_shortfall_test(pit, level).p_value
    assert p_value == pytest.approx(np.mean(sums >= observed), abs=0.01)


def test_shortfall_test_sees_depth_where_the_count_is_right():
    pit = np.linspace(0.03, 0.99, 1000)
    pit[::40] = 1e-4
    assert kupiec(pit < 0.025, 0.025).p_value == pytest.approx(1)
    assert expected_shortfall_test(pit, 0.025).p_value < 0.001


def test_traffic_light_gives_the_basel_zones():
    zones = [traffic_light(isolated(count, 250)) for count in range(12)]
    assert zones == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2
    assert traffic_light([False] * 3) == "green"


def test_table_counts_failed_windows_and_survives_a_model_without_forecasts():
    returns = np.where(isolated(11, 505), -0.06, 0.001)
    one = pd.DataFrame({"time": range(505), "model": "a", "level": 0.01, "return": returns})
    one[["var", "avar"]] = 0.02, 0.03
    one.loc[504, ["var", "avar"]] = np.nan
    table = backtest_table(pd.concat([one, one.assign(model="b", var=np.nan)]))
    row = table.loc[("a", 0.01)]
    assert (row["forecasts"], row["failed"], row["exceedances"]) == (504, 1, 11)
    assert (row["lr_uc"], row["shortfall_ratio"]) == pytest.approx((5.3222, 2), abs=1e-4)
    assert table.loc[("b", 0.01), "failed"] == 505


def test_bad_input_is_named():
    with pytest.raises(InputError, match="True or False"):
        kupiec([0.2, -0.1], 0.01)
    with pytest.raises(InputError, match=r"0\.01 for 1%"):
        kupiec([True, False], 5)
    with pytest.raises(InputError, match="between 0 and 1"):
        berkowitz_tail([0.5, np.nan], 0.01)
    with pytest.raises(InputError, match="lack the columns"):
        backtest_table(pd.DataFrame({"time": [1]}))


def test_a_loss_that_equals_its_var_but_for_rounding_is_no_exceedance():
    assert exceeds(np.array([-(0.1 + 0.2), -0.3, -0.300001]), 0.3).tolist() == [False, False, True]
