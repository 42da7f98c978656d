from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import InputError, RepairWarning
from paperlib.distributions import Empirical, MultivariateNTS, StandardNTS, StandardT
from paperlib.distributions.nts.skews import NTSBySkew
from paperlib.risk import (
    DccGarch,
    FilteredHistoricalSimulation,
    NormalGarch,
    NTSGarch,
    walk_forward,
)

LAWS = ["normal", "t", "nts", "empirical", "pareto"]
MARGIN = {"const": 3e-4, "omega": 2e-6, "alpha1": 0.03, "gamma1": 0.1, "beta1": 0.9}
A, B, NU = 0.04, 0.94, 7.0
WEIGHTS = np.array([1.0, -0.6, 0.3])


def simulate(periods, rng, assets=3):
    """Returns of a GJR-DCC with t innovations, and their true covariance in each period."""
    const, omega, alpha, gamma, beta = MARGIN.values()
    q = target = 0.5 + 0.5 * np.eye(assets)
    variance, returns, covariances = np.full(assets, 1e-4), [], []
    for shock in rng.normal(size=(periods, assets)):
        correlation = q / np.sqrt(np.outer(q.diagonal(), q.diagonal()))
        z = np.linalg.cholesky(correlation) @ shock * np.sqrt((NU - 2) / rng.chisquare(NU))
        returns.append(const + np.sqrt(variance) * z)
        covariances.append(correlation * np.sqrt(np.outer(variance, variance)))
        variance = omega + ((alpha + gamma * (z < 0)) * z**2 + beta) * variance
        q = (1 - A - B) * target + A * np.outer(z, z) + B * q
    return pd.DataFrame(returns), np.array(covariances)


@pytest.fixture(scope="module")
def truth():
    return simulate(8000, np.random.default_rng(0))


@pytest.fixture(scope="module")
def returns(truth):
    return truth[0][:1000]


def test_known_parameters_are_recovered(truth):
    state = DccGarch().fit(truth[0])
    errors = (state.correlation.params - [A, B]) / state.correlation.std_errors
    assert state.converged and errors.abs().max() < 3 and state.correlation.std_errors.max() < 0.01
    assert state.tails.nu == pytest.approx(NU, abs=1.5)
    margins = state.margins.params.mean()[["alpha1", "gamma1", "beta1"]]
    np.testing.assert_allclose(margins, [0.03, 0.1, 0.9], atol=0.015)
    assert "gamma1" not in DccGarch(asymmetric=False).fit(truth[0]).margins.params


def test_coverage_is_right_and_only_the_dynamic_model_tracks_the_true_risk(truth):
    models = {law: DccGarch(law) for law in LAWS} | {"fixed": DccGarch(correlation="constant")}
    settings = {"start": 2000, "window": 2000, "refit": 1000, "levels": 0.01}
    backtest = walk_forward(truth[0], models, weights=WEIGHTS, **settings)
    assert (backtest.forecasts["status"] == "ok").all()
    deviation = np.sqrt(truth[1][2000:] @ WEIGHTS @ WEIGHTS)[:, None]
    # The true chance of an exceedance, which has far less noise than their count.
    var = backtest.wide("var")
    chance = 0 * var + StandardT(NU).cdf((-var - MARGIN["const"] * WEIGHTS.sum()) / deviation)
    assert chance[LAWS[1:]].mean().between(0.008, 0.0125).all()
    assert chance["normal"].mean() == pytest.approx(StandardT(NU).cdf(stats.norm.ppf(0.01)), 0.1)
    assert chance["t"].std() < chance["fixed"].std() / 2


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("correlation", ["dynamic", "constant"])
def test_blocks_single_periods_and_paths_of_one_period_agree(law, correlation, returns, rng):
    model = DccGarch(law, correlation=correlation)
    settings = {"start": 994, "window": 994, "refit": 6, "weights": WEIGHTS}
    two_methods = SimpleNamespace(fit=model.fit, forecast=model.forecast)
    fast, slow = (walk_forward(returns, {"m": m}, **settings) for m in (model, two_methods))
    pd.testing.assert_frame_equal(fast.forecasts, slow.forecasts, rtol=1e-6, atol=0)

    state = model.fit(returns[:900])
    exact = model.forecast(state, returns, WEIGHTS).law
    paths = model.forecast_horizon(state, returns, WEIGHTS, 1, 100_000, rng)
    np.testing.assert_allclose(paths.avar([0.01, 0.1]), exact.avar([0.01, 0.1]), rtol=0.03)
    draws = Empirical(model.simulate(state, returns, 50_000, rng) @ WEIGHTS)
    assert draws.avar(0.1) == pytest.approx(exact.avar(0.1), rel=0.05)


