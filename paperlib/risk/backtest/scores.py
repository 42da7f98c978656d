"""Losses that rank forecasts (lower is better), and tests of the differences between them."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from paperlib._support.arrays import FloatArray, Seed, as_levels
from paperlib.diagnostics.serial import mean_error
from paperlib.errors import InputError
from paperlib.risk.backtest.coverage import Significance


def qlike(returns: ArrayLike, variance: ArrayLike) -> FloatArray:
    """log(variance) + return² / variance for each period.

    A change of unit adds one constant to every model's loss, so differences do not depend on it.
    """
    variances = np.asarray(variance, dtype=float)
    if np.any(variances <= 0):
        raise InputError("QLIKE needs positive variance forecasts.")
    return np.log(variances) + np.asarray(returns, dtype=float) ** 2 / variances


def quantile_loss(returns: ArrayLike, var: ArrayLike, level: ArrayLike) -> FloatArray:
    """(level - 1[return < -VaR]) (return + VaR) for each period; least for the true VaR.

    >>> quantile_loss([0.01, -0.05], 0.03, 0.01).round(4)
    array([0.0004, 0.0198])
    """
    cushion = np.asarray(returns, dtype=float) + np.asarray(var, dtype=float)
    return (as_levels(level) - (cushion < 0)) * cushion


def fissler_ziegel_loss(
    returns: ArrayLike, var: ArrayLike, avar: ArrayLike, level: ArrayLike
) -> FloatArray:
    """(VaR + max(-return - VaR, 0) / level) / AVaR + log(AVaR) - 1; least for the true pair.

    This is the member of Fissler and Ziegel's family whose differences do not depend on the unit
    (FZ0 of Patton, Ziegel and Chen 2019). It is NaN where AVaR is not a positive loss.
    """
    var, avar = np.asarray(var, dtype=float), np.asarray(avar, dtype=float)
    avar = np.where(avar > 0, avar, np.nan)
    excess = np.maximum(-np.asarray(returns, dtype=float) - var, 0)
    return (var + excess / as_levels(level)) / avar + np.log(avar) - 1


def diebold_mariano(first: ArrayLike, second: ArrayLike, lags: int | None = None) -> Significance:
    """Do two series of losses have one mean? Two-sided; a negative statistic favours `first`.

    The variance is Newey and West's with `lags` lags, by default 4 (n / 100)^(2/9) rounded down.
    On a short sample the test rejects too often; `compare_losses` withholds it there.
    """
    one, other = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    if one.ndim != 1 or one.shape != other.shape or len(one) < 2:
        raise InputError("Give two series of losses over the same periods, at least two of them.")
    difference = one - other
    if not np.isfinite(difference).all():
        raise InputError("The losses must be finite. Drop the periods in which a model failed.")
    error = mean_error(difference, lags)
    with np.errstate(divide="ignore"):
        statistic = float(np.divide(difference.mean(), error)) if difference.any() else 0.0
    return Significance(statistic, float(2 * special.ndtr(-abs(statistic))))


def model_confidence_set(
    losses: pd.DataFrame,
    confidence: float = 0.9,
    replications: int = 2000,
    rng: Seed = 0,
    *,
    block: int | None = None,
) -> pd.DataFrame:
    """The models that cannot be told from the best (Hansen, Lunde and Nason 2011), through `arch`.

    `losses` is periods by models. The result has one row per model, best first: the mean `loss`,
    the `p_value` and whether it is `included`. The test is the range statistic under a stationary
    bootstrap with blocks of mean length `block`, by default √n. Models with identical losses share
    one verdict. On a short sample the set drops good models too often; `rank_models` withholds it
    there. `confidence` is the chance that the set holds the best model, and `replications` counts
    the resamples.
    """
    from arch.bootstrap import MCS

    values = losses.to_numpy(dtype=float)
    if not 0 < confidence < 1:
        raise InputError(f"The confidence lies between 0 and 1, such as 0.9; got {confidence}.")
    if len(values) < 2 or values.shape[1] == 0 or not np.isfinite(values).all():
        raise InputError(
            "A confidence set needs finite losses of every model in at least two periods. Drop "
            "the periods in which a model failed."
        )
    if block is not None and block < 1:
        raise InputError(f"A block holds at least one period; got {block}.")
    distinct, twin = np.unique(values, axis=1, return_inverse=True)
    p_values = np.ones(1)
    if distinct.shape[1] > 1:
        test = MCS(distinct, 1 - confidence, replications, block, seed=np.random.default_rng(rng))
        with np.errstate(divide="ignore", invalid="ignore"):  # a constant gap has no variance
            test.compute()
        p_values = test.pvalues["Pvalue"].sort_index().to_numpy()
    table = pd.DataFrame({"loss": losses.mean(), "p_value": p_values[twin.ravel()]})
    table["included"] = table["p_value"] >= round(1 - confidence, 12)
    return table.sort_values("loss", kind="stable")
