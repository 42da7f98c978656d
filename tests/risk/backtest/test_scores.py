import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from paperlib import InputError
from paperlib.risk import (
    diebold_mariano,
    fissler_ziegel_loss,
    model_confidence_set,
    qlike,
    quantile_loss,
)

# Evenly spread quantiles stand in for the law, so that a mean over them is an expectation.
RETURNS = 0.01 * stats.norm.ppf((np.arange(40_000) + 0.5) / 40_000)
VAR = -0.01 * stats.norm.ppf(0.025)
AVAR = 0.01 * stats.norm.pdf(stats.norm.ppf(0.025)) / 0.025


def least(loss, start):
    found = optimize.minimize(lambda p: loss(*p / 100).mean(), start, method="Powell", tol=1e-8)
    return found.x / 100


def test_each_loss_is_least_at_the_truth():
    assert least(lambda s: qlike(RETURNS, s**2), [1.5]) ** 2 == pytest.approx([1e-4], rel=1e-3)
    assert least(lambda v: quantile_loss(RETURNS, v, 0.025), [1]) == pytest.approx([VAR], rel=1e-3)
    pair = least(lambda v, e: fissler_ziegel_loss(RETURNS, v, abs(e), 0.025), [1.5, 3.0])
    assert np.abs(pair) == pytest.approx([VAR, AVAR], rel=1e-3)


def test_fissler_ziegel_differences_do_not_depend_on_the_unit():
    def gap(unit):
        losses = [
            fissler_ziegel_loss(unit * RETURNS, unit * k * VAR, unit * k * AVAR, 0.025)
            for k in (0.7, 1)
        ]
        return losses[0] - losses[1]

    np.testing.assert_allclose(gap(1), gap(100), atol=1e-10)
    assert np.isnan(fissler_ziegel_loss(0.01, 0.0, 0.0, 0.025))


def test_diebold_mariano_matches_a_regression_with_newey_west_errors(rng):
    from statsmodels.regression.linear_model import OLS

    first, second = np.convolve(rng.normal(0.05, 1, 302), [1, 1, 1], "valid"), rng.normal(size=300)
    fit = OLS(first - second, np.ones(300)).fit(cov_type="HAC", cov_kwds={"maxlags": 5})
    result = diebold_mariano(first, second)
    assert (result.statistic, result.p_value) == pytest.approx((fit.tvalues[0], fit.pvalues[0]))
    assert diebold_mariano(first, first).p_value == 1


def test_confidence_set_drops_the_clearly_worse_and_keeps_twins_together(rng):
    noise = rng.standard_normal((400, 3))
    losses = pd.DataFrame(
        noise - noise.mean(axis=0) + [1, 0.01, 0], columns=["bad", "near", "best"]
    )
    table = model_confidence_set(losses.assign(twin=losses["near"]), replications=300)
    assert list(table.index) == ["best", "near", "twin", "bad"]
    assert list(table["included"]) == [True, True, True, False]
    assert table.loc["near", "p_value"] == table.loc["twin", "p_value"] < 1
    assert model_confidence_set(losses[["bad"]])["included"].all()


def test_failed_windows_must_be_dropped_first():
    with pytest.raises(InputError, match="Drop"):
        diebold_mariano([1, np.nan, 2], [1, 2, 3])
    with pytest.raises(InputError, match="Drop"):
        model_confidence_set(pd.DataFrame({"a": [1, np.nan], "b": [1, 2]}))