@pytest.mark.parametrize("law", LAWS)
def test_a_duplicate_or_a_mirror_image_is_the_asset_itself(law, returns):
    def avar(table, weights):
        return model.forecast(model.fit(table), table, weights).law.avar(0.01)

    model, one = DccGarch(law), returns[[0]]
    three = one.assign(twin=one[0], mirror=-one[0])
    assert avar(three, [0.5, 0.2, -0.3]) == pytest.approx(avar(one, [1.0]), rel=2e-3)
    with pytest.raises(InputError, match="no risk"):
        avar(three, [1.0, -1.0, 0.0])


def test_t_and_nts_tails_are_those_of_the_full_search(returns):
    one = returns[[0]]
    state = DccGarch("t").fit(one)
    z = stats.zscore(state.margins.std_residuals[:, 0])
    assert state.tails.nu == pytest.approx(StandardT.fit(z).nu, rel=1e-3)
    for previous in (None, DccGarch("nts").fit(one[:600])):
        tails = DccGarch("nts").fit(one, previous=previous).tails
        assert tails.logpdf(z).sum() > StandardNTS.fit(z).loglik - 0.1


def test_nts_skews_are_recovered_and_the_law_is_krauses():
    law = MultivariateNTS(1.0, 0.8, [-0.4, 0.2, -0.1], 0.4 + 0.6 * np.eye(3), 0.01)
    returns, model = pd.DataFrame(law.rvs(8000, rng=0)), DccGarch("nts")
    state = model.fit(returns)
    np.testing.assert_allclose(state.skews, law.beta, atol=0.08)
    forecast = model.forecast(state, returns, WEIGHTS)
    assert forecast.law.avar(0.01) == pytest.approx(law.portfolio(WEIGHTS).avar(0.01), rel=0.06)
    assert forecast.extras["skew_kept"] == 1


def test_skews_that_a_correlation_cannot_carry_are_shrunk_aloud(returns, rng):
    model = DccGarch("nts")
    state = replace(model.fit(returns), tails=StandardNTS(1, 0.5, 0), skews=0.9 * np.sign(WEIGHTS))
    (correlation,) = state.correlation.correlations(state.margins.std_residuals)
    moments = state.margins.next_volatility, state.margins.next_mean
    with pytest.warns(RepairWarning):
        joint, repair = MultivariateNTS.from_correlation(1, 0.5, state.skews, correlation, *moments)
    forecast = model.forecast(state, returns, WEIGHTS)
    assert forecast.extras["skew_kept"] == pytest.approx(1 - repair, rel=1e-4)
    assert forecast.law.avar(0.01) == pytest.approx(joint.portfolio(WEIGHTS).avar(0.01), rel=1e-4)
    with pytest.warns(RepairWarning, match=f"shrunk by {repair:.0%}"):
        model.simulate(state, returns, 10, rng)


