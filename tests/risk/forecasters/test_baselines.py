import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

from paperlib import InputError
from paperlib.distributions import Empirical
from paperlib.risk import (
    Ewma,
    FilteredHistoricalSimulation,
    GjrGarch,
    HistoricalSimulation,
    forecast_next,
    walk_forward,
)


@pytest.fixture(scope="module")
def returns():
    from arch.data import nasdaq, sp500

    prices = {"sp500": sp500.load()["Adj Close"], "nasdaq": nasdaq.load()["Adj Close"]}
    return pd.DataFrame(prices).pct_change().loc["2006":"2008-10"]


def var_of(model, returns, **settings):
    return forecast_next(returns, {"m": model}, levels=[0.01], **settings).loc[0, "var"]


def test_historical_simulation_is_the_third_worst_of_250_days(returns):
    expected = -returns.mean(axis=1)[-250:].nsmallest(3).iloc[-1]
    assert var_of(HistoricalSimulation(), returns) == pytest.approx(expected)


def test_ewma_matches_pandas(returns):
    variance = (returns.mean(axis=1) ** 2).ewm(alpha=0.06).mean().iloc[-1]
    assert var_of(Ewma(), returns) == pytest.approx(stats.norm.isf(0.01) * np.sqrt(variance))


def test_filtered_simulation_matches_one_built_on_arch(returns):
    scenarios = 0
    for asset in returns:
        percent = 100 * returns[asset]
        # ArmaGarch starts its recursion from the sample variance.
        fit = arch_model(percent).fit(disp="off", backcast=percent.var())
        volatility = np.sqrt(fit.forecast().variance.iloc[-1, 0])
        scenarios += (fit.params["mu"] + volatility * fit.std_resid) / 200
    expected = -np.quantile(scenarios, 0.01, method="inverted_cdf")
    assert var_of(FilteredHistoricalSimulation(), returns) == pytest.approx(expected, rel=0.005)


def test_gjr_matches_archs_own_forecasts_between_and_after_refits(returns):
    portfolio = 100 * returns.mean(axis=1)
    model = arch_model(portfolio, o=1, dist="skewt")
    ours = walk_forward(returns, {"m": GjrGarch()}, start=-20, refit=10).wide("var", 0.01)["m"]
    for first in (len(returns) - 20, len(returns) - 10):
        fit = model.fit(last_obs=first, disp="off", backcast=portfolio[:first].var())
        variance = fit.forecast(start=first - 1).variance.iloc[:10, 0]
        quantile = model.distribution.ppf(0.01, fit.params[-2:])
        expected = -(fit.params["mu"] + np.sqrt(variance) * quantile) / 100
        np.testing.assert_allclose(ours[returns.index[first] :][:10], expected, rtol=0.005)


@pytest.mark.parametrize("model", [HistoricalSimulation(), Ewma(), FilteredHistoricalSimulation()])
def test_scenarios_agree_with_the_forecast(model, returns, rng):
    weights = np.array([1.5, -0.5])
    draws = model.simulate(model.fit(returns, weights, None, rng), returns, 100_000, rng)
    expected = var_of(model, returns, weights=weights)
    assert Empirical(draws @ weights).value_at_risk(0.01) == pytest.approx(expected, rel=0.02)


def test_filtered_ewma_matches_pandas(returns):
    portfolio = returns.mean(axis=1)
    volatility = np.sqrt((portfolio**2).ewm(alpha=0.06).mean())
    quantile = np.quantile((portfolio / volatility.shift())[20:], 0.01, method="inverted_cdf")
    assert var_of(Ewma(tail="empirical"), returns) == pytest.approx(-quantile * volatility.iloc[-1])


@pytest.mark.parametrize(
    ("tail", "asymmetric", "dist"),
    [("normal", True, "normal"), ("empirical", True, "skewt"), ("pareto", False, "skewt")],
)
def test_gjrs_other_tails_match_ones_built_on_arch(tail, asymmetric, dist, returns):
    percent = 100 * returns.mean(axis=1)
    fit = arch_model(percent, o=int(asymmetric), dist=dist).fit(disp="off", backcast=percent.var())
    losses = np.sort(-fit.std_resid)[::-1]
    count = len(losses) // 10
    shape, _, scale = stats.genpareto.fit(losses[:count] - losses[count], floc=0)
    quantile = {
        "normal": stats.norm.isf(0.01),
        "empirical": losses[len(losses) // 100],
        "pareto": stats.genpareto.isf(0.01 * len(losses) / count, shape, losses[count], scale),
    }[tail]
    expected = (quantile * np.sqrt(fit.forecast().variance.iloc[-1, 0]) - fit.params["mu"]) / 100
    # scipy fits the Pareto tail by likelihood, and we by L-moments.
    tolerance = 0.03 if tail == "pareto" else 0.005
    assert var_of(GjrGarch(tail, asymmetric), returns) == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("model", [GjrGarch, Ewma])
def test_an_unknown_tail_is_refused(model):
    with pytest.raises(InputError, match="empirical"):
        model(tail="fat")


def test_gjr_finds_heavy_tails_after_a_calm_window(rng):
    model, weights = GjrGarch(), np.ones(1)
    calm = model.fit(pd.DataFrame(rng.uniform(-0.01, 0.01, 1000)), weights, None, rng)
    wild = pd.DataFrame(0.01 * rng.standard_t(5, 1000))
    after_calm, afresh = (model.fit(wild, weights, previous, rng) for previous in (calm, None))
    assert after_calm.garch.loglik == pytest.approx(afresh.garch.loglik, abs=1e-3)
    assert after_calm.garch.params["nu"] < 8


def test_gjr_filters_afresh_a_history_that_does_not_continue_its_fit(returns, rng):
    model, weights = GjrGarch(), np.full(2, 0.5)
    state = model.fit(returns[:500].reset_index(drop=True), weights, None, rng)
    whole, renumbered = (part.reset_index(drop=True) for part in (returns, returns[-500:]))
    carried, afresh = (model.forecast(state, x, weights).extras for x in (whole, renumbered))
    assert afresh == pytest.approx(carried, rel=1e-6)


@pytest.mark.parametrize("model", [GjrGarch(), FilteredHistoricalSimulation()])
def test_one_fit_outlasts_its_window(model, returns):
    settings = {"start": 120, "window": 120, "refit": None}
    blocks, singly = (
        walk_forward(returns[-250:], {"m": model}, block=block, **settings) for block in (50, 1)
    )
    assert not blocks.runs["failed"].any()
    pd.testing.assert_frame_equal(blocks.forecasts, singly.forecasts, rtol=1e-9)
