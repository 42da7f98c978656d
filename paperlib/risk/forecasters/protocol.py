"""What a model must offer to enter a walk-forward backtest."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from paperlib._arrays import FloatArray
from paperlib.distributions.base import Law


@dataclass(frozen=True)
class Forecast:
    """A predictive law with what else a model wants recorded.

    Each entry of `extras`, such as `{"volatility": 0.012}`, becomes a column of the backtest.
    """

    law: Law
    converged: bool = True
    extras: Mapping[str, float] = field(default_factory=dict)


class Forecaster(Protocol):
    """A model of a portfolio's next return.

    `history` holds decimal returns, periods by assets, and ends just before the period to
    forecast. `weights` has one entry per column. All randomness comes from `rng`.

    The object itself holds only settings; what is learnt from data goes in the state that `fit`
    returns. A state is used for consecutive periods in time order, so it may cache. A window counts
    as unconverged if the state's `converged` attribute is false or a `ConvergenceWarning` is given,
    and as failed if either method raises.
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
