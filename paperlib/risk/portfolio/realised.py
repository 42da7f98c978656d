"""Reward, risk and performance of a series of realised returns."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import as_sample, warn_of_prices
from paperlib.distributions.empirical import Empirical


@np.errstate(over="ignore")  # prices overflow when compounded, and have their own warning
def performance(returns: ArrayLike, level: float = 0.01) -> pd.Series:
    """The measures of Table 5.13 of Krause (2011), per period, from simple (excess) returns.

    `var` and `avar` are the sample's losses at `level`; `upper_var` and `upper_avar` are the same
    for gains. `cumulative` compounds the returns. `sharpe_ratio`, `var_ratio` and `starr` divide
    the mean by `deviation`, `var` and `avar`; `rachev_ratio` is `upper_avar / avar`. A ratio whose
    denominator is not a loss is NaN.

    >>> measures = performance([-0.02, -0.01, 0.01, 0.02, 0.05], level=0.2)
    >>> measures[["mean", "avar", "starr", "rachev_ratio"]].round(3).tolist()
    [0.01, 0.02, 0.5, 2.5]
    """
    sample = as_sample(returns, 2, "measuring performance")
    warn_of_prices(returns)
    losses, gains = Empirical(sample), Empirical(-sample)
    mean, deviation = sample.mean(), sample.std(ddof=1)
    var, avar = float(losses.value_at_risk(level)), float(losses.avar(level))
    upper_var, upper_avar = float(gains.value_at_risk(level)), float(gains.avar(level))
    return pd.Series(
        {
            "mean": mean,
            "maximum": sample.max(),
            "cumulative": np.prod(1 + sample) - 1,
            "upper_var": upper_var,
            "upper_avar": upper_avar,
            "deviation": deviation,
            "range": np.ptp(sample),
            "quantile_range": upper_var + var,
            "maximum_loss": -sample.min(),
            "var": var,
            "avar": avar,
            "sharpe_ratio": mean / deviation,
            "var_ratio": mean / var if var > 0 else np.nan,
            "starr": mean / avar if avar > 0 else np.nan,
            "rachev_ratio": upper_avar / avar if avar > 0 else np.nan,
        },
        name=getattr(returns, "name", None),
    )
