import numpy as np
import pandas as pd
import pytest

from paperlib import InputError
from paperlib.risk import Ewma, compare_losses, qlike, quantile_loss, walk_forward


def test_the_interval_and_test_match_a_regression_on_the_shared_periods(rng):
    from statsmodels.regression.linear_model import OLS

    losses = pd.DataFrame(rng.normal([0, 0.5, 1], size=(400, 3)), columns=["good", "base", "bad"])
    losses.loc[:9, "good"] = np.nan
    scores = compare_losses(losses, benchmark="base", lags=7)
    gaps = (losses["good"] - losses["base"]).dropna().to_numpy()
    fit = OLS(gaps, np.ones(390)).fit(cov_type="HAC", cov_kwds={"maxlags": 7})
    row = scores.to_frame().loc["good", ["gap", "lower", "upper", "statistic", "p_value"]]
    assert list(row) == pytest.approx([*fit.params, *fit.conf_int()[0], *fit.tvalues, *fit.pvalues])
    assert [(s.better, s.worse, s.finding().verdict) for s in scores.values()] == [
        (True, False, "holds"),
        (False, True, "fails"),
    ]
    assert str(scores["bad"]).endswith("p < 0.001).")


def test_identical_losses_tie_and_a_model_without_losses_has_no_verdict(rng):
    base = rng.random(300)
    scores = compare_losses(pd.DataFrame({"base": base, "twin": base, "none": np.nan}), "base")
    assert (scores["twin"].p_value, scores["twin"].better) == (1, False)
    assert scores["none"].withheld and scores["none"].finding().verdict == "inconclusive"


def test_a_backtests_losses_carry_their_level(rng):
    returns = pd.Series(rng.normal(0, 0.01, 500))
    models = {"slow": Ewma(0.97), "fast": Ewma(0.8)}
    backtest = walk_forward(returns, models, start=200, levels=[0.01, 0.05])
    np.testing.assert_allclose(
        backtest.losses("qlike"), qlike(backtest.wide("return"), backtest.wide("volatility") ** 2)
    )
    np.testing.assert_allclose(
        backtest.losses("quantile", 0.05),
        quantile_loss(backtest.wide("return"), backtest.wide("var", 0.05), 0.05),
    )
    for losses in (backtest.losses("qlike"), backtest.losses("quantile", 0.05)):
        assert not compare_losses(losses, "fast")["slow"].withheld
    short = compare_losses(backtest.losses().dropna(), "fast")["slow"]
    assert short.withheld and np.isnan(short.p_value) and not (short.better or short.worse)
    assert "at the 1% level needs 1,000 forecasts and has 300" in str(short)
    with pytest.raises(InputError, match="no forecast at level"):
        backtest.losses("quantile", 0.02)
    with pytest.raises(InputError, match="Did you mean 'fast'"):
        compare_losses(backtest.losses(), "Fast")
