"""The one check of a VaR and an expected shortfall against the returns that they came from.

It uses no model, and its limits are wide: it is to catch a model that has broken down.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from paperlib._support.arrays import ROUNDING, FloatArray

ABSURD = 10
"""No shortfall is this many times the window's largest move."""


class Yardstick(NamedTuple):
    """What a window of the portfolio's returns shows. Each is a number, or one per forecast."""

    largest: Any
    """The largest move, up or down; over a horizon, that of one period times its square root."""
    losing: Any
    """The share of periods, or of runs as long as the horizon, that brought a loss."""

    @classmethod
    def before(cls, returns: FloatArray, window: int | None) -> "Yardstick":
        """Entry t is from the `window` returns before t, up to the period after the last."""
        series, length = pd.Series(np.r_[np.nan, returns]), window or len(returns)
        losses = (series < 0).where(series.notna()).astype(float)
        largest, losing = series.abs().rolling(length, 1).max(), losses.rolling(length, 1).mean()
        return cls(largest.to_numpy(), losing.to_numpy())

    def reach(self, level: Any) -> Any:
        """The largest move, stretched for a level rarer than 1% as a tail of index 3 would be."""
        return self.largest * np.maximum(0.01 / level, 1) ** (1 / 3)


def faults(var: Any, es: Any, level: Any, past: Yardstick) -> np.ndarray:
    """For each forecast, why it cannot be right; or an empty text.

    >>> faults(np.array([0.02, -0.01]), 0.03, 0.01, Yardstick(0.05, 0.5)).tolist()
    ['', 'Its VaR is a gain, though the positions have often lost.']
    """
    reasons = {
        "": np.False_,
        "Its figures are not finite.": ~np.isfinite(var + es),
        "Its shortfall is less than its VaR.": es < var - ROUNDING * np.abs(var),
        "Its VaR is a gain, though the positions have often lost.": (var <= 0)
        & (past.losing > np.maximum(3 * level, 0.1)),
        f"Its shortfall is over {ABSURD} times what the largest past move suggests.": es
        > ABSURD * past.reach(level),
    }
    first = np.argmax(np.broadcast_arrays(*reasons.values()), axis=0)
    return np.array(list(reasons), dtype=object)[first]


def period_faults(forecasts: pd.DataFrame, past: Yardstick, periods: int) -> np.ndarray:
    """For each row of `Backtest.forecasts`, the fault of its period at any level.

    `past` ends with an entry for each of the table's `periods`.
    """
    levels = forecasts["level"].nunique()
    var, es, level = (
        forecasts[name].to_numpy().reshape(-1, periods, levels) for name in ("var", "avar", "level")
    )
    found = faults(var, es, level, Yardstick(*(part[-periods:, None] for part in past)))
    return found.max(axis=2).repeat(levels)
