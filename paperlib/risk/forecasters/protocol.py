"""What a model must offer to enter a walk-forward backtest."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib._support.labels import ByAsset, as_weights, assets_of
from paperlib.distributions.base import Law

_PORTFOLIO = pd.Index(["portfolio"])


@dataclass(frozen=True)
class Forecast:
    """A predictive law with what else a model wants recorded.

    Each entry of `extras`, such as `{"volatility": 0.012}`, becomes a column of the backtest.
    """

    law: Law
    converged: bool = True
    """Whether the fit behind it reached its optimum."""
    extras: Mapping[str, float] = field(default_factory=dict)


class Forecaster(Protocol):
    """A model of a portfolio's next return.

    `history` holds decimal returns, periods by assets, and ends just before the period to
    forecast. `weights` has one entry per column. All randomness comes from `rng`.

    The object itself holds only settings; what is learnt from data goes in the state that `fit`
    returns. A state is used for consecutive periods in time order, so it may cache. A window counts
    as unconverged if the state's `converged` attribute is false or a `ConvergenceWarning` is given,
    and as failed if either method raises.

    If `fit` ignores the weights, set `shared_fit = True` in the class that defines it, and one fit
    will serve many portfolios. `BlockForecaster` is a faster form of this protocol.
    """

    def fit(
        self, history: pd.DataFrame, weights: FloatArray, previous: Any, rng: np.random.Generator
    ) -> Any:
        """Estimate the model. `previous` is the last state, for a warm start, or None."""

    def forecast(
        self, state: Any, history: pd.DataFrame, weights: FloatArray, rng: np.random.Generator
    ) -> Law | Forecast | Mapping[str, Law | Forecast]:
        """The law of the portfolio's next return. `history` may be newer than the fit.

        A mapping gives several forecasts from one fit; its keys replace the model's name.
        """


@runtime_checkable
class JointForecaster(Forecaster, Protocol):
    """A forecaster that models the assets jointly, and so can choose weights and split risk."""

    def simulate(
        self, state: Any, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """Equally likely draws of the assets' next returns, `size` by assets."""


@runtime_checkable
class HorizonForecaster(Forecaster, Protocol):
    """A forecaster that can run its own recursion forward, and so see past the next period."""

    def forecast_horizon(
        self,
        state: Any,
        history: pd.DataFrame,
        weights: FloatArray,
        horizon: int,
        size: int,
        rng: np.random.Generator,
    ) -> Law:
        """The law of (1 + r[1]) ... (1 + r[horizon]) - 1, from `size` simulated paths.

        `history` holds simple returns, and r is the portfolio's return in each of the next
        periods, with its weights restored every period.
        """


def weights_of(history: pd.DataFrame, weights: ByAsset) -> FloatArray:
    """One weight per column of `history`. An array is already that, and passes unchecked."""
    if isinstance(weights, np.ndarray):
        return weights
    named = isinstance(weights, Mapping | pd.Series)
    assets = (assets_of(history) or tuple(history.columns)) if named else None
    return as_weights(weights, assets, history.shape[1])


def portfolio_of(history: pd.DataFrame, weights: ByAsset) -> pd.DataFrame:
    """The portfolio's own returns, as a table of one column."""
    returns = history.to_numpy() @ weights_of(history, weights)
    return pd.DataFrame(returns[:, None], history.index, _PORTFOLIO, copy=False)
