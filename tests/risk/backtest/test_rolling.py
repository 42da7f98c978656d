import re
import threading
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import ConvergenceWarning, InputError, PaperlibWarning, RepairWarning, progress
from paperlib.distributions import Empirical, StandardNormal
from paperlib.risk import (
    BlockForecaster,
    Ewma,
    Forecast,
    ForecastBlock,
    GjrGarch,
    HistoricalSimulation,
    NormalGarch,
    forecast_next,
    walk_forward,
)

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


class Blockwise(BlockForecaster):
    """Normal, with the deviation of each window. `trouble` is called with the periods asked for."""

    def __init__(self, trouble=lambda steps: None):
        self.trouble = trouble

    def forecast_block(self, state, windows, weights):
        last = step_after(windows.returns)
        self.trouble(range(last + 1 - windows.periods, last + 1))
        pasts = windows.latest(windows.values @ weights, windows.lengths)
        scale = [past.std(ddof=1) for past in pasts]
        return ForecastBlock(StandardNormal(), 0, scale, extras={"together": windows.periods})


@pytest.mark.parametrize("window", [30, None])
def test_a_block_gives_what_two_methods_do(window):
    fast, slow = (run(model, window=window, block=25).forecasts for model in (Blockwise(), None))
    pd.testing.assert_frame_equal(fast.loc[:, :"note"], slow.loc[:, :"note"], rtol=1e-12)
    assert list(fast["together"]) == [25] * 25 + [15] * 15


@pytest.mark.parametrize("window", [30, None])
def test_the_manuals_block_forecaster_does_not_depend_on_the_block(window):
    page = (Path(__file__).parents[3] / "book/manual/own-model.md").read_text(encoding="utf-8")
    (code,) = (cell for cell in re.findall("```python(.*?)```", page, re.S) if "Rescaled" in cell)
    exec(code, names := {})
    long, short = (run(names["Rescaled"](), window=window, block=n).forecasts for n in (40, 1))
    pd.testing.assert_frame_equal(long, short, rtol=1e-12)
    assert (long["status"] == "ok").all()


def test_trouble_in_a_block_is_laid_on_its_own_period():
    def trouble(steps):
        if 63 in steps:
            raise ZeroDivisionError("oops")
        if 75 in steps:
            warnings.warn("stalled", ConvergenceWarning, stacklevel=1)

    with pytest.warns(ConvergenceWarning):
        rows = run(Blockwise(trouble), block=10).forecasts.set_axis(range(60, 100))
    assert rows["status"][rows["status"] != "ok"].to_dict() == {63: "failed", 75: "unconverged"}
    assert list(rows["together"].loc[80:]) == [10] * 20


@pytest.mark.parametrize("stale", [0, 75], ids=["at once", "after a failed task"])
def test_a_block_that_looks_ahead_is_refused(stale):
    class Leaky(BlockForecaster):
        def forecast_block(self, state, windows, weights):
            return ForecastBlock(StandardNormal(), 0, np.std(windows.values @ weights))

    with pytest.raises(InputError, match="'m' looks ahead"):
        run(Leaky(), returns=RETURNS.mul(np.arange(100) >= stale, axis=0), block=10)


def test_a_model_that_keeps_its_estimate_on_itself_does_not_mix_portfolios_up():
    class Keeper:
        def fit(self, history, weights, previous, rng):
            self.deviation = np.std(history @ weights)
            return self

        def forecast(self, state, history, weights, rng):
            return StandardNormal().scaled(0, state.deviation)

    books = {"small": [1, 0], "large": [3, 0]}
    runs = walk_forward(RETURNS, {"m": Keeper()}, start=90, refit=None, portfolios=books)
    np.testing.assert_allclose(runs["large"].wide("var"), 3 * runs["small"].wide("var"))


def test_scenarios_are_measured_as_their_empirical_law():
    class Scenarios(BlockForecaster):
        def __init__(self, wrap):
            self.wrap = wrap

        def forecast_block(self, state, windows, weights):
            pasts = windows.latest(windows.values @ weights, windows.lengths)
            return ForecastBlock([self.wrap(past) for past in pasts])

    settings = {"returns": RETURNS.round(2), "window": None, "levels": [0.001, 0.05, 0.1, 0.5]}
    raw, laws = (run(Scenarios(wrap), **settings).forecasts for wrap in (np.array, Empirical))
    pd.testing.assert_frame_equal(raw, laws, rtol=1e-12, atol=1e-15)


def test_ranks_among_tied_scenarios_are_uniform_and_belong_to_their_period(rng):
    class Singly(HistoricalSimulation):
        def forecast(self, *arguments):
            return super().forecast(*arguments)

    # With three values and three scenarios, a rank is mostly its random part.
    returns = pd.DataFrame(rng.integers(-1, 2, (3000, 2)) / 64)
    settings = {"start": 3, "window": 3, "levels": 0.05}

    def ranks(kind=HistoricalSimulation, **changes):
        return walk_forward(returns, {"m": kind()}, **settings | changes)

    whole = ranks(weights=[1, 0]).forecasts["pit"]
    assert stats.kstest(whole[::4], "uniform").pvalue > 0.01  # these share no return
    for changes in ({"block": 7}, {"kind": Singly}, {"refit": None}):
        later = ranks(weights=[1, 0], start=-50, **changes)
        np.testing.assert_allclose(later.forecasts["pit"], whole[-50:], rtol=1e-12)
    books = ranks(portfolios={"other": [0, 1], "same": [1, 0]})
    np.testing.assert_array_equal(books["same"].forecasts["pit"], whole)


