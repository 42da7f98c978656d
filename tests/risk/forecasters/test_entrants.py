import numpy as np
import pandas as pd
import pytest

from paperlib.distributions.empirical import Empirical
from paperlib.errors import InputError
from paperlib.risk.backtest.rolling import walk_forward
from paperlib.risk.forecasters.devolatilised import LookAheadForecaster
from paperlib.risk.forecasters.entrants import ENTRANTS, select_entrants
from paperlib.risk.forecasters.protocol import JointForecaster

pytestmark = pytest.mark.filterwarnings("ignore::paperlib.errors.PaperlibWarning")

WINDOW, CHANGE, WEIGHTS = 300, 304, np.array([1.2, -0.2])
JOINT = [name for name, one in ENTRANTS.items() if isinstance(one.forecaster, JointForecaster)]


@pytest.fixture(scope="module")
def returns():
    from arch.data import nasdaq, sp500

    prices = {"sp500": sp500.load()["Adj Close"], "nasdaq": nasdaq.load()["Adj Close"]}
    return pd.DataFrame(prices).pct_change().loc["2007":].iloc[:307]


def with_crash(returns):
    changed = returns.copy()
    changed.iloc[CHANGE:] = [[-0.09, -0.1], [-0.08, -0.06], [-0.1, -0.11]]
    return changed


def risk(model, returns):
    settings = {"start": WINDOW, "window": WINDOW, "refit": 3, "weights": WEIGHTS, "levels": 0.01}
    forecasts = walk_forward(returns, {"m": model}, **settings).forecasts
    assert (forecasts["status"] != "failed").all()
    return forecasts[["var", "avar"]].to_numpy()


@pytest.mark.parametrize("name", ENTRANTS)
def test_later_returns_cannot_move_an_earlier_forecast(name, returns):
    model, known = ENTRANTS[name].forecaster, CHANGE - WINDOW + 1
    original, changed = risk(model, returns), risk(model, with_crash(returns))
    # The forecast for the day of the crash is among those that must not move.
    np.testing.assert_array_equal(changed[:known], original[:known])
    assert changed[-1, 1] != original[-1, 1]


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


@pytest.mark.parametrize("name", ["nts_copula", "filtered_historical", "gjr"])
def test_forecasts_scale_with_the_unit_of_the_returns(name, returns):
    model, sample = ENTRANTS[name].forecaster, returns.iloc[: WINDOW + 2]
    np.testing.assert_allclose(risk(model, sample / 50), risk(model, sample) / 50, rtol=1e-3)


def test_an_unknown_entrant_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'mvnts'"):
        select_entrants(["MVNST"])
