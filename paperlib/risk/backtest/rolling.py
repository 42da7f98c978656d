"""The one walk-forward loop: every model forecasts each period from the past alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias, cast, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import Seed
from paperlib._support.labels import ByAsset
from paperlib.errors import InputError
from paperlib.risk.backtest._blocks import portfolio_returns
from paperlib.risk.backtest._measure import Measure, tabulate
from paperlib.risk.backtest._schedule import (
    Schedule,
    as_returns,
    as_weights,
    first_step,
    run_models,
    warn_of_trouble,
)
from paperlib.risk.backtest.plausibility import Yardstick, period_faults
from paperlib.risk.backtest.ranking import period_losses
from paperlib.risk.forecasters.protocol import Forecaster

Returns: TypeAlias = pd.DataFrame | pd.Series
Models: TypeAlias = Mapping[str, Forecaster]
Portfolios: TypeAlias = Mapping[str, ByAsset] | pd.DataFrame


@dataclass(frozen=True)
class Backtest:
    """The forecasts of a walk-forward run, and how the run went."""

    forecasts: pd.DataFrame
    """One row per model, period and level: `time`, `model`, `level`, the realised `return`, `var`
    and `avar` (positive losses), `pit` (the forecast probability of a lower return), `status`
    ("ok"; "unconverged"; "implausible", beside the window's returns; or "failed", with NaN
    forecasts), `note`, and the extras."""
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


@overload
def walk_forward(
    returns: Returns, models: Models, *, portfolios: None = None, **settings: Any
) -> Backtest: ...
@overload
def walk_forward(
    returns: Returns, models: Models, *, portfolios: Portfolios, **settings: Any
) -> dict[str, Backtest]: ...
def walk_forward(  # type: ignore[misc]
    returns: Returns,
    models: Models,
    *,
    start: Any,
    window: int | None = None,
    refit: int | None = 1,
    weights: ByAsset | None = None,
    portfolios: Portfolios | None = None,
    levels: ArrayLike = (0.01, 0.025),
    rng: Seed = 0,
    block: int = 125,
    checkpoints: str | Path | None = None,
    label: str = "Backtest",
) -> Backtest | dict[str, Backtest]:
    """Forecast the portfolio return `returns @ weights` one period ahead, from `start` to the end.

    Args:
        returns: Decimal returns, periods by assets. The weighted sum is exact for simple returns.
        models: Forecasters by name.
        start: The first period to forecast: a time, or a position (-500 for the last 500).
        window: Periods of history that a model sees; by default all of the past.
        refit: Periods between fits, 1 by default; None to fit once, before the first forecast.
        weights: One per asset, or by name; equal by default. They are restored every period.
        portfolios: In place of `weights`, several sets of them by name, or a table with a row for
            each. The result is then a `Backtest` for each name, the same as a run of its own
            would give, but a model of the assets (one with `shared_fit`) is fitted once for all.
        levels: Tail probabilities of VaR and AVaR; by default 0.01 and 0.025.
        rng: Seeds one stream per model and period, so no model's draws depend on another's.
        block: Periods per task (125), rounded up to whole refit intervals. Fits are warm-started
            within a task only, which makes the result the same on any number of workers. Where a
            likelihood has several maxima, as an ARMA mean's has, it does depend on `block`.
        checkpoints: A folder for finished blocks. A run with the same data, models and settings
            takes them from there.
        label: What the progress display calls the run.

    >>> from paperlib.risk import Ewma
    >>> returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (400, 2)))
    >>> backtest = walk_forward(returns, {"ewma": Ewma()}, start=-100, window=250)
    >>> backtest.wide("var", 0.01).shape, int(backtest.runs.loc["ewma", "failed"])
    ((100, 1), 0)
    >>> books = {"long": [0.5, 0.5], "spread": [1, -1]}
    >>> list(walk_forward(returns, {"ewma": Ewma()}, start=-100, portfolios=books))
    ['long', 'spread']
    """
    frame = as_returns(returns)
    schedule = Schedule(range(first_step(frame.index, start), len(frame)), window, refit, block)
    holdings, use = _as_portfolios(weights, portfolios, frame), Measure.at(levels)
    held = list(holdings.values())
    runs = run_models(frame, models, held, schedule, use, rng, checkpoints, label)
    first, results = schedule.steps.start, {}
    for name, own in holdings.items():
        realised = portfolio_returns(frame.to_numpy(), own)
        tables = tabulate(runs.pop(0), use.levels, frame.index[first:], realised[first:])
        results[name] = _checked(*tables, Yardstick.before(realised[:-1], window))
    _warn(list(results.values()), len(use.levels), "windows")
    return results[""] if portfolios is None else results


def forecast_next(
    returns: Returns,
    models: Models,
    *,
    window: int | None = None,
    weights: ByAsset | None = None,
    levels: ArrayLike = (0.01, 0.025),
    rng: Seed = 0,
) -> pd.DataFrame:
    """Each model's forecast for the period after the sample, from a fit to the latest `window`.

    The arguments are those of `walk_forward`. The columns are `model`, `level`, `var`, `avar`,
    `status`, `note` and the models' extras.
    """
    frame = as_returns(returns)
    schedule = Schedule(range(len(frame), len(frame) + 1), window, 1, 1)
    holdings, use = as_weights(weights, frame), Measure.at(levels)
    (runs,) = run_models(frame, models, [holdings], schedule, use, rng, None, "Next period")
    tables = tabulate(runs, use.levels, pd.RangeIndex(1), np.array([np.nan]))
    result = _checked(*tables, Yardstick.before(frame.to_numpy() @ holdings, window))
    _warn([result], len(use.levels), "forecasts of the next period")
    return result.forecasts.drop(columns=["time", "return", "pit"])


def _checked(forecasts: pd.DataFrame, runs: pd.DataFrame, past: Yardstick) -> Backtest:
    """A forecast that cannot be right keeps its numbers, so that it is scored as it stands."""
    reasons = period_faults(forecasts, past, runs["forecasts"].iloc[0])
    if (rows := (reasons != "") & (forecasts["status"] == "ok")).any():
        notes = (reasons[rows] + " " + forecasts.loc[rows, "note"]).str.strip()
        forecasts.loc[rows, "note"], forecasts.loc[rows, "status"] = notes, "implausible"
    return Backtest(forecasts, runs)


def _as_portfolios(
    weights: ByAsset | None, portfolios: Portfolios | None, returns: pd.DataFrame
) -> dict[Any, np.ndarray]:
    if portfolios is None:
        return {"": as_weights(weights, returns)}
    if weights is not None:
        raise InputError("Give `weights` for one portfolio or `portfolios` for several, not both.")
    if isinstance(portfolios, pd.DataFrame):
        if portfolios.index.has_duplicates:
            raise InputError("Two portfolios have the same name. Rename one of them.")
        portfolios = cast(Any, dict(portfolios.iterrows()))
    if not isinstance(portfolios, Mapping) or not portfolios:
        raise InputError("Give `portfolios` as a dictionary of at least one name and its weights.")
    holdings = {}
    for name, own in portfolios.items():
        try:
            holdings[name] = as_weights(own, returns)
        except InputError as error:
            raise InputError(f"Portfolio '{name}': {error}") from None
    return holdings


def _warn(results: list[Backtest], levels: int, noun: str) -> None:
    """One warning for each model and kind of trouble, over all the portfolios."""
    tables = [one.forecasts[::levels] for one in results]
    for name in dict.fromkeys(name for t in tables for name in t["model"][t["status"] != "ok"]):
        warn_of_trouble(name, pd.concat([t[t["model"] == name] for t in tables]), noun, 4)
