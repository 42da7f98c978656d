import threading
import warnings
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import progress
from paperlib.distributions.base import StandardNormal
from paperlib.errors import ConvergenceWarning, InputError, PaperlibWarning, RepairWarning
from paperlib.risk.backtest.rolling import forecast_next, walk_forward
from paperlib.risk.forecasters.protocol import Forecast

RETURNS = pd.DataFrame(
    np.random.default_rng(0).normal(0, 0.01, (100, 2)),
    index=pd.bdate_range("2020-01-01", periods=100),
    columns=["a", "b"],
)


class Log(list):
    """Pickles as empty, so that what it holds is no part of a model's identity."""

    def __reduce__(self):
        return Log, ()


FITS, INTERRUPT_AT = Log(), Log()


def step_after(history):
    return RETURNS.index.get_loc(history.index[-1]) + 1


@dataclass
class Witness:
    """A normal model that records what the loop showed it."""

    inflation: float = 1.0

    def fit(self, history, weights, previous, rng):
        step = step_after(history)
        if step in INTERRUPT_AT:
            raise KeyboardInterrupt
        FITS.append(step)
        warm = 0 if previous is None else previous.warm + 1
        return SimpleNamespace(step=step, warm=warm, scale=(history @ weights).std())

    def forecast(self, state, history, weights, rng):
        seen = {"step": step_after(history), "length": len(history), "fitted": state.step}
        law = StandardNormal().scaled(0, self.inflation * state.scale)
        return Forecast(law, extras=seen | {"warm": state.warm, "draw": rng.random()})


@pytest.fixture(autouse=True)
def clean_slate():
    FITS.clear()
    INTERRUPT_AT.clear()


def run(model=None, returns=RETURNS, **settings):
    settings = {"start": 60, "window": 30, "levels": [0.05]} | settings
    return walk_forward(returns, {"m": model or Witness()}, **settings)


def test_forecasts_match_a_rolling_calculation():
    forecasts = run(weights={"a": 2, "b": -1}).forecasts.set_index("time")
    portfolio = 2 * RETURNS["a"] - RETURNS["b"]
    scale = portfolio.rolling(30).std().shift()[60:]
    assert forecasts.index.equals(RETURNS.index[60:])
    np.testing.assert_allclose(forecasts["return"], portfolio[60:])
    np.testing.assert_allclose(forecasts["var"], stats.norm.isf(0.05) * scale)
    np.testing.assert_allclose(forecasts["pit"], stats.norm.cdf(portfolio[60:] / scale))


def test_windows_refits_and_warm_starts_follow_the_schedule():
    seen = run(refit=4, block=10).forecasts
    assert list(seen["step"]) == list(range(60, 100))
    assert set(seen["length"]) == {30}
    assert list(seen["fitted"]) == list(np.repeat(range(60, 100, 4), 4))
    assert list(seen["warm"][::4]) == [0, 1, 2] * 3 + [0]
    assert list(run(window=None, block=7).forecasts["length"]) == list(range(60, 100))


def test_fitting_once_serves_every_block():
    assert set(run(refit=None, block=7).forecasts["fitted"]) == {60}
    assert FITS == [60]


@pytest.mark.parametrize("start", [-40, "2020-03-25", RETURNS.index[60]])
def test_start_is_a_position_or_a_time(start):
    assert run(start=start).forecasts["step"].iloc[0] == 60


def test_draws_depend_on_seed_name_and_period_only():
    alone = run().wide("draw")["m"]
    models = {"other": Witness(), "m": Witness()}
    crowd = walk_forward(RETURNS, models, start=70, block=3).wide("draw")
    assert crowd["m"].equals(alone.iloc[10:])
    assert len({*alone, *crowd["other"], *run(rng=1).wide("draw")["m"]}) == 110


def test_trouble_stays_visible_and_a_failed_fit_is_retried():
    class Troubled(Witness):
        def fit(self, history, weights, previous, rng):
            state = super().fit(history, weights, previous, rng)
            if state.step in (65, 66):
                raise np.linalg.LinAlgError("singular")
            if state.step == 80:
                warnings.warn("stalled", ConvergenceWarning, stacklevel=1)
            if state.step == 85:
                warnings.warn("repaired", RepairWarning, stacklevel=1)
            state.converged = state.step != 75
            state.scale = np.nan if state.step == 95 else state.scale
            return state

    with pytest.warns(ConvergenceWarning) as caught:
        result = run(Troubled(), refit=5)
    rows = result.forecasts.set_axis(range(60, 100))
    assert list(rows.index[rows["status"] == "failed"]) == [65, 66, *range(95, 100)]
    assert list(rows.index[rows["status"] == "unconverged"]) == list(range(75, 85))
    assert rows["var"].isna().equals(rows["status"] == "failed")
    assert list(rows.loc[[65, 80, 85], "note"]) == ["LinAlgError: singular", "stalled", "repaired"]
    assert list(result.runs.loc["m", ["forecasts", "unconverged", "failed"]]) == [40, 10, 7]
    assert "failed in 7 of 40" in str(caught[0].message)


