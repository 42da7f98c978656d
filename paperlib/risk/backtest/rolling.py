"""The one walk-forward loop: every model forecasts each period from the past alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._arrays import Seed, as_levels
from paperlib.distributions.empirical import Empirical
from paperlib.errors import InputError, PaperlibError
from paperlib.risk.backtest._blocks import Block, portfolio_returns
from paperlib.risk.backtest._schedule import (
    Schedule,
    as_returns,
    as_weights,
    first_step,
    run_models,
    warn_of_trouble,
)
from paperlib.risk.backtest.ranking import period_losses
from paperlib.risk.forecasters.protocol import Forecast, Forecaster

_COLUMNS = ["time", "model", "level", "return", "var", "avar", "pit", "status", "note"]


@dataclass(frozen=True)
class Backtest:
    """The forecasts of a walk-forward run, and how the run went."""

    forecasts: pd.DataFrame
    """One row per model, period and level: `time`, `model`, `level`, the realised `return`, `var`
    and `avar` (positive losses), `pit` (the forecast probability of a lower return), `status`
    ("ok", "unconverged" or "failed", the last with NaN forecasts), `note`, and the extras."""
    runs: pd.DataFrame
    """One row per model: the counts `forecasts`, `unconverged` and `failed`, and CPU `seconds`.
    Forecasts that share a fit each show its whole time."""

    def wide(self, column: str, level: float | None = None) -> pd.DataFrame:
        """One column of `forecasts` as periods by models, at `level` (by default the first)."""
        levels = self.forecasts["level"]
        rows = self.forecasts[np.isclose(levels, levels.iloc[0] if level is None else level)]
        if rows.empty:
            raise InputError(f"There is no forecast at level {level}; choose from {set(levels)}.")
        return rows.pivot(index="time", columns="model", values=column)[list(self.runs.index)]

    def losses(self, score: str = "fissler_ziegel", level: float | None = None) -> pd.DataFrame:
        """Each period's loss (lower is better) as periods by models, for `compare_losses`.

        A failed period takes the worst loss of any model in it, and a model that fails in over a
        tenth of the periods is NaN throughout.

        Args:
            score: "fissler_ziegel" for VaR and AVaR, "quantile" for VaR, "qlike" for volatility.
            level: The tail probability; by default the loss is averaged over all levels.
        """
        return period_losses(self.forecasts, score, level)


def walk_forward(
    returns: pd.DataFrame | pd.Series,
    models: Mapping[str, Forecaster],
    *,
    start: Any,
    window: int | None = None,
    refit: int | None = 1,
    weights: Mapping[str, float] | ArrayLike | None = None,
    levels: ArrayLike = (0.01, 0.025),
    rng: Seed = 0,
    block: int = 125,
    checkpoints: str | Path | None = None,
    label: str = "Backtest",
) -> Backtest:
    """Forecast the portfolio return `returns @ weights` one period ahead, from `start` to the end.

    Args:
        returns: Decimal returns, periods by assets. The weighted sum is exact for simple returns.
        models: Forecasters by name.
        start: The first period to forecast: a time, or a position (-500 for the last 500).
        window: Periods of history that a model sees; None for all of the past.
        refit: Periods between fits; None to fit once, before the first forecast.
        weights: One per asset, or by name; equal by default. They are restored every period.
        levels: Tail probabilities of VaR and AVaR.
        rng: Seeds one stream per model and period, so no model's draws depend on another's.
        block: Periods per task, rounded up to whole refit intervals. Fits are warm-started within
            a block only, which makes the result the same on any number of workers.
        checkpoints: A folder for finished blocks. A run with the same data, models and settings
            takes them from there.
        label: What the progress display calls the run.

    >>> from paperlib.risk import Ewma
    >>> returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (400, 2)))
    >>> backtest = walk_forward(returns, {"ewma": Ewma()}, start=-100, window=250)
    >>> backtest.wide("var", 0.01).shape, int(backtest.runs.loc["ewma", "failed"])
    ((100, 1), 0)
    """
    frame = as_returns(returns)
    schedule = Schedule(range(first_step(frame.index, start), len(frame)), window, refit, block)
    holdings, use = as_weights(weights, frame.columns), _Measure.at(levels)
    runs = run_models(frame, models, holdings, schedule, use, rng, checkpoints, label)
    result = _assemble(runs, use.levels, frame.index, portfolio_returns(frame, holdings))
    for name, own in result.forecasts.groupby("model", sort=False):
        warn_of_trouble(str(name), own.drop_duplicates("time"), "windows")
    return result


def forecast_next(
    returns: pd.DataFrame | pd.Series,
    models: Mapping[str, Forecaster],
    *,
    window: int | None = None,
    weights: Mapping[str, float] | ArrayLike | None = None,
    levels: ArrayLike = (0.01, 0.025),
    rng: Seed = 0,
) -> pd.DataFrame:
    """Each model's forecast for the period after the sample, from a fit to the latest `window`.

    The columns are `model`, `level`, `var`, `avar`, `status`, `note` and the models' extras.
    """
    frame = as_returns(returns)
    schedule = Schedule(range(len(frame), len(frame) + 1), window, 1, 1)
    holdings, use = as_weights(weights, frame.columns), _Measure.at(levels)
    runs = run_models(frame, models, holdings, schedule, use, rng, None, "Next period")
    unknown = np.full(len(frame) + 1, np.nan)
    forecasts = _assemble(runs, use.levels, pd.RangeIndex(len(unknown)), unknown).forecasts
    for name, own in forecasts.groupby("model", sort=False):
        warn_of_trouble(str(name), own[:1], "forecasts of the next period")
    return forecasts.drop(columns=["time", "return", "pit"])


@dataclass(frozen=True)
class _Measure:
    """Reduces a model's predictive laws to the numbers that a backtest keeps."""

    levels: tuple[float, ...]

    @classmethod
    def at(cls, levels: ArrayLike) -> "_Measure":
        distinct = tuple(dict.fromkeys(as_levels(levels).ravel().tolist()))
        if not distinct:
            raise InputError("Give at least one level, such as 0.01 for 1%.")
        return cls(distinct)

    def __call__(self, block: Block, state: Any, step: int) -> dict[str, dict[str, Any]]:
        history, weights = block.history(step), block.weights.copy()
        given = block.model.forecast(state, history, weights, block.rng(step, "forecast"))
        named = given if isinstance(given, Mapping) else {block.name: given}
        return {name: self._measure(forecast, block, step) for name, forecast in named.items()}

    def _measure(self, given: Any, block: Block, step: int) -> dict[str, Any]:
        forecast = given if isinstance(given, Forecast) else Forecast(given)
        law, levels = forecast.law, np.array(self.levels)
        if not hasattr(law, "avar"):
            raise PaperlibError(f"`forecast` must return a Law, not a {type(law).__name__}.")
        var, avar = law.value_at_risk(levels), law.avar(levels)
        if not (np.isfinite(var).all() and np.isfinite(avar).all()):
            raise PaperlibError("The forecast of VaR or AVaR is not finite.")
        if clash := set(forecast.extras) & set(_COLUMNS):
            raise PaperlibError(f"An extra cannot be named '{clash.pop()}'.")
        pit, position = np.nan, step - block.offset
        if position < len(block.returns):
            realised = block.realised[position]
            if isinstance(law, Empirical):
                pit = law.pit(realised, block.rng(step, "pit"))
            else:
                pit = float(law.cdf(realised))
        return {
            "var": var.tolist(),
            "avar": avar.tolist(),
            "pit": pit,
            "converged": bool(forecast.converged),
            "extras": {name: float(value) for name, value in forecast.extras.items()},
        }


