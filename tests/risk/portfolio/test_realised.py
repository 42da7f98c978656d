import numpy as np
import pytest

from paperlib import InputError
from paperlib.risk import performance


def test_measures_against_sorted_returns(rng):
    returns = rng.standard_t(4, 1000) / 100 + 1e-3
    ordered, mean = np.sort(returns), returns.mean()
    avar, upper_avar = -ordered[:10].mean(), ordered[-10:].mean()
    expected = {
        "mean": mean,
        "maximum": ordered[-1],
        "cumulative": np.expm1(np.log1p(returns).sum()),
        "upper_var": ordered[-10],
        "upper_avar": upper_avar,
        "deviation": np.sqrt(((returns - mean) ** 2).sum() / 999),
        "range": ordered[-1] - ordered[0],
        "quantile_range": ordered[-10] - ordered[9],
        "maximum_loss": -ordered[0],
        "var": -ordered[9],
        "avar": avar,
        "sharpe_ratio": mean / returns.std(ddof=1),
        "var_ratio": -mean / ordered[9],
        "starr": mean / avar,
        "rachev_ratio": upper_avar / avar,
    }
    assert performance(returns, 0.01).to_dict() == pytest.approx(expected)


def test_ratios_need_a_loss():
    measures = performance([0.01, 0.02, 0.03])
    assert measures[["var_ratio", "starr", "rachev_ratio"]].isna().all()


def test_a_missing_return_is_refused():
    with pytest.raises(InputError, match="missing"):
        performance([0.01, np.nan, 0.02])
