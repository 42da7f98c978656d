"""The horizon of positions left alone, the check of plausibility, and the record."""

import numpy as np
import pandas as pd
import pytest

from paperlib import ConvergenceWarning, DataWarning, ForecastError, PaperlibWarning
from paperlib.distributions import Empirical, StandardNormal
from paperlib.experiments.race import basel_zones
from paperlib.risk import (
    ENTRANTS,
    Entrant,
    Ewma,
    ForecastBlock,
    HistoricalSimulation,
    NormalGarch,
    ScoreDriven,
    backtest_table,
    forecast_next,
    walk_forward,
)
from paperlib.risk.forecasters.paths import Recursion
from paperlib.risk.outlook import assess
from paperlib.risk.outlook.horizon import held_risk, serial_factor

pytestmark = pytest.mark.filterwarnings("ignore::paperlib.PaperlibWarning")
LEVEL, ONE = np.array([0.01]), np.ones(1)


def dated(values):
    return pd.DataFrame(values, pd.bdate_range(end="2015-06-01", periods=len(values)))


@pytest.fixture
def calm(rng):
    return dated(rng.normal(0, 0.01, 1300))


def held(model, history, weights, horizon, size=20_000):
    rng, weights = np.random.default_rng(1), np.array(weights, dtype=float)
    state = model.fit(history, weights, None, rng)
    return held_risk(model, state, history, weights, LEVEL, (horizon, size), rng)


@pytest.mark.parametrize("model", [HistoricalSimulation(None), NormalGarch(0, 0, None)], ids=repr)
@pytest.mark.parametrize("weights", [[-1, 0], [0.5, -0.5], [0.7, 0.3]], ids=str)
def test_volatile_positions_lose_what_they_would_left_alone(model, weights, rng):
    covariance = 0.05**2 * np.array([[1, 0.3], [0.3, 0.4]])
    past = rng.standard_normal((4000, 2))
    past = np.linalg.qr(past - past.mean(axis=0))[0] * 4000**0.5 @ np.linalg.cholesky(covariance).T
    future = rng.multivariate_normal([0, 0], covariance, (40, 20_000))
    truth = Empirical((np.prod(1 + future, axis=0) - 1) @ weights)
    found = held(model, dated(past), weights, 40)
    np.testing.assert_allclose(found.var, truth.value_at_risk(LEVEL), rtol=0.07)
    np.testing.assert_allclose(found.es, truth.avar(LEVEL), rtol=0.07)


def test_many_positions_are_valued_in_groups_with_little_loss(rng):
    past = rng.normal(0, 0.02, (2000, 1)) + rng.normal(0, 0.02, (2000, 30))
    past, weights = past - past.mean(axis=0), np.r_[np.full(22, -1), np.full(8, 1)] / 30
    truth = Empirical((np.prod(1 + rng.choice(past, (20, 10_000)), axis=0) - 1) @ weights)
    found = held(HistoricalSimulation(None), dated(past), weights, 20)
    np.testing.assert_allclose(found.es, truth.avar(LEVEL), rtol=0.06)


@pytest.mark.parametrize(
    "model", [Ewma(tail="empirical"), ScoreDriven(), ENTRANTS["filtered_historical"].forecaster]
)
def test_one_old_jump_does_not_set_the_ten_day_var(model, calm):
    history = calm[:900] / 5
    history.iloc[200] = -0.15
    one, ten = (held(model, history, ONE, days).var for days in (1, 10))
    assert 2 < ten / one < 5.5


def test_filtered_ewma_keeps_its_level_along_the_paths(rng):
    model, history = Ewma(tail="empirical"), dated(rng.standard_t(4, 1000) * 1e-4)
    state = model.fit(history, ONE, None, rng)
    day, month = (model.forecast_horizon(state, history, ONE, h, 50_000, rng) for h in (1, 30))
    assert np.mean(state.law.values**2) > 1.1
    assert month.values.var() == pytest.approx(30 * day.values.var(), rel=0.07)


