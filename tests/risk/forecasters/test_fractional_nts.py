import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib.distributions import Empirical
from paperlib.risk import FractionalNTSForecaster, forecast_next, walk_forward
from paperlib.timeseries import ArmaGarch, FractionalNTS, GarchPanel

GARCH = {"const": 0.0, "ar1": 0.3, "ma1": -0.5, "omega": 2e-6, "alpha1": 0.08, "beta1": 0.88}
MODELS = {"kim": FractionalNTSForecaster(rivals=True)}


@pytest.fixture(scope="module")
def returns():
    noise = FractionalNTS(0.6, 1.2, 0.5, [0.1, -0.3], [[1, 0.5], [0.5, 1]]).innovations(2300, 0)
    return pd.DataFrame(ArmaGarch(1, 1).simulate(GARCH, noise).returns, columns=["A", "B"])


def test_later_returns_cannot_move_an_earlier_forecast(returns):
    changed = returns[:530].copy()
    changed.loc[515:] *= -3
    first, second = (
        walk_forward(frame, MODELS, start=500, window=400, refit=12, levels=0.01).wide("var")
        for frame in (returns[:530], changed)
    )
    assert list(first) == ["fractional_nts", "nts", "normal"]
    pd.testing.assert_frame_equal(first.loc[:515], second.loc[:515], check_exact=True)
    assert (first.loc[516] != second.loc[516]).all()


def test_forecasts_are_calibrated_on_the_models_own_data(returns):
    model = {"kim": FractionalNTSForecaster()}
    backtest = walk_forward(returns, model, start=-300, refit=None, weights=[1.5, -0.5], levels=0.1)
    assert backtest.runs.loc["kim", ["unconverged", "failed"]].sum() == 0
    assert stats.kstest(backtest.forecasts["pit"], "uniform").pvalue > 0.01


def test_simulated_returns_follow_the_forecast(returns, rng):
    model, weights = FractionalNTSForecaster(hurst=0.7), np.array([0.3, 0.7])
    state = model.fit(returns[:500], weights, None, rng)
    law = model.forecast(state, returns[20:520], weights, rng).law
    draws = Empirical(model.simulate(state, returns[20:520], 100_000, rng) @ weights)
    assert draws.avar(0.05) == pytest.approx(law.avar(0.05), rel=0.025)


@pytest.mark.parametrize("assets", [["A"], ["A", "B"]])
def test_the_unit_of_the_returns_does_not_matter(returns, assets):
    decimal, percent = (forecast_next(unit * returns[assets][:250], MODELS) for unit in (1, 100))
    np.testing.assert_allclose(percent["avar"], 100 * decimal["avar"], rtol=1e-4)


def test_each_rival_is_the_model_that_it_is_named_after(returns):
    history = returns[:600]
    together = {"kim": FractionalNTSForecaster(0.7, rivals=True)}
    var = forecast_next(history, together, levels=0.01).set_index("model")["var"]
    alone = {"nts": FractionalNTSForecaster(0.5), "fractional_nts": FractionalNTSForecaster(0.7)}
    expected = forecast_next(history, alone, levels=0.01).set_index("model")["var"]
    assert var[list(alone)].tolist() == pytest.approx(expected[list(alone)].tolist(), rel=2e-3)
    assert var["nts"] != pytest.approx(var["fractional_nts"], rel=6e-3)
    fits = [ArmaGarch(1, 1).fit(history[asset]) for asset in history]
    ahead = GarchPanel.fit(ArmaGarch(1, 1), history)
    scenarios = sum(
        fit.std_residuals / fit.std_residuals.std() * volatility / 2
        for fit, volatility in zip(fits, ahead.next_volatility, strict=True)
    )
    normal = stats.norm.isf(0.01) * scenarios.std() - ahead.next_mean.mean()
    assert var["normal"] == pytest.approx(normal, rel=1e-4)


def test_the_printed_kernel_widens_the_forecast_by_its_newest_weight(returns, rng):
    weights, history = np.array([0.5, 0.5]), returns[:600]
    for kernel, newest in (("printed", 1.065), ("averaged", 0.990)):
        model = FractionalNTSForecaster(hurst=0.5806, kernel=kernel)
        fit = model.fit(history, weights, None, rng).fractional
        assert fit.next_moments()[1] == pytest.approx(newest, abs=1e-3)
