import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import ConvergenceWarning, InputError
from paperlib.risk import Ewma, GjrGarch, HistoricalSimulation, next_contributions, rebalance

RETURNS = pd.DataFrame(
    np.random.default_rng(0).normal(0, [0.01, 0.02, 0.03], (200, 3)), columns=["a", "b", "c"]
)
SETTINGS = {"start": 150, "every": 12, "window": 100, "level": 0.05, "scenarios": 2000}


@pytest.fixture(scope="module")
def result():
    return rebalance(RETURNS, {"ewma": Ewma()}, **SETTINGS)


@pytest.mark.parametrize("name", ["ewma", "minimum_variance", "equal_weights"])
def test_returns_and_turnover_match_an_account_in_shares(result, name):
    prices = (1 + RETURNS).cumprod()
    shares, wealth, sold = None, [1.0], []
    for step in range(150, 200):
        if step in result.weights[name].index:
            wanted = wealth[-1] * result.weights[name].loc[step] / prices.loc[step - 1]
            if shares is not None:
                sold.append((shares - wanted).clip(lower=0) @ prices.loc[step - 1] / wealth[-1])
            shares = wanted
        wealth.append(shares @ prices.loc[step])
    np.testing.assert_allclose((1 + result.returns[name]).cumprod(), wealth[1:])
    np.testing.assert_allclose(result.turnover[name], sold)


def test_minimum_variance_uses_the_window_before_each_date(result):
    for step in range(150, 200, 12):
        direction = np.linalg.solve(RETURNS[step - 100 : step].cov(), np.ones(3))
        chosen = result.weights["minimum_variance"].loc[step]
        np.testing.assert_allclose(chosen, direction / direction.sum(), atol=1e-6)


def test_later_returns_cannot_move_earlier_weights(result):
    changed = RETURNS.copy()
    changed.loc[174:, "a"] *= 5
    other = rebalance(changed, {"ewma": Ewma()}, **SETTINGS).weights["ewma"]
    assert other.loc[:174].equals(result.weights["ewma"].loc[:174])
    assert other.loc[186, "a"] < result.weights["ewma"].loc[186, "a"] - 0.2


def test_a_failed_model_keeps_its_holdings_and_is_counted(tmp_path):
    class Flaky(HistoricalSimulation):
        def simulate(self, state, history, size, rng):
            draws = super().simulate(state, history, size, rng)
            return draws.T if history.index[-1] == 161 else draws

    with pytest.warns(ConvergenceWarning, match="failed in 1 of 5 rebalancings.*draws by assets"):
        flaky = rebalance(RETURNS, {"m": Flaky()}, upper=0.5, checkpoints=tmp_path, **SETTINGS)
    assert (flaky.turnover.loc[162, "m"], flaky.runs.loc["m", "failed"]) == (0, 1)
    assert flaky.weights["m"].drop(162).max().max() == pytest.approx(0.5)


def test_next_contributions_match_the_weighted_covariance():
    weights = np.array([0.7, 0.0, 0.3])
    parts = next_contributions(RETURNS, Ewma(), weights={"a": 0.7, "c": 0.3}, level=0.05)
    exposure = RETURNS.mul(RETURNS @ weights, axis=0).ewm(alpha=0.06).mean().iloc[-1]
    expected = stats.norm.isf(0.05) * weights * exposure / np.sqrt(weights @ exposure)
    np.testing.assert_allclose(parts["var"], expected, rtol=0.04)


def test_a_model_of_the_portfolio_alone_is_refused():
    with pytest.raises(InputError, match="simulate"):
        rebalance(RETURNS, {"gjr": GjrGarch()}, **SETTINGS)


def test_caps_and_weights_are_matched_by_name():
    draws = np.random.default_rng(0).normal(0, [0.03, 0.001, 0.02], (120, 3))
    returns = pd.DataFrame(draws, columns=["wild", "calm", "other"])
    models, caps = {"m": HistoricalSimulation()}, pd.Series({"calm": 0.4, "wild": 0.9})
    held = rebalance(returns, models, start=100, every=20, upper=caps, scenarios=200).weights
    assert [held[name]["calm"].item() for name in ("m", "minimum_variance")] == pytest.approx(
        [0.4] * 2
    )
    parts = next_contributions(returns, Ewma(), weights={"other": 0.7, "wild": 0.3}, scenarios=500)
    assert parts["weight"].to_dict() == {"wild": 0.3, "calm": 0, "other": 0.7}
    with pytest.raises(InputError, match="Did you mean 'calm'"):
        rebalance(returns, models, start=100, every=20, upper={"clam": 0.4})