def test_no_path_has_over_three_times_the_volatility(calm):
    class Runaway(Ewma):
        def _recursion(self, state, windows, weights):
            return Recursion(StandardNormal(), 1e-4, lambda scale, _: 10 * scale)

    law = Runaway().forecast_horizon(None, calm / 200, ONE, 5, 20_000, np.random.default_rng(0))
    assert law.values.std() == pytest.approx(1e-4 * np.sqrt(1 + 4 * 9), rel=0.03)


@pytest.mark.parametrize("rho", [0.4, 0.15, -0.3])
def test_the_serial_factor_is_that_of_the_true_autoregression(rho, rng):
    weights = rho ** np.arange(30)
    samples = (np.convolve(rng.standard_t(5, 1029), weights, "valid") for _ in range(30))
    lags = np.arange(1, 10)
    truth = np.sqrt(1 + 2 * (1 - lags / 10) @ rho**lags)
    assert np.mean([serial_factor(x, 10) for x in samples]) == pytest.approx(truth, rel=0.04)


def test_uncorrelated_returns_seldom_get_a_serial_factor(rng):
    scales = np.exp(np.sin(np.arange(1000) / 30))
    factors = [serial_factor(scales * rng.standard_t(4, 1000), 10) for _ in range(200)]
    assert np.mean(np.abs(np.log(factors)) > 0.05) < 0.05


def test_a_model_with_its_own_autoregression_is_not_corrected_twice(rng):
    history = dated(np.convolve(rng.normal(0, 0.003, 2029), 0.4 ** np.arange(30), "valid"))
    plain, own = (held(model, history, ONE, 10) for model in (NormalGarch(0, 0), NormalGarch(1, 0)))
    assert plain.serial > 1.3 and own.serial == pytest.approx(1, abs=0.03)


def test_reversing_days_do_not_shrink_the_first_days_jump(rng):
    history = dated(np.diff(rng.normal(0, 5e-4, 1001)))  # a peg's band
    history.iloc[300] = -0.15
    one, ten = (held(HistoricalSimulation(None), history, ONE, days) for days in (1, 10))
    assert ten.serial < 0.7 and ten.es > 0.97 * one.es


class Shifted(Ewma):
    """Wrong by a `location` and a `factor`; after a loss of 5% it fails instead."""

    def __init__(self, location=0.0, factor=1.0):
        super().__init__()
        vars(self).update(location=location, factor=factor)

    def forecast_block(self, state, windows, weights):
        if (windows.values[-windows.periods :] @ weights < -0.05).any():
            raise ArithmeticError("no luck")
        scale = super().forecast_block(state, windows, weights).scale
        return ForecastBlock(StandardNormal(), self.location, self.factor * scale)


@pytest.fixture
def outlook(monkeypatch):
    def of(model, returns, horizon=1, record=0, others=("ewma",)):
        field = {**ENTRANTS, "mine": Entrant(model, "", "", "")}
        for module in ("outlook.assess", "forecasters.entrants"):
            monkeypatch.setattr(f"paperlib.risk.{module}.ENTRANTS", field)
        monkeypatch.setattr(assess, "RUNNERS_UP", others)
        monkeypatch.setattr(assess, "RECOMMENDED", "mine")
        exposures = pd.Series(-100.0 if record == 0 else 100.0, returns.columns)
        return assess.assess(returns, exposures, "mine", [0.01], horizon, record)

    return of


@pytest.mark.parametrize(
    ("model", "reason"), [(Shifted(location=0.1), "is a gain"), (Shifted(factor=50), "10 times")]
)
def test_a_figure_that_cannot_be_right_is_refused_or_marked(model, reason, calm, outlook):
    with pytest.raises(ForecastError, match=reason):
        outlook(model, calm)
    with pytest.warns(ConvergenceWarning, match="cannot be right in 9 of 9"):
        table = walk_forward(calm, {"wrong": model, "sound": Ewma()}, start=-9).forecasts
    wrong = table["model"] == "wrong"
    assert (table["status"] == np.where(wrong, "implausible", "ok")).all()
    assert table.loc[wrong, "note"].str.contains(reason).all() and table["var"].notna().all()
    assert set(forecast_next(calm, {"wrong": model})["status"]) == {"implausible"}


