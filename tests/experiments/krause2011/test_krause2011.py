import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import RepairWarning
from paperlib.distributions import Empirical, MultivariateNormal, MultivariateNTS, StandardNTS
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


def test_the_clocks_share_is_that_of_equation_5_15_before_any_repair(returns):
    skewed = returns.assign(A=np.expm1(40 * returns["A"]) / 40)
    with pytest.warns(RepairWarning):
        fit = MultivariateNTS.fit(skewed, skewed["Index"])
        chosen = krause2011.Strategies.choose(skewed, "Index", correlation_window=5)
    variance = (2 - fit.law.alpha) / (2 * fit.law.theta)
    share = variance * fit.beta @ np.linalg.solve(skewed[-5:].corr(), fit.beta)
    assert 1 < share == pytest.approx(chosen.clock_share)


def test_the_advantage_is_the_seconds_and_has_its_asymptotic_width():
    pair = pd.DataFrame(np.random.default_rng(1).normal([0, 0.002], [0.01, 0.008], (1000, 2)))
    found = krause2011.advantage(pair, 0.05, 300, rng=0)
    worst = -np.sort(pair, axis=0)[:50]
    risks = {"Sharpe ratio": pair.std(), "VaR ratio": worst[-1], "STARR": worst.mean(axis=0)}
    for name, risk in risks.items():
        assert found[name].effect.estimate == pytest.approx(np.diff(pair.mean() / risk)[0])
    assert {finding.verdict for finding in found.values()} == {"holds"}
    gap = found["Sharpe ratio"].effect
    assert gap.upper - gap.lower == pytest.approx(2 * 1.96 * (2 / 1000) ** 0.5, rel=0.25)
    assert krause2011.advantage(pair[[1, 0]], 0.05, 50, rng=0)["STARR"].verdict == "fails"
    for undecided in (pair[:99], pair[[0]].assign(twin=pair[0] + 1e-9)):
        assert krause2011.advantage(undecided, 0.05, 50, rng=0)["STARR"].verdict == "inconclusive"


def test_a_count_is_graded_only_on_the_thesis_data():
    count, most = krause2011.plain_count, krause2011.most
    cases = [count(True, True), count(False, True), count(False, True, True), count(True, False)]
    assert [case.verdict for case in cases] == ["holds", "fails", "inconclusive", "inconclusive"]
    assert most([True, True], 0.5, own_data=True).verdict == "holds"
    assert most([True, False], 0.5, own_data=True).verdict == "fails"
    four_assets = most(np.ones((4, 3)), 0.5, own_data=False)
    assert four_assets.verdict == "inconclusive"
    assert four_assets.effect.lower == pytest.approx(0.025 ** (1 / 4))


def test_the_static_rules_claim_no_more_than_they_can_tell():
    law = MultivariateNTS(1.2, 0.2, 0.0, 0.5 + 0.5 * np.eye(3), scale=[0.01, 0.02, 0.03])
    table, rng = pd.DataFrame(law.rvs(2500, 0), columns=["A", "B", "I"]), np.random.default_rng(0)
    samples = [world(rng) for world in krause2011.static_worlds(table, "I", 2500).values()]
    nts, normal, mixture = (krause2011.static_rules(sample, 0, "I") for sample in samples)
    for key in ("better", "closer", "understated"):
        assert nts[key].verdict == "holds" != normal[key].verdict
    # The mixture passes too, which is why passing must not count as support.
    for found in (nts, mixture):
        assert (found["index passes"].verdict, found["index"].verdict) == ("holds", "inconclusive")
    two_humps = table.assign(I=table["I"] + 0.1 * np.sign(table["A"]))
    assert krause2011.static_rules(two_humps, 0, "I")["index"].verdict == "fails"
    np.testing.assert_allclose(samples[2].std(), table.std(), rtol=0.1)

    stocks = samples[0][["A", "B"]]
    safest = stats.zscore(stocks @ np.linalg.solve(stocks.cov(), [1, 1]), ddof=1)
    ratio = -np.sort(safest)[:25].mean() / (stats.norm.pdf(stats.norm.ppf(0.01)) / 0.01)
    assert nts["understated"].effect.estimate == pytest.approx(ratio - 1)

    equal, levels = stocks.mean(axis="columns"), np.linspace(0.001, 0.05, 99)
    joints = MultivariateNormal.fit(stocks), MultivariateNTS.fit(stocks, samples[0]["I"]).law
    laws = [Empirical(equal), *(joint.portfolio([0.5, 0.5]) for joint in joints)]
    seen, *said = (np.r_[law.value_at_risk(levels), law.avar(levels)] for law in laws)
    misses = np.abs(said - seen).mean(axis=1) / equal.std()
    assert nts["closer"].effect.estimate == pytest.approx(misses[0] - misses[1])
    band = nts["index"].effect
    assert band.upper - band.estimate == pytest.approx(stats.kstwo.isf(0.05, 2500), rel=0.01)


def test_the_innovation_rules_charge_for_parameters_and_test_the_second_series():
    heavy, light = StandardNTS(0.01, 1.5, 0).rvs(2500, 0), stats.norm.rvs(size=2500, random_state=0)
    found = krause2011.innovation_rules((heavy, light))
    gain = StandardNTS.fit(heavy, alpha=0.01).loglik - stats.norm.logpdf(heavy).sum() - 2
    assert found["better"].effect.estimate == pytest.approx(gain / 2500)
    assert (found["better"].verdict, found["not normal"].verdict) == ("holds", "inconclusive")
    assert krause2011.innovation_rules((light, heavy))["not normal"].verdict == "holds"


@pytest.mark.parametrize(
    ("counts", "verdicts"),
    [
        ((9, 3), ("holds", "holds")),
        ((16, 10), ("holds", "fails")),
        ((9, 7), ("holds", "inconclusive")),
        ((5, 3), ("inconclusive", "inconclusive")),
    ],
)
def test_the_backtest_is_repaired_only_if_one_model_fails_and_the_other_passes(counts, verdicts):
    pits = pd.DataFrame(0.5, range(504), ["Normal", "MVNTS"])
    for name, count in zip(pits, counts, strict=True):
        pits.loc[20 * np.arange(count), name] = 0.005 * (np.arange(count) + 0.5) / count
    found = krause2011.backtest_rules(pits)
    assert (found["too often"].verdict, found["repaired"].verdict) == verdicts
    exact = stats.binomtest(counts[1], 504).proportion_ci()
    row = krause2011.effects(found).loc["repaired", "estimate":"upper"]
    assert row.tolist() == pytest.approx([counts[1] / 504, exact.low, exact.high])


def test_a_refit_estimates_the_mean_and_deviation_too():
    law = StandardNTS(1.2, 0.3, -0.1)
    sample = law.rvs(500, 0)
    plain, moved = (krause2011.rescaled_fit(x, law) for x in (sample, 3 + 2 * sample))
    assert moved.converged
    assert moved.cdf(3 + 2 * sample[:5]) == pytest.approx(plain.cdf(sample[:5]), abs=1e-6)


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
