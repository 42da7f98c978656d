"""Which of a backtest's models forecast the tail best."""

from typing import Any

import numpy as np
import pandas as pd

from paperlib._arrays import Seed, as_panel
from paperlib.errors import InputError
from paperlib.risk.backtest.scores import fissler_ziegel_loss, model_confidence_set, quantile_loss

_MOST_UNSCORED = 0.1


def check_race(returns: pd.DataFrame, window: int, forecasts: int) -> None:
    """Refuse, before any model is fitted, a sample on which a race cannot be run."""
    if window + forecasts > len(returns):
        raise InputError(
            f"The sample is too short: a window of {window:,} periods and {forecasts:,} forecasts "
            f"need {window + forecasts:,} returns, and it has {len(returns):,}. Use a longer "
            "sample, or lower `window` (to 250 at least) or `forecasts` (to 20 at least)."
        )
    as_panel(returns.iloc[-(window + forecasts) : -forecasts], window, "The race's first window")


def period_losses(forecasts: pd.DataFrame, score: str = "fissler_ziegel") -> pd.DataFrame:
    """The "fissler_ziegel" or "quantile" loss, averaged over the levels: periods by models.

    A period without a usable forecast takes the worst loss of any model in it, since leaving it
    out would excuse a model from the very days that broke it. A model with more than a tenth of
    such periods is NaN throughout.
    """
    returns, var, level = forecasts["return"], forecasts["var"], forecasts["level"]
    if score == "fissler_ziegel":
        values = fissler_ziegel_loss(returns, var, forecasts["avar"], level)
    elif score == "quantile":
        values = quantile_loss(returns, var, level)
    else:
        raise InputError(f"The score is 'fissler_ziegel' or 'quantile'; got {score!r}.")
    keys = [forecasts["time"], forecasts["model"]]
    means = pd.Series(values, forecasts.index).groupby(keys).mean(skipna=False)
    losses = means.unstack()[forecasts["model"].unique()]
    usable = losses.loc[:, losses.isna().mean() <= _MOST_UNSCORED].dropna(how="all")
    return usable.where(usable.notna(), usable.max(axis=1), axis=0).reindex(columns=losses.columns)


def rank_models(forecasts: pd.DataFrame, confidence: float = 0.9, rng: Seed = 0) -> pd.DataFrame:
    """The models of `Backtest.forecasts` by mean Fissler-Ziegel loss, best first.

    The columns are `rank`, `loss`, its `excess` over the winner's, the confidence set's `p_value`
    and `included`, and the mean `quantile_loss`. Models that `period_losses` leaves unscored come
    last, with no rank.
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
    table = table.reindex([*table.index, *losses.columns.difference(scored.columns)])
    table["included"] = table["included"].eq(True)
    quantile = period_losses(forecasts, "quantile").mean()
    table["quantile_loss"] = np.where(table["rank"].notna(), quantile[table.index], np.nan)
    return table.rename_axis("model")


def decisive_period(losses: pd.DataFrame) -> tuple[Any, str] | None:
    """A period without which another model would have the least total loss, and that model."""
    totals = losses.sum(min_count=1)
    without = totals - losses
    overtaken = without[totals.idxmin()] - without.min(axis=1)
    if not overtaken.max() > 0:
        return None
    return overtaken.idxmax(), without.loc[overtaken.idxmax()].idxmin()