@pytest.mark.parametrize(
    ("factor", "doubt"), [(4, "probably too high"), (0.2, "probably too low"), (1.7, "disagree")]
)
def test_a_doubtful_figure_draws_a_warning(factor, doubt, calm, outlook):
    with pytest.warns(PaperlibWarning, match=doubt):
        outlook(Shifted(factor=factor), calm)


def test_a_wide_range_draws_a_warning_though_one_model_is_near(calm, outlook):
    calm.iloc[-2:] = 0.12  # EWMA follows at once, and historical simulation does not
    with pytest.warns(PaperlibWarning, match="highest one-day 99% VaR is .* times the lowest"):
        outlook(Ewma(), calm, others=("ewma", "historical"), record=1)


def test_the_horizon_is_checked_too(calm, outlook):
    def leaping(scale):
        class Leaping(Ewma):
            def _recursion(self, state, windows, weights):
                return Recursion(StandardNormal(), scale)

        return Leaping()

    with pytest.warns(PaperlibWarning, match="10-day 99% VaR is .* times the one-day VaR"):
        outlook(leaping(0.025), calm, 10)
    with pytest.warns(PaperlibWarning, match="shortfall is less than that of one day"):
        outlook(leaping(0.001), calm, 10)
    with pytest.raises(ForecastError, match=r"for 10 days cannot be right.*shorter --horizon"):
        outlook(leaping(0.3), calm, 10)


def test_a_fund_that_never_loses_may_have_a_var_below_zero(calm, outlook):
    with pytest.warns(PaperlibWarning, match="lost on 0 of the last 1,000 days.*--cash"):
        found = outlook(HistoricalSimulation(), calm / 1000 + 1e-4, record=1, others=())
    assert found.risk["var"].item() < 0
    with pytest.raises(ForecastError, match="--cash"):
        outlook(ScoreDriven(), calm / 1000 + 1e-4, record=1)


def test_only_a_drift_far_beyond_chance_is_carried_forward(calm):
    level = calm[:1000] - calm[:1000].mean()
    flat, lucky, steady = (
        held(HistoricalSimulation(None), level + drift, ONE, 60).var for drift in (0, 1e-3, 4e-3)
    )
    assert lucky == pytest.approx(flat, rel=1e-6) and steady < 0 < flat


def test_a_day_without_a_forecast_counts_as_an_exception(calm, outlook):
    calm.iloc[-200:-20:30] = -0.06
    found = outlook(Shifted(), calm, record=250)
    missed, beyond = found.record["var"].isna(), found.record["loss"] > found.record["var"]
    assert missed.sum() == 6 and found.basel[:2] == (250, 6 + beyond.sum())
    table = walk_forward(calm, {"m": Shifted(factor=5)}, start=-250, levels=0.01).forecasts
    assert backtest_table(table)[["exceedances", "zone"]].to_numpy().tolist() == [[0, "yellow"]]
    assert basel_zones(table).item() == "yellow"


def test_a_var_given_as_a_negative_quantile_is_named(calm):
    table = walk_forward(calm, {"m": Ewma()}, start=-250).forecasts
    with pytest.warns(DataWarning, match="mostly negative"):
        backtest_table(table.assign(var=-table["var"]))


def test_the_horizons_record_uses_the_past_alone(calm, outlook):
    crashed = calm.copy()
    crashed.iloc[-10:] = -0.03
    usual, wild = (outlook(Ewma(), one, 10, 50).horizon_record for one in (calm, crashed))
    assert list(wild["time"]) == list(calm.index[-41::10])
    pd.testing.assert_series_equal(wild["var"], usual["var"])
    assert (
        wild["loss"].iloc[-1] == pytest.approx(100 * (1 - 0.97**10)) and wild["exceeded"].iloc[-1]
    )


def test_one_old_jump_does_not_take_over_the_contributions(rng, outlook):
    returns = dated(rng.normal(0, 0.003, (1300, 3)))
    returns.iloc[-400, 0] = 0.15
    parts = outlook(ENTRANTS["gjr"].forecaster, returns).contributions
    assert (parts / parts.sum()).max() < 0.55
