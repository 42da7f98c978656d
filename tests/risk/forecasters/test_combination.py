from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from paperlib import InputError
from paperlib.distributions import StandardNormal
from paperlib.risk import (
    BlockForecaster,
    Caviar,
    Combination,
    Ewma,
    FilteredHistoricalSimulation,
    ForecastBlock,
    GjrGarch,
    HistoricalSimulation,
    NTSGarch,
    walk_forward,
)

pytestmark = pytest.mark.filterwarnings("ignore::paperlib.errors.PaperlibWarning")

WEIGHTS = np.array([0.7, 0.3])
SETTINGS = {"start": 300, "refit": 10, "weights": WEIGHTS, "levels": [0.01, 0.05]}
MEMBERS = {
    "one law": (GjrGarch(), GjrGarch("pareto"), Ewma(tail="empirical")),
    "scenarios": (GjrGarch(), FilteredHistoricalSimulation(), HistoricalSimulation()),
    "a law each": (NTSGarch(), Ewma()),
    "nested": (Combination((GjrGarch(), Ewma())), Ewma(0.9)),
}


@pytest.fixture(scope="module")
def returns():
    from arch.data import nasdaq, sp500

    prices = {"sp500": sp500.load()["Adj Close"], "nasdaq": nasdaq.load()["Adj Close"]}
    return pd.DataFrame(prices).pct_change().loc["2007-07":].iloc[:310]


class Fixed(BlockForecaster):
    def __init__(self, scale=0.01, location=0.0, fits=True, forecasts=None):
        self.block, self.fits = ForecastBlock(StandardNormal(), location, scale, forecasts), fits

    def fit(self, history, weights, previous, rng):
        return SimpleNamespace(converged=self.fits)

    def forecast_block(self, state, windows, weights):
        return self.block


@pytest.mark.parametrize("kind", MEMBERS)
def test_risk_is_the_members_mean_and_the_pit_inverts_their_mean_quantile(kind, returns):
    members = MEMBERS[kind]
    models = {f"m{k}": member for k, member in enumerate(members)} | {"all": Combination(members)}
    backtest = walk_forward(returns, models, **SETTINGS)
    for column in ("var", "avar"):
        wide = backtest.wide(column, 0.05)
        np.testing.assert_allclose(wide.pop("all"), wide.mean(axis=1), rtol=1e-8, equal_nan=False)
    states = [member.fit(returns[:300], WEIGHTS, None, None) for member in members]
    for day in (300, 304, 309):
        given = [
            m.forecast(s, returns[:day], WEIGHTS) for m, s in zip(members, states, strict=True)
        ]
        laws, seen = [getattr(one, "law", one) for one in given], returns.iloc[day] @ WEIGHTS
        exact = optimize.brentq(
            lambda u, laws, x: np.mean([law.ppf(u) for law in laws]) - x,
            1e-9,
            1 - 1e-9,
            (laws, seen),
        )
        assert backtest.wide("pit", 0.05)["all"].iloc[day - 300] == pytest.approx(exact, rel=2e-3)


def test_normal_laws_combine_to_the_normal_law_of_their_mean_deviation(returns, rng):
    model = Combination((Fixed(1.0, 0.5), Fixed(3.0, 1.5)))
    law = model.forecast(model.fit(returns, WEIGHTS, None, rng), returns, WEIGHTS)
    points, truth = np.array([[-11.0, -3.0], [1.2, 6.0]]), stats.norm(1, 2)
    np.testing.assert_allclose(law.cdf(points), truth.cdf(points), rtol=1e-6)
    np.testing.assert_allclose(law.sf(points), truth.sf(points), rtol=1e-6)
    assert law.avar(0.01) == pytest.approx(2 * 2.665214 - 1)
    assert stats.kstest(law.rvs(2000, rng), truth.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("member", "status", "note"),
    [
        (Fixed(), "ok", ""),
        (Fixed(fits=False), "unconverged", "Fixed"),
        (Fixed(forecasts=False), "unconverged", ""),
        (Caviar(0.001), "failed", "Member Caviar"),
    ],
)
def test_a_members_trouble_is_the_combinations(member, status, note, returns):
    models = {"m": Combination((Ewma(), member)), "other": Ewma()}
    forecasts = walk_forward(returns, models, **SETTINGS).forecasts.query("model == 'm'")
    assert set(forecasts["status"]) == {status} and note in forecasts["note"][0]


@pytest.mark.parametrize("members", [(), Ewma(), ("gjr", "ewma")])
def test_members_are_block_forecasters(members):
    with pytest.raises(InputError, match="tuple of block forecasters"):
        Combination(members)
