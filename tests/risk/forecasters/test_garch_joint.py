import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import ConvergenceWarning, InputError
from paperlib.distributions import MultivariateNTS
from paperlib.risk import NormalGarch, NTSGarch, walk_forward
from paperlib.timeseries import ArmaGarch

KINDS = pytest.mark.parametrize("kind", [NormalGarch, NTSGarch])
TRUTH = {"const": 2e-4, "omega": 3e-6, "alpha1": 0.08, "beta1": 0.89}
LAW = MultivariateNTS(1.0, 1.0, [-0.3, -0.2, 0.1], 0.5 + 0.5 * np.eye(3))
WEIGHTS = np.array([0.9, 0.5, -0.4])


@pytest.fixture(scope="module")
def paths():
    return ArmaGarch().simulate(TRUTH, LAW.rvs(4001, rng=0))


@pytest.fixture(scope="module")
def returns(paths):
    return pd.DataFrame(paths.returns[:-1], columns=list("abc"))


def test_nts_forecast_is_near_the_true_law_and_the_normal_one_is_not(paths, returns):
    true = LAW.scaled(TRUTH["const"], paths.volatility[-1]).portfolio(WEIGHTS).avar(0.005)
    nts, normal = (
        kind(0, 0, correlation_window=None).fit(returns).portfolio(WEIGHTS).avar(0.005)
        for kind in (NTSGarch, NormalGarch)
    )
    assert nts == pytest.approx(true, rel=0.1)
    assert normal < 0.85 * true


@KINDS
def test_draws_follow_the_forecast_law(kind, returns, rng):
    model = kind()
    state, history = model.fit(returns[:500]), returns[10:510]
    forecast = model.forecast(state, history, WEIGHTS)
    draws = model.simulate(state, history, 20_000, rng) @ WEIGHTS
    assert stats.kstest(draws, forecast.law.cdf).pvalue > 0.001
    assert draws.std() == pytest.approx(forecast.extras["volatility"], rel=0.03)


@KINDS
def test_later_returns_leave_earlier_forecasts_alone(kind, returns):
    def run(frame):
        return walk_forward(frame, {"m": kind()}, start=400, window=400, refit=3).wide("var")["m"]

    changed = returns[:408].copy()
    changed.iloc[404:] *= -5
    before, after = run(returns[:408]), run(changed)
    pd.testing.assert_series_equal(before.iloc[:5], after.iloc[:5], check_exact=True)
    assert np.all(before.iloc[5:] != after.iloc[5:])


@KINDS
def test_the_second_name_is_the_model_with_the_whole_window(kind, returns):
    models = {"both": kind(names=("recent", "long")), "whole": kind(correlation_window=None)}
    var = walk_forward(returns[:602], models, start=600).wide("var")
    np.testing.assert_allclose(var["long"], var["whole"], rtol=1e-9)
    assert not np.allclose(var["recent"], var["whole"], rtol=1e-4)


def test_the_correlation_window_widens_for_many_assets(returns):
    state = NormalGarch(correlation_window=3).fit(returns[:300])
    expected = np.corrcoef(state.margins.std_residuals[-6:].T)
    np.testing.assert_allclose(state.innovations.covariance, expected)


@KINDS
def test_one_asset_in_any_unit(kind, returns):
    var = [kind().fit(unit * returns[["a"]][:500]).portfolio([1]).avar(0.01) for unit in (1, 100)]
    assert 100 * var[0] == pytest.approx(var[1], rel=1e-5)


@KINDS
def test_unusable_panels_name_the_cause(kind, returns, rng):
    panels = {
        "too short": returns[:30],
        "'c' is constant": returns.assign(c=0.0),
        "'a' and 'd' are duplicates": returns.assign(d=returns["a"]),
        "more observations than assets": pd.DataFrame(rng.normal(size=(100, 120))),
    }
    for cause, panel in panels.items():
        with pytest.raises(InputError, match=cause):
            kind().fit(panel)


def test_a_stale_asset_is_named(returns):
    panel = returns[:300].assign(c=returns["c"].where(returns.index % 10 == 0, 0.0))
    with pytest.warns(ConvergenceWarning), pytest.raises(InputError, match=r"'c'.*stale price"):
        NTSGarch().fit(panel)


def test_the_thesis_forecast_for_the_crash(real_data):
    """Krause 2011, Table 6.13."""
    window = real_data("dow29").returns(end="2008-09-26", simple=True).drop(columns="DJIA")[-2500:]
    for model, printed in ((NormalGarch(), 0.0469), (NTSGarch(), 0.0496)):
        law = model.fit(window).portfolio(np.full(29, 1 / 29))
        assert law.value_at_risk(0.01) == pytest.approx(printed, rel=0.02)
