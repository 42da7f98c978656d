"""Which of a backtest's models forecast the tail best."""

import warnings

import numpy as np
import pandas as pd

from paperlib._support.arrays import Seed
from paperlib.errors import InputError, PaperlibWarning
from paperlib.risk.backtest.comparison import why_withheld
from paperlib.risk.backtest.scores import (
    fissler_ziegel_loss,
    model_confidence_set,
    qlike,
    quantile_loss,
)

_MOST_UNSCORED = 0.1


def period_losses(
    forecasts: pd.DataFrame, score: str = "fissler_ziegel", level: float | None = None
) -> pd.DataFrame:
    """Losses as periods by models, at `level` or averaged over the levels: see `Backtest.losses`.

    A period without a usable forecast takes the worst loss of any model in it, since leaving it
    out would excuse a model from the very days that broke it. A model with more than a tenth of
    such periods is NaN throughout.
    """
    if level is not None:
        known = forecasts["level"].unique().tolist()
        forecasts = forecasts[np.isclose(forecasts["level"], level)]
        if forecasts.empty:
            raise InputError(f"There is no forecast at level {level}; choose from {known}.")
    returns, var, levels = forecasts["return"], forecasts["var"], forecasts["level"]
    if score == "fissler_ziegel":
        values = fissler_ziegel_loss(returns, var, forecasts["avar"], levels)
    elif score == "quantile":
        values = quantile_loss(returns, var, levels)
    elif score == "qlike" and "volatility" in forecasts:
        values = qlike(returns, forecasts["volatility"] ** 2)
    else:
        raise InputError(
            "The score is 'fissler_ziegel', 'quantile' or, for models that forecast a "
            f"`volatility`, 'qlike'; got {score!r}."
        )
    keys = [forecasts["time"], forecasts["model"]]
    means = pd.Series(values, forecasts.index).groupby(keys).mean(skipna=False)
    filled = charge_failures(means.unstack()[forecasts["model"].unique()])
    filled.attrs["level"] = None if score == "qlike" else float(levels.min())
    return filled


def charge_failures(losses: pd.DataFrame) -> pd.DataFrame:
    """The losses with each missing one charged as `period_losses` says."""
    usable = losses.loc[:, losses.isna().mean() <= _MOST_UNSCORED].dropna(how="all")
    return usable.where(usable.notna(), usable.max(axis=1), axis=0).reindex(columns=losses.columns)


def rank_models(forecasts: pd.DataFrame, confidence: float = 0.9, rng: Seed = 0) -> pd.DataFrame:
    """The models of `Backtest.forecasts` by mean Fissler-Ziegel loss, best first.

    Args:
        forecasts: The columns `time`, `model`, `level`, `return`, `var` and `avar`.
        confidence: The probability with which the model confidence set holds the best model.
        rng: Seeds the set's bootstrap.

    Returns:
        For each model its `rank`, `loss`, `excess` over the winner's, the set's `p_value` and
        `included`, the mean `quantile_loss`, and `withheld`. That last is empty unless there are
        under 250 forecasts or ten expected exceedances at the lowest level. Then the set cannot
        keep its confidence: it holds every ranked model, the p-values are NaN, and a warning
        says how many forecasts are needed. A model without a usable forecast in over a tenth of
        the periods comes last, with no rank.
    """
    losses = period_losses(forecasts)
    scored = losses.dropna(axis=1, how="all")
    if scored.empty:
        raise InputError(
            "No model can be ranked: each failed, or forecast an AVaR that is not a loss, in more "
            "than a tenth of the periods. Use a longer window, or bars in which prices move."
        )
    table = model_confidence_set(scored, confidence, rng=rng)
    table.insert(0, "rank", table["loss"].rank(method="min"))
    table.insert(2, "excess", table["loss"] - table["loss"].min())
    reason = why_withheld(len(scored), losses.attrs["level"])
    table["withheld"] = reason
    if reason and len(table) > 1:
        table["p_value"], table["included"] = np.nan, True
        warnings.warn(f"No model is ruled out: {reason}.", PaperlibWarning, stacklevel=2)
    table = table.reindex([*table.index, *losses.columns.difference(scored.columns)])
    table["included"] = table["included"].eq(True)
    quantile = period_losses(forecasts, "quantile").mean()
    table.insert(5, "quantile_loss", quantile[table.index].where(table["rank"].notna()))
    return table.rename_axis("model")
