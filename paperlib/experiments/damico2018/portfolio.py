"""The correlations and risk of an equally weighted portfolio, real and simulated."""

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib.distributions.empirical import Empirical
from paperlib.risk.portfolio.scenarios import scenario_contributions


def correlations(returns: FloatArray) -> FloatArray:
    """The correlation of each pair of columns."""
    with np.errstate(invalid="ignore"):  # an asset can stand still throughout a short sample
        matrix = np.atleast_2d(np.nan_to_num(np.corrcoef(returns.T)))
    return matrix[np.triu_indices(len(matrix), 1)]


def measures(returns: FloatArray, tails: FloatArray, level: float) -> dict[str, FloatArray]:
    """`portfolio_measures` as arrays by name."""
    weights = np.full(returns.shape[1], 1 / returns.shape[1])
    law = Empirical(returns @ weights)
    return {
        "Correlations": correlations(returns),
        "Marginal VaR": scenario_contributions(returns, weights, level)["var"].to_numpy(),
        "VaR": law.value_at_risk(tails),
        "CVaR": law.avar(tails),
    }


def portfolio_measures(returns: pd.DataFrame, tails: FloatArray, level: float) -> pd.Series:
    """Each pair's correlation, each asset's part of VaR at `level`, and VaR and CVaR at `tails`.

    `returns` is periods by assets. The index is the measure's name, then a position within it.
    """
    found = measures(returns.to_numpy(), tails, level)
    return pd.concat({name: pd.Series(values) for name, values in found.items()})


def measure_errors(simulated: pd.DataFrame, real: pd.Series) -> pd.DataFrame:
    """The `percentage_error` of each column of `portfolio_measures`, as models by measures."""
    gaps = simulated.sub(real, axis=0).abs().groupby(level=0, sort=False).sum()
    return 100 * gaps.T / real.abs().groupby(level=0, sort=False).sum()
