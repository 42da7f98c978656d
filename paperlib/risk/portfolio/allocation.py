"""What joint forecasters say about holdings: where the risk sits, and which weights lessen it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray, Seed, as_levels
from paperlib._support.labels import ByAsset, by_asset
from paperlib.distributions.base import Law
from paperlib.distributions.multivariate_normal import MultivariateNormal
from paperlib.errors import InputError, PaperlibError
from paperlib.risk.backtest._blocks import Block
from paperlib.risk.backtest._schedule import (
    Schedule,
    as_returns,
    as_weights,
    first_step,
    run_models,
    warn_of_trouble,
)
from paperlib.risk.forecasters.protocol import Forecaster, JointForecaster
from paperlib.risk.portfolio.optimal import minimum_risk
from paperlib.risk.portfolio.scenarios import (
    check_upper_bound,
    minimum_avar_weights,
    scenario_contributions,
)

EQUAL, LEAST_VARIANCE = "equal_weights", "minimum_variance"
_REBALANCINGS_PER_BLOCK = 10


@dataclass(frozen=True)
class Rebalancing:
    """The out-of-sample record of portfolios that were chosen from the past alone."""

    returns: pd.DataFrame
    """Simple returns before costs, periods by portfolios."""
    weights: Mapping[str, pd.DataFrame]
    """Per portfolio, the weights at the start of each period in which it was rebalanced."""
    turnover: pd.DataFrame
    """The share of wealth sold (and as much bought) at each rebalancing after the first."""
    runs: pd.DataFrame
    """Per portfolio, the counts `rebalancings`, `unconverged` and `failed`, and CPU `seconds`."""


def rebalance(
    returns: pd.DataFrame,
    models: Mapping[str, JointForecaster],
    *,
    start: Any,
    every: int,
    window: int | None = None,
    level: float = 0.025,
    upper: ByAsset = 1.0,
    scenarios: int = 10_000,
    rng: Seed = 0,
    checkpoints: str | Path | None = None,
) -> Rebalancing:
    """Hold each model's minimum-AVaR portfolio, beside `equal_weights` and `minimum_variance`.

    At `start` and `every` periods after, a model is refitted and draws `scenarios` next returns;
    the weights in [0, `upper`] with the least AVaR at `level` are bought, and then drift with
    prices. `returns` must be simple returns. Minimum variance uses the window's sample covariance.
    If a model fails, its holdings stay as they are (equal, at the start), and that is counted.
    `upper` is one cap for all or one per asset; an asset that it does not name has none.
    """
    frame = as_returns(returns)
    if every < 1:
        raise InputError(f"`every` counts periods and must be at least 1; got {every}.")
    if taken := {EQUAL, LEAST_VARIANCE} & set(models):
        raise InputError(f"'{taken.pop()}' is the name of a benchmark. Rename that model.")
    _require_joint(models)
    caps = by_asset(upper, tuple(frame.columns), frame.shape[1], "upper", missing=1.0)
    check_upper_bound(float(caps.mean()), len(caps))
    steps = range(first_step(frame.index, start), len(frame), every)
    rules: dict[str, Forecaster] = {**models, LEAST_VARIANCE: _SampleCovariance()}
    schedule = Schedule(steps, window, 1, _REBALANCINGS_PER_BLOCK)
    choose = _Choose(float(as_levels(level)), tuple(caps.tolist()), scenarios)
    equal = as_weights(None, frame)
    (runs,) = run_models(frame, rules, [equal], schedule, choose, rng, checkpoints, "Portfolios")
    restored = {"value": equal.tolist(), "status": "ok", "note": ""}
    runs[EQUAL] = {"records": [restored] * len(steps), "seconds": 0.0}

    times, realised = frame.index[steps.start :], frame.to_numpy()[steps.start :]
    held, weights, turnover, summary = {}, {}, {}, {}
    for name, run in runs.items():
        targets = [record["value"] for record in run["records"]]
        held[name], bought, turnover[name] = _hold(realised, targets, every)
        weights[name] = pd.DataFrame(bought, times[::every], frame.columns)
        statuses = [record["status"] for record in run["records"]]
        counts = {status: statuses.count(status) for status in ("unconverged", "failed")}
        summary[name] = {"rebalancings": len(statuses), **counts, "seconds": run["seconds"]}
        warn_of_trouble(name, pd.DataFrame(run["records"]), "rebalancings")
    return Rebalancing(
        pd.DataFrame(held, times),
        weights,
        pd.DataFrame(turnover, times[every::every]),
        pd.DataFrame.from_dict(summary, orient="index"),
    )


def next_contributions(
    returns: pd.DataFrame,
    model: JointForecaster,
    *,
    window: int | None = None,
    weights: ByAsset | None = None,
    level: float = 0.01,
    scenarios: int = 50_000,
    rng: Seed = 0,
) -> pd.DataFrame:
    """Each asset's part of the next period's VaR and AVaR: columns `weight`, `var` and `avar`.

    The parts are those of `scenario_contributions` on the model's draws, so they sum to its
    forecast up to sampling error. `scenarios` counts the draws; the rest is as in `forecast_next`.
    """
    frame, models = as_returns(returns), {type(model).__name__: model}
    _require_joint(models)
    holdings = as_weights(weights, frame)
    schedule = Schedule(range(len(frame), len(frame) + 1), window, 1, 1)
    split = _Split(float(as_levels(level)), scenarios)
    (runs,) = run_models(frame, models, [holdings], schedule, split, rng, None, "Contributions")
    ((name, run),) = runs.items()
    warn_of_trouble(name, pd.DataFrame(run["records"]), "fits for risk contributions")
    return pd.DataFrame({"weight": holdings} | run["records"][0]["value"], frame.columns)


def _hold(
    returns: FloatArray, targets: list[list[float] | None], every: int
) -> tuple[FloatArray, list[FloatArray], list[float]]:
    """Returns of buying each target and holding it, the weights bought, and the turnover."""
    weights = np.full(returns.shape[1], 1 / returns.shape[1])
    earned, bought, turnover = [], [], []
    for position, target in enumerate(targets):
        bought.append(weights if target is None else np.array(target))
        turnover.append(float(np.abs(bought[-1] - weights).sum() / 2))
        stretch = returns[position * every : (position + 1) * every]
        values = bought[-1] * np.cumprod(1 + stretch, axis=0)
        wealth = np.append(1.0, values.sum(axis=1))
        earned.append(wealth[1:] / wealth[:-1] - 1)
        weights = values[-1] / wealth[-1]
    return np.concatenate(earned), bought, turnover[1:]


class _SampleCovariance:
    """The normal law with the window's mean and covariance."""

    def fit(
        self, history: pd.DataFrame, weights: FloatArray, previous: Any, rng: np.random.Generator
    ) -> MultivariateNormal:
        return MultivariateNormal.fit(history)

    def forecast(
        self, state: Any, history: pd.DataFrame, weights: FloatArray, rng: np.random.Generator
    ) -> Law:
        return state.portfolio(weights)


