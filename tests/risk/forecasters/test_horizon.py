from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from paperlib import InputError
from paperlib.distributions import Empirical
from paperlib.risk import (
    Caviar,
    Combination,
    Ewma,
    FilteredHistoricalSimulation,
    GjrGarch,
    HistoricalSimulation,
    HorizonForecaster,
    ScoreDriven,
)
from paperlib.timeseries import ArmaGarch

ONE = np.ones(1)
MODELS = [
    GjrGarch(),
    GjrGarch("pareto", False),
    Ewma(),
    Ewma(tail="empirical"),
    Caviar(),
    ScoreDriven(),
]


@pytest.fixture(scope="module")
def history():
    truth = {"const": 5e-4, "omega": 2e-6, "alpha1": 0.02, "gamma1": 0.16, "beta1": 0.88}
    return pd.DataFrame(ArmaGarch(o=1).sample(truth, 600, rng=0).returns)


def next_law(model, state, history):
    forecast = model.forecast(state, history, ONE)
    return getattr(forecast, "law", forecast)


def test_coin_tosses_compound_to_a_binomial_law(rng):
    history = pd.DataFrame({"a": [0.2, -0.2] * 50, "cash": 0.0})
    model = HistoricalSimulation()
    law = model.forecast_horizon(None, history, {"a": 0.5, "cash": 0.5}, 3, 40_000, rng)
    outcomes = np.array([0.9**3, 0.9**2 * 1.1, 0.9 * 1.1**2, 1.1**3]) - 1
    np.testing.assert_allclose(law.cdf(outcomes + 1e-9), [1 / 8, 4 / 8, 7 / 8, 1], atol=0.006)
    assert law.value_at_risk(0.05) == pytest.approx(0.271)


def test_a_ruined_path_stays_ruined(rng):
    history = pd.DataFrame([-3.0, -2.0])
    law = HistoricalSimulation().forecast_horizon(None, history, ONE, 2, 10, rng)
    assert (law.values == -1).all()


def test_gjr_paths_have_the_variance_that_the_formula_gives(history, rng):
    model, small = GjrGarch("normal"), history / 100  # so small that compounding is a sum
    state = model.fit(small, ONE, None, rng)
    paths = model.forecast_horizon(state, small, ONE, 10, 100_000, rng).values
    expected = state.garch.forecast(10)
    assert paths.var() == pytest.approx(expected.variance.sum(), rel=0.02)
    assert paths.mean() == pytest.approx(expected.mean.sum(), abs=3 * paths.std() / 100_000**0.5)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_paths_are_those_of_forecasting_one_period_after_another(model, history):
    assert isinstance(model, HorizonForecaster)
    state, size = model.fit(history, ONE, None, None), 40
    if model == Ewma(tail="empirical"):  # its paths rescale shocks to a mean square of 1
        shocks = state.law.values
        state = replace(state, law=Empirical(shocks / np.sqrt(np.mean(shocks**2))))
    law = model.forecast_horizon(state, history, ONE, 3, size, np.random.default_rng(1))
    rng, outcomes = np.random.default_rng(1), []
    for path in np.transpose([rng.permutation((np.arange(size) + 0.5) / size) for _ in range(3)]):
        returns = history[0].to_numpy()
        for probability in path:
            drawn = next_law(model, state, pd.DataFrame(returns)).ppf(probability)
            returns = np.append(returns, drawn)
        outcomes.append(np.prod(1 + returns[-3:]) - 1)
    np.testing.assert_allclose(law.values, np.sort(outcomes), atol=1e-12)


def test_a_combination_takes_the_mean_of_its_members_quantiles(history):
    model = Combination((GjrGarch(), Ewma()))
    state, rng = model.fit(history, ONE, None, None), np.random.default_rng(0)
    pairs = zip(model.members, state.states, strict=True)
    own = [m.forecast_horizon(s, history, ONE, 5, 1000, rng).avar(0.05) for m, s in pairs]
    law = model.forecast_horizon(state, history, ONE, 5, 1000, np.random.default_rng(0))
    assert law.avar(0.05) == pytest.approx(np.mean(own))


def test_what_cannot_be_simulated_is_named(history, rng):
    with pytest.raises(InputError, match="horizon is a whole number"):
        Ewma().forecast_horizon(None, history, ONE, 0, 100, rng)

    class OnePeriod(FilteredHistoricalSimulation):
        forecast_horizon = None

    model = Combination((OnePeriod(),))
    with pytest.raises(InputError, match="one period only"):
        model.forecast_horizon(model.fit(history, ONE, None, rng), history, ONE, 5, 100, rng)
