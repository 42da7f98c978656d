"""The Hurst index of a whole sample, under each reading of what Kim (2015) leaves open."""

import numpy as np
import pandas as pd

from paperlib.diagnostics import Effect, Finding
from paperlib.experiments.kim2015.models import hurst_table
from paperlib.timeseries import ArmaGarch, GarchPanel, arma_hurst
from paperlib.timeseries.long_memory.fractional_nts_fit import default_first_octave

_PARTS_OF_DAY = 39


def joint_hurst(returns: pd.DataFrame, ar: int | None = 1, ma: int = 1) -> Effect:
    """The assets' common H by `arma_hurst` of orders `ar` and `ma`, after GARCH alone."""
    estimate = arma_hurst(GarchPanel.fit(ArmaGarch(), returns).std_residuals, ar, ma)
    return Effect(estimate.hurst, *estimate.conf_int(), "H", ".3f")


def memory_rules(hurst: Effect, printed: float) -> dict[str, Finding]:
    """Is `hurst` "above" 1/2, and is it "as large" as the paper's `printed` value?

    That value is itself an estimate, so the second asks only that H be nearer to it than to 1/2.
    """
    return {"above": hurst.above(0.5), "as large": hurst.above((0.5 + printed) / 2)}


def hurst_readings(
    returns: pd.DataFrame,
    window: int,
    others: dict[str, pd.DataFrame],
    time_of_day: pd.Series | None = None,
    octave: int | None = None,
) -> dict[str, Effect]:
    """H by reading: first `joint_hurst` of all `returns`, then one change at a time.

    Both it and the paper's wavelets from `octave` run on all returns, on the first `window`, on
    the `others` and on returns freed of their pattern over `time_of_day`, the share of the
    trading day that has passed at each.
    """
    samples = {"all returns": returns, "first window": returns.iloc[:window], **others}
    if time_of_day is not None:
        part = (time_of_day * _PARTS_OF_DAY).round(9) // 1
        squares = ((returns / returns.std()) ** 2).mean(axis=1)
        pattern = squares.groupby(part.to_numpy()).transform("mean") ** 0.5
        samples["time of day removed"] = returns.div(pattern.where(pattern > 0, 1), axis=0)

    def wavelets(rows: pd.DataFrame, first: int | None, order: int = 1) -> Effect:
        residuals = GarchPanel.fit(ArmaGarch(order, order), rows).std_residuals
        hurst, low, high, _ = hurst_table(residuals, first).iloc[-1]
        return Effect(hurst, low, high, "H", ".3f")

    found = {f"Joint with ARMA(1,1), {name}": joint_hurst(rows) for name, rows in samples.items()}
    found["Joint with AR(5) or longer, all returns"] = joint_hurst(returns, None, 0)
    found |= {f"Wavelets after ARMA, {name}": wavelets(x, octave) for name, x in samples.items()}
    found["Wavelets without ARMA, all returns"] = wavelets(returns, octave, order=0)
    usual = octave or default_first_octave(len(returns))
    for first in range(1, min(5, int(np.log2(len(returns))) - 5) + 1):
        if first != usual:
            found[f"Wavelets after ARMA, from octave {first}"] = wavelets(returns, first)
    return found