def test_the_market_keeps_a_skew_that_its_assets_lack(rng):
    market = StandardNTS(1, 1, -0.7).rvs((3000, 1), rng)
    returns = pd.DataFrame(market + 1.5 * StandardNTS(1, 1, 0.3).rvs((3000, 12), rng)) / 100
    state = DccGarch("nts").fit(returns)
    assert state.own_skews[:, 0].mean() > 0
    law = DccGarch("nts").forecast(state, returns, np.full(12, 1 / 12)).law.standard
    assert law.beta == pytest.approx(state.tails.beta, abs=0.02) and law.skewness < -0.4


@pytest.mark.parametrize(("alpha", "theta"), [(0.01, 0.3), (1.0, 0.02), (1.2, 1), (1.99, 50)])
def test_interpolated_skews_give_each_laws_own_risk(alpha, theta, rng):
    betas = np.r_[rng.uniform(-0.99, 0.99, 12), 0] * np.sqrt(2 * theta / (2 - alpha))
    laws, levels, x = NTSBySkew(alpha, theta, betas), np.array([0.001, 0.05]), rng.normal(0, 2, 13)
    exact = [(law.value_at_risk(levels), law.avar(levels)) for law in laws]
    np.testing.assert_allclose(np.stack(laws._tail_risk(levels), axis=1), exact, rtol=1e-6)
    exact = [law.cdf(at) for law, at in zip(laws, x, strict=True)]
    np.testing.assert_allclose(laws.cdf(x), exact, rtol=1e-6)


@pytest.mark.parametrize(
    "model",
    [DccGarch(law) for law in LAWS]
    + [FilteredHistoricalSimulation(), NormalGarch(0, 0), NTSGarch(0, 0)],
    ids=str,
)
def test_paths_have_the_mean_and_variance_that_the_recursion_implies(
    model, returns, rng, monkeypatch
):
    monkeypatch.setattr("paperlib.risk.forecasters.paths._CEILING", np.inf)
    history = returns[[0]].copy()
    state = model.fit(history[:-1], None, None, rng)
    history.iloc[-1] = -0.1  # so that the variance moves from day to day
    panel = getattr(state, "margins", state).updated(history)
    const, omega, alpha, gamma, beta = (panel.fits[0].params.get(name, 0) for name in MARGIN)
    law = model.forecast(state, history, np.array([1.0]))
    quantiles = getattr(law, "law", law).ppf((np.arange(20_000) + 0.5) / 20_000)
    z = (quantiles - const) / panel.next_volatility
    variances = [panel.next_volatility.item() ** 2]
    for _ in range(39):
        variances.append(omega + (np.mean((alpha + gamma * (z < 0)) * z**2) + beta) * variances[-1])
    assert abs(np.mean(variances) / variances[0] - 1) > 0.1

    totals = model.forecast_horizon(state, history, np.array([0.01]), 40, 20_000, rng).values / 0.01
    assert totals.var() == pytest.approx(z.var() * sum(variances), rel=0.07)
    assert totals.mean() == pytest.approx(
        40 * const + z.mean() * np.sqrt(variances).sum(), abs=0.01
    )


def test_paths_compound_with_the_weights_restored(returns, rng, monkeypatch):
    monkeypatch.setattr("paperlib.risk.forecasters.paths._BATCH", 100)
    # Gains of 10% and 30% a period, with next to no risk.
    history, model = returns[[0, 1]] * 1e-4 + [0.1, 0.3], DccGarch("normal")
    with pytest.warns(match="prices"):
        state = model.fit(history)
    law = model.forecast_horizon(state, history, [0.5, 0.5], 5, 25, rng)
    np.testing.assert_allclose(law.values, np.full(25, 1.2**5 - 1), rtol=1e-4)
    ruined = model.forecast_horizon(state, history, np.array([-5, -5]), 2, 3, rng)
    assert ruined.values.tolist() == [-1] * 3
    with pytest.raises(InputError, match="whole number"):
        model.forecast_horizon(state, history, [0.5, 0.5], 0, 25, rng)


def test_an_unknown_choice_is_refused():
    with pytest.raises(InputError, match="innovations is one of"):
        DccGarch("student")