def test_one_fit_gives_several_named_forecasts():
    class Pair(Witness):
        def forecast(self, state, history, weights, rng):
            law = StandardNormal()
            return {"narrow": law, "wide": Forecast(law.scaled(0, 2), converged=state.step > 60)}

    with pytest.warns(ConvergenceWarning, match="'wide' did not converge in 1 of 40"):
        var = run(Pair()).wide("var")
    np.testing.assert_allclose(var["wide"], 2 * var["narrow"])
    assert len(FITS) == 40


def test_the_next_forecast_is_the_one_a_longer_backtest_makes():
    upcoming = forecast_next(RETURNS[:-1], {"m": Witness()}, window=30, levels=[0.05])
    columns = ["var", "avar", "draw"]
    assert list(upcoming.loc[0, columns]) == list(run().forecasts.iloc[-1][columns])


def test_an_interrupted_run_resumes_with_the_same_result(tmp_path):
    settings = {"refit": 5, "block": 10, "checkpoints": tmp_path}
    whole = run(refit=5, block=10).forecasts
    INTERRUPT_AT.append(85)
    with pytest.raises(KeyboardInterrupt):
        run(**settings)
    INTERRUPT_AT.clear()
    FITS.clear()
    pd.testing.assert_frame_equal(run(**settings).forecasts, whole, check_exact=True)
    assert FITS == [80, 85, 90, 95]

    FITS.clear()
    next(tmp_path.glob("*.json")).write_text("{cut off")
    pd.testing.assert_frame_equal(run(**settings).forecasts, whole, check_exact=True)
    assert len(FITS) == 2


@pytest.mark.parametrize(
    "change",
    [
        {"returns": RETURNS * 1.01},
        {"model": Witness(1.1)},
        {"window": 31},
        {"refit": 2},
        {"levels": [0.04]},
        {"weights": [0.4, 0.6]},
        {"rng": 1},
    ],
    ids=lambda change: next(iter(change)),
)
def test_checkpoints_of_another_run_are_not_used(tmp_path, change):
    run(start=96, checkpoints=tmp_path)
    resumed = run(start=96, checkpoints=tmp_path, **change).forecasts
    pd.testing.assert_frame_equal(resumed, run(start=96, **change).forecasts, check_exact=True)


def test_an_edited_method_does_not_resume(tmp_path, monkeypatch):
    run(checkpoints=tmp_path)
    monkeypatch.setattr(Witness, "forecast", lambda *_: StandardNormal())
    assert run(checkpoints=tmp_path).forecasts["var"].min() > 1


def test_a_model_that_cannot_be_identified_runs_without_checkpoints(tmp_path):
    model = Witness()
    model.lock = threading.Lock()
    with pytest.warns(PaperlibWarning, match="cannot resume"):
        run(model, checkpoints=tmp_path)
    assert not list(tmp_path.iterdir())


def test_progress_counts_blocks():
    heard = []
    progress.listen(lambda *event: heard.append(event))
    try:
        run(block=20, label="Race")
    finally:
        progress.listen(None)
    assert heard == [("Race", 0, 2), ("Race", 1, 2), ("Race", 2, 2)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window": 61}, "too short"),
        ({"start": 100}, "inside the sample"),
        ({"start": "2031-01-01"}, "inside the sample"),
        ({"start": "soon"}, "position or a time"),
        ({"refit": 0}, "at least 1"),
        ({"levels": [5]}, "between 0 and 1"),
        ({"weights": [1]}, "each of the 2 assets"),
        ({"weights": {"c": 1}}, "'c', which is not an asset"),
        ({"weights": [0, 0]}, "not all of them zero"),
        ({"returns": RETURNS[::-1]}, "time order"),
        ({"returns": RETURNS.mask(RETURNS > 0.019)}, "missing or infinite"),
        ({"model": Witness}, "Pass an instance"),
        ({"model": "garch"}, "needs the methods"),
        ({"model": SimpleNamespace(fit=lambda *_: 0, forecast=lambda *_: 0.02)}, "return a Law"),
    ],
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        run(**settings)