@dataclass(frozen=True)
class _Choose:
    level: float
    upper: tuple[float, ...]
    scenarios: int

    def __call__(self, block: Block, state: Any, step: int, weights: FloatArray) -> list[float]:
        if block.name == LEAST_VARIANCE:
            return minimum_risk(state, "deviation", lower=0, upper=self.upper).weights.tolist()
        draws = _draw(block, state, step, self.scenarios)
        return minimum_avar_weights(draws, self.level, self.upper).tolist()


@dataclass(frozen=True)
class _Split:
    level: float
    scenarios: int

    def __call__(self, block: Block, state: Any, step: int, weights: FloatArray) -> dict[Any, Any]:
        draws = _draw(block, state, step, self.scenarios)
        return scenario_contributions(draws, weights, self.level).to_dict("list")


def _draw(block: Block, state: Any, step: int, size: int) -> FloatArray:
    assert isinstance(block.model, JointForecaster)
    draws = np.asarray(
        block.model.simulate(state, block.history(step), size, block.rng(step, "draw"))
    )
    if draws.shape != (size, block.returns.shape[1]):
        raise PaperlibError(f"`simulate` must return draws by assets, not the shape {draws.shape}.")
    return draws


def _require_joint(models: Mapping[str, Forecaster]) -> None:
    for name, model in models.items():
        if not isinstance(model, JointForecaster):
            raise InputError(
                f"Model '{name}' forecasts the portfolio as a whole, so it says nothing of single "
                "assets. Use a model with a `simulate` method."
            )
