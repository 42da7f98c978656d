import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import InputError
from paperlib.distributions import fit_nig
from paperlib.experiments.yang2016 import LookAheadForecaster
from paperlib.risk import MultiScaleForecaster, SingleScaleForecaster, forecast_next, walk_forward
from paperlib.timeseries import ArmaGarch, MultiScaleGarch

TRUTH = {"omega": 4e-6, "alpha1": 0.12, "beta1": 0.84, "nu": 6.0}
RETURNS = pd.DataFrame(
    ArmaGarch(innovations="t", constant=False).sample(TRUTH, (312, 2), rng=0).returns,
    pd.bdate_range("2020-01-01", periods=312),
    ["A", "B"],
)
SERIES = RETURNS["A"]
HONEST = {
    "nor_gar": SingleScaleForecaster("normal", moving=False),
    "nig_gar": SingleScaleForecaster("nig", 60),
    "nor_msa": MultiScaleForecaster("normal", 60),
    "nig_msa": MultiScaleForecaster("nig", 60),
    "in_sample": MultiScaleForecaster("normal", 60, span=100, calibration="in_sample"),
    "fixed": MultiScaleForecaster("normal", 60, moving=False),
}


def run(returns, models, **options):
    return walk_forward(returns, models, **{"start": 300, "refit": None, "levels": 0.01} | options)


@pytest.mark.parametrize("schedule", [{}, {"window": 200, "refit": 5}])
def test_later_returns_move_only_the_lookahead_forecasts(schedule):
    changed = RETURNS.copy()
    changed.iloc[306:] *= -3
    before, after = (
        run(x, HONEST | {"leak": LookAheadForecaster("nig", 60, sample=x)}, **schedule).wide("var")
        for x in (RETURNS, changed)
    )
    assert before.notna().all(axis=None)
    # Row 6 forecasts the first changed return.
    pd.testing.assert_frame_equal(
        before[list(HONEST)][:7], after[list(HONEST)][:7], check_exact=True
    )
    assert (before["leak"][:7] != after["leak"][:7]).all()
    assert (before.iloc[7] != after.iloc[7]).all()


def test_the_benchmark_matches_arch():
    from arch import arch_model

    peer = arch_model(100 * SERIES, mean="Zero").fit(disp="off", backcast=np.mean(1e4 * SERIES**2))
    expected = np.sqrt(peer.forecast().variance.iloc[-1, 0]) / 100 * stats.norm.isf(0.01)
    ours = forecast_next(SERIES, {"nor_gar": HONEST["nor_gar"]}, levels=0.01)
    assert ours["var"].item() == pytest.approx(expected, rel=1e-3)


def test_the_quantile_comes_from_the_latest_real_time_forecasts():
    fit = MultiScaleGarch("nig").fit(SERIES[:300])
    *past, sigma = fit.real_time_volatility(SERIES, range(251, 312))
    expected = -sigma * fit_nig(SERIES[251:311] / past).ppf(0.01)
    result = run(SERIES, {"nig_msa": HONEST["nig_msa"]})
    assert result.wide("var").iloc[-1, 0] == pytest.approx(expected, rel=1e-5)


def test_only_a_moving_law_changes_the_quantile():
    result = run(SERIES, HONEST)
    moves = (result.wide("var") / result.wide("sigma")).std() > 1e-9
    assert moves.index[~moves].tolist() == ["nor_gar", "fixed"]


def test_a_portfolio_is_modelled_as_its_own_series_in_any_unit():
    models = {name: HONEST[name] for name in ("nig_gar", "nig_msa")}
    panel = run(RETURNS, models, weights=[1.5, -0.5], block=5).wide("avar")
    single = run(100 * RETURNS @ [1.5, -0.5], models).wide("avar")
    pd.testing.assert_frame_equal(100 * panel, single, rtol=1e-3)


def test_lookahead_cannot_forecast_beyond_its_sample():
    with pytest.raises(InputError, match="includes the period forecast"):
        forecast_next(RETURNS, {"leak": LookAheadForecaster(sample=RETURNS)})


@pytest.mark.parametrize(
    "setting",
    [{"innovations": "t"}, {"law_window": 5}, {"span": 5}, {"combine": ""}, {"calibration": ""}],
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        MultiScaleForecaster(**setting)
