"""Run as a script, this prints the sizes that the book gives."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import InputError
from paperlib.risk import backtest_table, dynamic_quantile
from paperlib.timeseries import ArmaGarch


def paths(periods, count):
    truth = {"const": 0, "omega": 0.02, "alpha1": 0.02, "gamma1": 0.12, "beta1": 0.9}
    drawn = ArmaGarch(o=1).sample(truth, (periods, count), rng=periods)
    return list(zip(drawn.returns.T, drawn.volatility.T, strict=True))


def sizes(periods, level, count):
    """How often the true VaR is rejected at 5%, by χ² and by simulation."""
    tests = [
        dynamic_quantile(returns, stats.norm.isf(level) * volatility, level, simulations=999)
        for returns, volatility in paths(periods, count)
    ]
    return np.mean([[stats.chi2.sf(t.statistic, 6) <= 0.05, t.p_value <= 0.05] for t in tests], 0)


@pytest.mark.parametrize("lags", [0, 1, 4])
@pytest.mark.parametrize(("slope", "floor"), [(1.5, 0), (0, 1.5), (1, 50)])
def test_the_statistic_is_that_of_least_squares(lags, slope, floor):
    """With a moving VaR, a constant one, and one that is never exceeded."""
    ((returns, volatility),) = paths(400, 1)
    var = floor + slope * volatility
    hits = pd.Series((returns < -var) - 0.05)
    design = np.column_stack([np.ones(400), var, *(hits.shift(k + 1) for k in range(lags))])[lags:]
    fitted = design @ np.linalg.lstsq(design, hits[lags:])[0]
    test = dynamic_quantile(returns, var, 0.05, lags)
    assert test.statistic == pytest.approx(fitted @ fitted / (0.05 * 0.95))
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, lags + 1 + (slope > 0)))
    assert dynamic_quantile(returns / 1e4, var / 1e4, 0.05, lags).p_value == pytest.approx(
        test.p_value
    )


def test_simulation_mends_the_size():
    chi_squared, simulated = sizes(1000, 0.01, 400)
    assert simulated == pytest.approx(0.05, abs=0.025) and chi_squared > simulated + 0.02


def test_the_table_rejects_a_var_that_ignores_volatility():
    ((returns, volatility),) = paths(3000, 1)
    risks = {"true": 1.96 * volatility, "flat": -np.quantile(returns, 0.025)}
    common = {"time": range(3000), "level": 0.025, "return": returns}
    frames = [pd.DataFrame(common | {"model": m, "var": v, "avar": v}) for m, v in risks.items()]
    true, flat = backtest_table(pd.concat(frames))["p_dq"]
    assert true == dynamic_quantile(returns, risks["true"], 0.025, simulations=999).p_value
    assert flat < 0.01 < true


def test_short_and_bad_input():
    assert np.isnan(dynamic_quantile(np.zeros(8), np.ones(8), 0.01).p_value)
    with pytest.raises(InputError, match="one VaR per period"):
        dynamic_quantile(np.zeros(20), np.ones(19), 0.01)
    with pytest.raises(InputError, match="counts"):
        dynamic_quantile(np.zeros(20), np.ones(20), 0.01, lags=-1)


if __name__ == "__main__":
    for case in ((1000, 0.01), (5000, 0.01), (5000, 0.025), (10_000, 0.05)):
        print(*case, sizes(*case, 2000))
