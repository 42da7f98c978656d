from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from paperlib import InputError
from paperlib.distributions import Empirical
from paperlib.experiments.yang2016 import LookAheadForecaster
from paperlib.risk import (
    ENTRANTS,
    BlockForecaster,
    FractionalNTSForecaster,
    JointForecaster,
    SemiMarkovForecaster,
    SingleScaleForecaster,
    walk_forward,
)
from paperlib.risk.forecasters import entrants
from paperlib.risk.forecasters.entrants import select_entrants

pytestmark = pytest.mark.filterwarnings("ignore::paperlib.errors.PaperlibWarning")

WINDOW, CHANGE, WEIGHTS = 300, 304, np.array([1.2, -0.2])
JOINT = [name for name, one in ENTRANTS.items() if isinstance(one.forecaster, JointForecaster)]
FAST = {
    name: one.forecaster
    for name, one in ENTRANTS.items()
    if isinstance(one.forecaster, BlockForecaster)
} | {"rivals": FractionalNTSForecaster(rivals=True), "fixed": SingleScaleForecaster(moving=False)}


@pytest.fixture(scope="module")
def returns():
    from arch.data import nasdaq, sp500

    prices = {"sp500": sp500.load()["Adj Close"], "nasdaq": nasdaq.load()["Adj Close"]}
    return pd.DataFrame(prices).pct_change().loc["2007":].iloc[:307]


def with_crash(returns):
    changed = returns.copy()
    changed.iloc[CHANGE:] = [[-0.09, -0.1], [-0.08, -0.06], [-0.1, -0.11]]
    return changed


@pytest.fixture
def singly(monkeypatch):
    """The histories for which a block forecaster was asked for one period only."""
    asked, forecast = [], BlockForecaster.forecast

    def spy(model, state, history, *rest):
        asked.append(history.index[-1])
        return forecast(model, state, history, *rest)

    monkeypatch.setattr(BlockForecaster, "forecast", spy)
    return asked


def risk(model, returns):
    settings = {"start": WINDOW, "window": WINDOW, "refit": 3, "weights": WEIGHTS, "levels": 0.01}
    forecasts = walk_forward(returns, {"m": model}, **settings).forecasts
    assert (forecasts["status"] != "failed").all()
    return forecasts[["var", "avar"]].to_numpy()


@pytest.mark.parametrize("name", ENTRANTS)
def test_later_returns_cannot_move_an_earlier_forecast(name, returns, singly):
    model, known = ENTRANTS[name].forecaster, CHANGE - WINDOW + 1
    original, changed = risk(model, returns), risk(model, with_crash(returns))
    # The forecast for the day of the crash is among those that must not move.
    np.testing.assert_array_equal(changed[:known], original[:known])
    assert changed[-1, 1] != original[-1, 1]
    # That day shared its block with the next.
    assert not singly


@pytest.fixture(scope="module")
def unlike_samples(returns):
    """A crisis; nearly normal returns, whose likelihoods are flat; and ticks, which tie."""
    calm = np.random.default_rng(3).normal(0, 0.01, (240, 2)) @ [[1, 0.5], [0, 1]]
    return [returns[67:], pd.DataFrame(calm), returns[["sp500"]][:240].round(3)]


