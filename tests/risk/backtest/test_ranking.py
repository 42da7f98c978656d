from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from paperlib import InputError, PaperlibWarning
from paperlib.distributions import StandardNormal, StandardT
from paperlib.risk import HistoricalSimulation, rank_models, walk_forward
from paperlib.risk.backtest.ranking import period_losses


@dataclass
class Known:
    """The volatility that generated the data, with the given law of the innovations."""

    volatility: np.ndarray
    law: object

    def fit(self, history, weights, previous, rng):
        return None

    def forecast(self, state, history, weights, rng):
        return self.law.scaled(0, self.volatility[history.index[-1] + 1])


def test_the_true_model_of_simulated_data_is_in_the_confidence_set(rng):
    shocks, variance = StandardT(5).rvs(1750, rng), [1.0]
    for shock in shocks[:-1]:
        variance.append(0.02 + (0.15 * shock**2 + 0.83) * variance[-1])
    volatility = 0.01 * np.sqrt(variance)
    models = {
        "true": Known(volatility, StandardT(5)),
        "too_calm": Known(0.7 * volatility, StandardNormal()),
        "normal": Known(volatility, StandardNormal()),
        "historical": HistoricalSimulation(),
    }
    backtest = walk_forward(pd.Series(volatility * shocks), models, start=250, window=250)
    included = rank_models(backtest.forecasts)["included"]
    assert included["true"]
    assert not included[["too_calm", "historical"]].any()


def constant_forecasts(**var_by_model):
    returns = np.resize([0.01, -0.01, 0.0, -0.03], 40)
    common = pd.DataFrame({"time": range(40), "level": 0.25, "return": returns})
    tables = [common.assign(model=name, var=var, avar=0.03) for name, var in var_by_model.items()]
    return pd.concat(tables, ignore_index=True)


def test_a_failed_period_takes_the_worst_loss_and_frequent_failure_is_not_ranked():
    once, often = np.full(40, 0.02), np.full(40, 0.02)
    once[3], often[:5] = np.nan, np.nan
    forecasts = constant_forecasts(often=often, once=once, bold=0.0, sound=0.02)
    losses = period_losses(forecasts)
    assert losses.loc[3, "once"] == losses.loc[3, "bold"] > losses.loc[3, "sound"]
    with pytest.warns(PaperlibWarning, match="needs 250 forecasts and has 40"):
        table = rank_models(forecasts)
    assert list(table.index) == ["sound", "once", "bold", "often"]
    assert list(table["rank"][:3]) == [1, 2, 3]
    assert table.loc["often"].drop("included").isna().all() and not table.loc["often", "included"]


def test_a_field_without_usable_forecasts_is_named():
    with pytest.raises(InputError, match="No model can be ranked"):
        rank_models(constant_forecasts(flat=0.0).assign(avar=0.0))


def test_a_short_race_of_one_model_is_marked_as_short():
    table = rank_models(constant_forecasts(only=0.02))
    assert "needs" in table.loc["only", "withheld"]