@pytest.mark.parametrize("window", [30, None])
@pytest.mark.parametrize(
    "shared",
    [
        lambda windows: windows.latest(windows.values.sum(axis=1), windows.lengths)[-1],
        lambda windows: windows.values,
        lambda windows: windows.times,
    ],
    ids=["latest", "values", "times"],
)
def test_a_model_cannot_overwrite_what_other_periods_see(shared, window):
    class Writer(BlockForecaster):
        def forecast_block(self, state, windows, weights):
            shared(windows)[0] = shared(windows)[-1]
            return ForecastBlock(StandardNormal())

    with pytest.raises(InputError, match="read-only"):
        run(Writer(), window=window)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda x: x, ""),
        (lambda x: x.mask(x.abs() < 0.008, 0), "equal"),
        (lambda x: 100 * (1 + x).cumprod(), "prices"),
        (lambda x: x.where(x.index.to_series() > x.index[92], 0, axis=0), "constant"),
    ],
    ids=["plain", "ties", "prices", "constant"],
)
def test_gjr_says_the_same_from_arrays_as_from_tables(change, said):
    class FromTables(GjrGarch):
        def fit(self, *arguments):
            return super().fit(*arguments)

    settings = {"returns": change(RETURNS), "start": 90, "window": 80, "refit": 5}
    with warnings.catch_warnings(action="ignore"):
        arrays, tables = (run(kind(), **settings).forecasts for kind in (GjrGarch, FromTables))
    pd.testing.assert_frame_equal(arrays, tables)
    assert said in arrays["note"][0]


def test_a_subclass_keeps_its_own_methods():
    class Doubled(Ewma):
        def forecast(self, state, history, weights, rng):
            return super().forecast(state, history, weights, rng).law.scaled(0, 2)

    class Shared(Witness):
        shared_fit, fit = True, Witness.fit

    class Own(Shared):
        def fit(self, *arguments):
            return super().fit(*arguments)

    np.testing.assert_allclose(run(Doubled()).forecasts["var"], 2 * run(Ewma()).forecasts["var"])
    for model, fits in ((Shared(), 2), (Own(), 4), (Witness(), 4)):
        FITS.clear()
        run(model, refit=20, portfolios={"a": [1, 0], "b": [0, 1]})
        assert len(FITS) == fits


@pytest.mark.parametrize("refit", [None, 15])
def test_portfolios_match_runs_of_their_own_and_resume(refit, tmp_path):
    books = pd.DataFrame({"b": [0.2, -1], "a": [0.8, 1]}, index=["long", "spread"])
    models = {"garch": NormalGarch(0, 0), "witness": Witness()}
    settings = {"start": 60, "window": 45, "refit": refit, "block": 30}
    for _ in range(2):
        FITS.clear()
        together = walk_forward(RETURNS, models, portfolios=books, checkpoints=tmp_path, **settings)
    assert not FITS
    for name, weights in (("long", [0.8, 0.2]), ("spread", [1, -1])):
        alone = walk_forward(RETURNS, models, weights=weights, **settings)
        pd.testing.assert_frame_equal(together[name].forecasts, alone.forecasts, check_exact=True)


@pytest.mark.parametrize("call", [partial(walk_forward, start=90), forecast_next])
@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"levels": [0.99]}, "give the level 0.01"),
        ({"returns": 100 * (1 + RETURNS).cumprod()}, "looks like prices"),
        ({"weights": {"a": 300, "b": 120}}, "numbers of shares"),
    ],
)
def test_a_likely_mistake_reaches_the_caller_once(call, mistake, message):
    models = {"ewma": Ewma(), "garch": NormalGarch(0, 0), "witness": Witness()}
    with pytest.warns(PaperlibWarning) as caught:
        call(**{"returns": RETURNS, "models": models} | mistake)
    assert sum(message in str(warning.message) for warning in caught) == 1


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
        ({"refit": 2.5}, "whole number"),
        ({"block": None}, "whole number"),
        ({"levels": [5]}, "between 0 and 1"),
        ({"weights": [1]}, "each of 2 assets"),
        ({"weights": 1}, "each of 2 assets"),
        ({"weights": np.array([1, np.nan])}, "missing or infinite"),
        ({"portfolios": {"p": {"c": 1}}}, "Portfolio 'p'.*'c'"),
        ({"portfolios": {}}, "at least one name"),
        ({"portfolios": {"p": [1, 0]}, "weights": [1, 0]}, "not both"),
        ({"weights": {"c": 1}}, "'c', but the assets are"),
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