@pytest.mark.parametrize("name", select_entrants())
def test_last_digit_noise_moves_no_forecast(name, unlike_samples, rng):
    models = {"m": ENTRANTS[name].forecaster}
    # Few periods for those that estimate a law in each; else a chain of warm starts.
    start, refit = (236, 2) if name.startswith("nig") else (200, 10)
    for sample in unlike_samples:
        one, other = (
            walk_forward(table, models, start=start, window=200, refit=refit).forecasts
            for table in (sample, sample * (1 + 1e-15 * rng.standard_normal(sample.shape)))
        )
        pd.testing.assert_frame_equal(one, other, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("one_by_one", [False, True])
def test_returns_that_are_zero_but_for_rounding_tie(one_by_one, returns, rng):
    model, ticks = ENTRANTS["historical"].forecaster, returns["sp500"].round(2)
    models = {"m": SimpleNamespace(fit=model.fit, forecast=model.forecast) if one_by_one else model}
    noisy = ticks + 1e-16 * rng.standard_normal(len(ticks))
    one, other = (walk_forward(x, models, start=-50).forecasts["pit"] for x in (ticks, noisy))
    np.testing.assert_allclose(other, one)


@pytest.mark.parametrize("name", FAST)
@pytest.mark.parametrize("window", [120, None])
def test_blocks_agree_with_single_periods(name, window, returns, singly):
    model, sample = FAST[name], returns.iloc[167:]
    settings = {"start": 120, "window": window, "refit": 20, "weights": WEIGHTS}
    fast = walk_forward(sample, {"m": model}, **settings).forecasts
    assert not singly
    two_methods = SimpleNamespace(fit=model.fit, forecast=model.forecast)
    slow = walk_forward(sample, {"m": two_methods}, **settings).forecasts
    assert len(singly) == 20
    pd.testing.assert_frame_equal(fast, slow, rtol=1e-6, atol=0)


@pytest.mark.parametrize("name", ENTRANTS)
def test_weights_are_matched_by_name(name, returns):
    def avar(weights, history=returns[:150]):
        rng = np.random.default_rng(0)
        state = model.fit(returns[:150], weights, None, rng)
        forecast = model.forecast(state, history, weights, rng)
        return getattr(forecast, "law", forecast).avar(0.05)

    model, named = ENTRANTS[name].forecaster, pd.Series({"nasdaq": -0.2, "sp500": 1.2})
    expected = avar(WEIGHTS)
    assert avar(named) == expected
    with pytest.raises(InputError, match="Did you mean 'nasdaq'"):
        avar({"nasdac": 1.0})
    try:
        assert avar(dict(named), returns[:150][named.index]) == pytest.approx(expected)
    except InputError as error:
        assert "same order" in str(error)


def test_portfolios_that_share_their_fits_get_what_they_would_alone(returns):
    models = {name: entrant.forecaster for name, entrant in ENTRANTS.items()}
    settings = {"start": 150, "refit": 3}
    books = {"first": WEIGHTS, "second": {"nasdaq": 0.7, "sp500": 0.3}}
    together = walk_forward(returns[:153], models, portfolios=books, **settings)["second"]
    alone = walk_forward(returns[:153], models, weights=[0.3, 0.7], **settings)
    pd.testing.assert_frame_equal(together.forecasts, alone.forecasts, check_exact=True)


def test_that_check_catches_a_model_that_does_look_ahead(returns):
    original, changed = (
        risk(LookAheadForecaster(sample=sample), sample)[: CHANGE - WINDOW + 1]
        for sample in (returns, with_crash(returns))
    )
    assert not np.array_equal(original, changed)


@pytest.mark.parametrize("name", JOINT)
def test_scenarios_describe_the_same_law_as_the_forecast(name, returns, rng):
    model = ENTRANTS[name].forecaster
    state = model.fit(returns.iloc[:WINDOW], WEIGHTS, None, rng)
    forecast = model.forecast(state, returns, WEIGHTS, rng)
    scenarios = Empirical(model.simulate(state, returns, 40_000, rng) @ WEIGHTS)
    law = getattr(forecast, "law", forecast)
    assert scenarios.avar(0.05) == pytest.approx(law.avar(0.05), rel=0.05)


@pytest.mark.parametrize(
    "name", ["nts_copula", "filtered_historical", "gjr", "gjr_pareto", "caviar", "combination"]
)
def test_forecasts_scale_with_the_unit_of_the_returns(name, returns):
    model, sample = ENTRANTS[name].forecaster, returns.iloc[: WINDOW + 2]
    np.testing.assert_allclose(risk(model, sample / 50), risk(model, sample) / 50, rtol=1e-3)


def test_filtered_portfolio_takes_the_quantile_of_nig_garchs_residuals(returns, rng):
    model, history = ENTRANTS["filtered_portfolio"].forecaster, returns.iloc[:WINDOW]
    law = model.forecast(model.fit(history, WEIGHTS, None, rng), history, WEIGHTS, rng)
    state = SingleScaleForecaster().fit(history, WEIGHTS, None, rng)
    sigma = SingleScaleForecaster().forecast(state, history, WEIGHTS, rng).extras["sigma"]
    worst = np.sort(state.std_residuals[:, 0])[: WINDOW // 20]
    assert law.avar(0.05) == pytest.approx(-sigma * worst.mean())


def test_the_semi_markov_entrant_ties_losses_together_more_than_gains(returns, rng):
    model = ENTRANTS["semi_markov"].forecaster
    scenarios = model.simulate(model.fit(returns, WEIGHTS, None, rng), returns[:100], 50_000, rng)
    mirrored = SemiMarkovForecaster(losses=False)
    others = mirrored.simulate(
        mirrored.fit(returns, WEIGHTS, None, rng), returns[:100], 50_000, rng
    )

    def crashing_together(draws):
        lowest = draws == draws.min(axis=0)
        return lowest.all(axis=1).sum() / lowest.sum(axis=0).min()

    assert crashing_together(scenarios) > crashing_together(others) + 0.05


def test_a_forecaster_with_two_names_enters_once(monkeypatch):
    monkeypatch.setattr(entrants, "ENTRANTS", {**ENTRANTS, "alias": ENTRANTS["ewma"]})
    assert "ewma" in select_entrants() and "alias" not in select_entrants()
    assert list(select_entrants(["alias", "ewma", "gjr"])) == ["alias", "gjr"]


def test_an_unknown_entrant_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'mvnts'"):
        select_entrants(["MVNST"])
