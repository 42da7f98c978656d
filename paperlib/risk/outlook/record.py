"""How a model's past forecasts for today's positions have done."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from paperlib.risk.backtest.coverage import exceptions
from paperlib.risk.backtest.plausibility import faults
from paperlib.risk.outlook.horizon import held_returns
from paperlib.risk.outlook.refits import Fit
from paperlib.risk.outlook.review import yardstick

_PATHS = 2000
_MOST_RUNS = 50


def daily_record(forecasts: pd.DataFrame) -> pd.DataFrame:
    """`time`, `level`, `loss`, `var`, `es` and `exceeded`.

    A day whose forecast failed, or cannot be right, has none and counts as exceeded.
    """
    kept = forecasts.assign(**forecasts[["var", "es"]].mask(forecasts["fault"] != "", axis=0))
    table = kept.assign(loss=-kept["return"], exceeded=exceptions(kept))
    return table[["time", "level", "loss", "var", "es", "exceeded"]]


def horizon_record(fits: Sequence[Fit], level: float, horizon: int, days: int) -> pd.DataFrame:
    """As `daily_record`, for runs of `horizon` days that fill the last `days` without overlap.

    `time` is a run's last day. There are at most 50, since each takes a simulation.
    """
    returns, weights, rows = fits[-1].returns, fits[-1].weights, []
    runs = min(days // horizon, _MOST_RUNS) if horizon > 1 else 0
    for row in range(len(returns) - runs * horizon, len(returns), horizon):
        if fit := next((one for one in fits if one.term.first < row <= one.term.last), None):
            var = es = np.nan
            if fit.outcome.status != "failed":
                (var,), (es,), _ = fit.over(horizon, np.array([level]), _PATHS, row)
            past = yardstick(fit.before(row).to_numpy(), weights, horizon)
            (made,) = held_returns(returns[row : row + horizon].to_numpy(), weights, horizon)
            time = returns.index[row + horizon - 1]
            rows.append((time, level, made, var, es, faults(np.float64(var), es, level, past)))
    table = pd.DataFrame(rows, columns=["time", "level", "return", "var", "es", "fault"])
    return daily_record(table.astype(dict.fromkeys(["level", "return", "var", "es"], float)))
