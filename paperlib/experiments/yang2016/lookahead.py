"""The multi-scale model with one decomposition of a whole sample, future included."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from paperlib._arrays import FloatArray
from paperlib.errors import InputError
from paperlib.risk.forecasters.devolatilised import (
    MultiScaleForecaster,
    _MultiScaleState,
    _portfolio,
    _stamps,
)


@dataclass(frozen=True, eq=False)
class LookAheadForecaster(MultiScaleForecaster):
    """`MultiScaleForecaster` with one change: it decomposes all of `sample` once, future included.

    No one could have made these forecasts. They measure what a whole-sample decomposition leaks.
    `sample` is the table of returns that the backtest runs on.
    """

    sample: pd.DataFrame = field(kw_only=True, repr=False)

    def fit(
        self, history: pd.DataFrame, weights: FloatArray, previous: Any, rng: np.random.Generator
    ) -> _MultiScaleState:
        return super().fit(history, weights, None, rng)

    def _sigmas(self, state: _MultiScaleState, returns: pd.Series, count: int) -> FloatArray:
        origins = _stamps(returns)[len(returns) - count - 1 :].tolist()
        if not state.sigmas:
            whole = _portfolio(pd.DataFrame(self.sample), state.weights)
            sigmas = state.fit.scale * state.fit.lookahead_volatility(whole)
            state.sigmas.update(zip(_stamps(whole)[:-1].tolist(), sigmas[1:], strict=True))
        if not all(origin in state.sigmas for origin in origins):
            raise InputError("A look-ahead model needs a sample that includes the period forecast.")
        return np.array([state.sigmas[origin] for origin in origins])
