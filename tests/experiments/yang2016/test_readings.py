import numpy as np
import pandas as pd
import pytest

from paperlib.experiments.yang2016 import LaggedForecaster, LookAheadForecaster, volatility_readings
from paperlib.experiments.yang2016.readings import printed_volatility
from paperlib.risk import walk_forward
from paperlib.timeseries import ArmaGarch, MultiScaleGarch

TRUTH = {"omega": 4e-6, "alpha1": 0.12, "beta1": 0.84, "nu": 6.0}
CUT, WINDOW, SPAN = 160, 50, 60
RETURNS = pd.Series(
    ArmaGarch(innovations="t", constant=False).sample(TRUTH, 200, rng=0).returns,
    pd.bdate_range("2020-01-01", periods=200),
    name="A",
)


@pytest.fixture(scope="module")
def fit():
    return MultiScaleGarch().fit(RETURNS[:CUT])


@pytest.fixture(scope="module")
def readings(fit):
    return volatility_readings(fit, RETURNS, WINDOW, SPAN)


@pytest.fixture(scope="module")
def backtest():
    whole = {"innovations": "normal", "law_window": WINDOW, "sample": RETURNS.to_frame()}
    models = {
        "Test set alone, lagged, average": LookAheadForecaster(split=CUT, lagged=True, **whole),
        "Whole sample, next, average": LookAheadForecaster(**whole),
        "Whole sample, next, root_sum": LookAheadForecaster(combine="root_sum", **whole),
        "Past 60, lagged, average": LaggedForecaster("normal", WINDOW, span=SPAN),
    }
    return walk_forward(RETURNS, models, start=CUT, refit=None, levels=0.01)


def test_each_forecaster_takes_the_sigma_of_the_right_period_and_returns(fit, backtest):
    alone, whole, _, past = backtest.wide("sigma").to_numpy().T / fit.scale
    assert alone == pytest.approx(
        [fit.volatility[-1], *fit.lookahead_volatility(RETURNS[CUT:])[:-1]]
    )
    assert whole == pytest.approx(fit.lookahead_volatility(RETURNS)[CUT:])
    assert past == pytest.approx(fit.real_time_volatility(RETURNS, range(CUT - 1, 199), SPAN))


def test_the_readings_agree_with_the_backtest(fit, readings, backtest):
    expected = backtest.wide("volatility")
    np.testing.assert_allclose(readings[expected.columns], expected, rtol=1e-9)
    np.testing.assert_allclose(printed_volatility(fit, RETURNS, WINDOW), expected.iloc[:, 0])


def test_only_the_readings_of_the_past_ignore_later_returns(fit, readings):
    changed = RETURNS.where(np.arange(200) < 180, -3 * RETURNS)
    moved = volatility_readings(fit, changed, WINDOW, SPAN) != readings
    # Row 20 forecasts the first changed return.
    assert (moved[:21].any() != readings.columns.str.startswith("Past")).all()
    assert moved.iloc[21].all()


def test_the_re_estimated_sigma_is_the_last_of_a_decomposition_up_to_today(fit, readings):
    windows = np.lib.stride_tricks.sliding_window_view(RETURNS[:-1], SPAN)[-WINDOW - 1 :]
    *past, sigma = (fit.lookahead_volatility(window)[-1] for window in windows)
    expected = sigma * np.std(RETURNS.to_numpy()[-WINDOW - 1 : -1] / past)
    assert readings.filter(like="re-estimated").iloc[-1].item() == pytest.approx(expected)
