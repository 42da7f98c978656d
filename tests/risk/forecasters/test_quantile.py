from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import InputError
from paperlib.distributions import Empirical, StandardSkewedT
from paperlib.risk import (
    Caviar,
    GjrGarch,
    ScoreDriven,
    Windows,
    dynamic_quantile,
    fissler_ziegel_loss,
    quantile_loss,
    walk_forward,
)
from paperlib.risk.forecasters import quantile
from paperlib.timeseries import ArmaGarch

ONE = np.ones(1)


def fitted_on(model, returns, count):
    """The fit to the first `count` returns, and its forecasts of all the others."""
    state = model.fit(returns[:count], ONE, None, None)
    assert state.converged
    return state, model.forecast_block(state, Windows(returns[:-1], len(returns) - count), ONE)


@pytest.fixture(scope="module")
def clustered():
    truth = {"const": 0, "omega": 2e-6, "alpha1": 0.02, "gamma1": 0.12, "beta1": 0.9}
    return pd.DataFrame(ArmaGarch(o=1).sample(truth, 1500, rng=0).returns)


@pytest.mark.parametrize(
    ("asset", "coefficients", "objective", "rate", "p_value"),
    [
        ("GM", [0.3734, 0.7995, 0.2779, 0.4569], 169.22, 0.014, 0.9432),
        ("IBM", [0.0558, 0.9423, 0.0499, 0.2512], 179.40, 0.016, 0.0431),
        ("S&P 500", [0.1476, 0.8729, -0.0139, 0.4969], 105.82, 0.016, 0.0476),
    ],
)
def test_engle_and_manganellis_table_1(asset, coefficients, objective, rate, p_value, real_data):
    percent = 100 * real_data("caviar").returns()[[asset]]
    state, block = fitted_on(Caviar(0.01, signed=True), percent, 2892)
    later = percent[asset][2892:]
    np.testing.assert_allclose(
        np.array(state.params) * [state.unit, 1, 1, 1], coefficients, atol=2e-3
    )
    assert state.loss * state.unit * 0.01 * 2892 == pytest.approx(objective, abs=0.01)
    assert (later < -block.scale).mean() == pytest.approx(rate)
    assert dynamic_quantile(later, block.scale, 0.01).p_value == pytest.approx(p_value, abs=1e-4)


@pytest.mark.parametrize(
    ("level", "skewed", "empirical", "score_driven"),
    [(0.05, 0.866, 0.862, 0.853), (0.025, 1.043, 1.028, 1.032)],
)
def test_patton_ziegel_and_chens_losses(level, skewed, empirical, score_driven, real_data):
    index = 100 * real_data("us20_daily").returns()["SP500"][:"2016"]
    percent = index[index != 0].to_frame()
    count = len(percent[:"1999"])
    earlier, later = np.split(percent["SP500"].to_numpy(), [count])

    def loss(law, location, scale):
        var, avar = (
            scale * risk - location for risk in (law.value_at_risk(level), law.avar(level))
        )
        return fissler_ziegel_loss(later, var, avar, level).mean()

    # They fit the variance by normal quasi-likelihood, and the law afterwards.
    fit = ArmaGarch().fit(earlier)
    path = fit.extend(later)
    for law, published in ((StandardSkewedT, skewed), (Empirical, empirical)):
        two_steps = loss(law.fit(fit.std_residuals), path.mean, path.volatility)
        assert two_steps == pytest.approx(published, abs=0.003)
    # Ours fit both at once, or stop at one of many minima: the methods page gives the gaps.
    for model, published in {
        GjrGarch(asymmetric=False): skewed,
        GjrGarch("empirical", asymmetric=False): empirical,
        ScoreDriven(level): score_driven,
    }.items():
        _, block = fitted_on(model, percent, count)
        assert loss(block.laws, block.location, block.scale) == pytest.approx(published, abs=0.01)


