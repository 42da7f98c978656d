import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib.distributions import MultivariateNormal, StandardNTS
from paperlib.experiments import krause2011


@pytest.fixture(scope="module")
def returns():
    rng = np.random.default_rng(0)
    shocks = rng.standard_t(5, (600, 1)) + rng.standard_t(5, (600, 4))
    shocks -= shocks.mean(axis=0)
    return pd.DataFrame(0.01 * shocks + [6e-4, 0, 4e-4, 5e-4], columns=["A", "Index", "B", "C"])


def test_the_sharpe_strategy_is_the_tangency_portfolio_of_excess_returns(returns):
    chosen = krause2011.Strategies.choose(returns, "Index")
    excess = returns.drop(columns="Index").sub(returns["Index"], axis="index")
    tangency = np.linalg.solve(excess.cov(), excess.mean())
    assert chosen.can_gain
    assert (chosen.positions.loc["Index"] == -1).all()
    weights = chosen.positions["Sharpe"].drop("Index")
    np.testing.assert_allclose(weights, tangency / tangency.sum(), atol=1e-5)
    promised = chosen.optima.at["NTS STARR", "risk"]
    assert chosen.laws["NTS STARR"].avar(0.01) == pytest.approx(promised)


def test_risk_is_minimised_where_no_portfolio_gains(returns):
    chosen = krause2011.Strategies.choose(returns - 0.002, short_limit=0)
    least = np.linalg.solve(returns.cov(), np.ones(4))
    assert not chosen.can_gain
    np.testing.assert_allclose(chosen.positions["Sharpe"], least / least.sum(), atol=1e-5)


def test_the_interval_of_a_sharpe_gap_has_its_asymptotic_width():
    pair = pd.DataFrame(np.random.default_rng(1).normal([0, 0.002], 0.01, (1000, 2)))
    gap = krause2011.ratio_gaps(pair, 0.05, 300, rng=0).loc["sharpe_ratio"]
    assert gap["difference"] == pytest.approx((pair.mean() / pair.std()).diff().iloc[1])
    assert 0 < gap["lower"] < gap["difference"] < gap["upper"]
    assert gap["upper"] - gap["lower"] == pytest.approx(2 * 1.96 * (2 / 1000) ** 0.5, rel=0.25)


def test_each_margin_is_tested_as_scipy_tests_it(returns):
    table = krause2011.margin_tests(returns, MultivariateNormal.fit(returns))
    for name, column in returns.items():
        expected = stats.kstest(column, stats.norm(column.mean(), column.std()).cdf)
        assert table.loc[name, ["KS", "KS p"]].tolist() == pytest.approx(list(expected))


def test_the_profile_touches_the_maximum_and_the_ffts_lose_accuracy_in_the_tail():
    law = StandardNTS(1.2, 0.3, -0.1)
    sample = law.rvs(1000, 2)
    fit = StandardNTS.fit(sample)
    profile = krause2011.alpha_profile(sample, [fit.alpha, 1.9]) - fit.loglik
    assert profile.iloc[0] == pytest.approx(0, abs=1e-3)
    assert profile[1.9] < -1
    for errors in krause2011.fft_errors(law).values():
        assert errors.loc[-5:].max() < 1e-8 < errors.loc[:-35].max()