def _assemble(
    runs: dict[str, dict[str, Any]],
    levels: tuple[float, ...],
    times: pd.Index,
    realised: np.ndarray,
) -> Backtest:
    rows: list[dict[str, Any]] = []
    summary = {}
    for model, run in runs.items():
        names = dict.fromkeys(name for record in run["records"] for name in record["value"] or ())
        for name in names or [model]:
            if name in summary:
                raise InputError(f"Two forecasts are named '{name}'. Rename one of them.")
            own = [_rows(record, name, levels) for record in run["records"]]
            rows += chain.from_iterable(own)
            statuses = [period[0]["status"] for period in own]
            counts = {status: statuses.count(status) for status in ("unconverged", "failed")}
            summary[name] = {"forecasts": len(own), **counts, "seconds": run["seconds"]}
    forecasts = pd.DataFrame(rows)
    steps = forecasts["time"].to_numpy()
    forecasts["time"], forecasts["return"] = times[steps], realised[steps]
    return Backtest(forecasts, pd.DataFrame.from_dict(summary, orient="index").rename_axis("model"))


def _rows(record: dict[str, Any], name: str, levels: tuple[float, ...]) -> list[dict[str, Any]]:
    """One period's forecast under `name`, a row per level; `time` is still its position."""
    blank = dict.fromkeys(_COLUMNS, np.nan)
    common = blank | {"time": record["step"], "model": name, "note": record["note"]}
    value = (record["value"] or {}).get(name)
    if value is None:
        return [common | {"level": level, "status": "failed"} for level in levels]
    status = record["status"] if value["converged"] else "unconverged"
    common |= {"pit": value["pit"], "status": status} | value["extras"]
    return [
        common | {"level": level, "var": var, "avar": avar}
        for level, var, avar in zip(levels, value["var"], value["avar"], strict=True)
    ]