def test_caviar_follows_its_equation_and_no_other_slopes_do_better(clustered):
    from statsmodels.regression.quantile_regression import QuantReg

    state, block = fitted_on(Caviar(signed=True), clustered, 1000)
    returns = clustered[0].to_numpy() / state.unit
    constant, persistence, *slopes = state.params
    parts = [np.array([-np.quantile(returns[:300], 0.025, method="inverted_cdf"), 0, 0, 0])]
    for r in returns[:-1]:
        parts.append(persistence * parts[-1] + [0, 1, max(r, 0), max(-r, 0)])
    var = parts @ np.array([1, constant, *slopes])
    np.testing.assert_allclose(block.scale, state.unit * var[1000:])
    # Given the persistence the problem is a linear quantile regression, with one minimum.
    start, design = np.array(parts)[:1000, 0], np.array(parts)[:1000, 1:]
    best = start - design @ QuantReg(returns[:1000] + start, design).fit(0.025).params
    ours, theirs = (quantile_loss(returns[:1000], v, 0.025).mean() for v in (var[:1000], best))
    assert ours == pytest.approx(theirs, rel=1e-4) and state.loss == pytest.approx(ours / 0.025)


def test_score_driven_follows_its_equation_and_recovers_known_parameters(rng):
    level, a = 0.05, stats.norm.isf(0.05)
    b, returns, k = stats.norm.pdf(a) / level, [], 0.0
    for z in rng.standard_normal(20_000):
        returns.append(np.exp(k) * z)
        k = 0.98 * k + 0.01 * ((z < -a) * -z / (level * b) - 1)
    state, block = fitted_on(ScoreDriven(level), pd.DataFrame(returns), 19_500)
    centre, beta, gamma, ratio = state.params
    assert beta == pytest.approx(0.98, abs=0.01) and gamma == pytest.approx(0.01, rel=0.25)
    assert ratio == pytest.approx(a / b, rel=0.02)
    var, k = [], 0.0
    for r in returns:
        var.append(state.unit * np.exp(centre + k))
        k = beta * k + gamma * ((r < -var[-1]) * -r / (level * var[-1] / ratio) - 1)
    np.testing.assert_allclose(block.scale, var[-500:])
    loss = fissler_ziegel_loss(returns, var, np.divide(var, ratio), level)[:-500].mean()
    assert state.loss + np.log(state.unit) == pytest.approx(loss)


@pytest.mark.parametrize("model", [Caviar(), ScoreDriven()])
def test_a_warm_start_is_never_left_for_worse_and_the_unit_does_not_matter(model, clustered):
    cold = model.fit(clustered, ONE, None, None)
    assert model.fit(100 * clustered, ONE, None, None).params == pytest.approx(cold.params)
    poor_grid = replace(model)
    object.__setattr__(poor_grid, "_starts", np.array([[3.0, 0.0, 0.0, 0.0]]))
    assert poor_grid.fit(clustered, ONE, cold, None).loss <= cold.loss


@pytest.mark.parametrize("model", [Caviar(), ScoreDriven()])
def test_a_history_that_does_not_continue_the_fit_is_filtered_afresh(model, clustered):
    state = model.fit(clustered[:1000], ONE, None, None)
    histories = clustered, clustered[400:].reset_index(drop=True)
    carried, afresh = (model.forecast(state, x, ONE).avar(0.01) for x in histories)
    assert afresh == pytest.approx(carried, rel=0.01)


@pytest.mark.filterwarnings("ignore::paperlib.errors.PaperlibWarning")
def test_a_search_that_is_cut_short_is_reported(clustered, monkeypatch):
    monkeypatch.setattr(quantile, "_MOST_RESTARTS", 0)
    runs = walk_forward(clustered, {"m": Caviar()}, start=-5, refit=5).runs
    assert runs.loc["m", "unconverged"] == 5


def test_by_default_a_rally_cannot_lower_the_next_var(rng):
    returns, var = [], 1.0
    for z in rng.standard_normal(3000):
        returns.append(var * z / 2)
        var = max(0.2 + 0.8 * var - 0.2 * returns[-1], 0.2)
    fits = (Caviar(signed=s).fit(pd.DataFrame(returns), ONE, None, None) for s in (False, True))
    default, signed = (fit.params[2] for fit in fits)
    assert signed < -0.1 and default >= 0


@pytest.mark.parametrize("model", [Caviar, ScoreDriven])
def test_bad_input_is_named(model, clustered):
    with pytest.raises(InputError, match="tail probability"):
        model(0.975)
    with pytest.raises(InputError, match="80"):
        model().fit(clustered[:60], ONE, None, None)
    with pytest.raises(InputError, match="more losses"):
        model().fit(clustered.abs(), ONE, None, None)
