"""The ways to read sections 4.1 and 4.3: which returns are decomposed, and which sigma is used."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib.errors import InputError
from paperlib.risk.forecasters.devolatilised import (
    MultiScaleForecaster,
    _MultiScaleState,
    _portfolio,
    _stamps,
)
from paperlib.timeseries.multiscale.model import MultiScaleFit, real_time_volatilities


@dataclass(frozen=True)
class LaggedForecaster(MultiScaleForecaster):
    """`MultiScaleForecaster` with section 4.3's rule: today's sigma is tomorrow's forecast."""

    def _sigmas(self, state: _MultiScaleState, returns: pd.Series, count: int) -> FloatArray:
        return super()._sigmas(state, returns.iloc[:-1], count)


@dataclass(frozen=True, eq=False)
class LookAheadForecaster(MultiScaleForecaster):
    """`MultiScaleForecaster` with one change: it decomposes `sample` once, future included.

    No one could have made these forecasts. They measure what such a decomposition leaks.
    """

    sample: pd.DataFrame = field(kw_only=True, repr=False)
    """The table of returns that the backtest runs on."""
    split: int | None = None
    """If given, the returns from this position on are decomposed alone, as section 4.1 suggests."""
    lagged: bool = False
    """Whether today's sigma is the forecast for tomorrow (section 4.3)."""

    def fit(
        self, history: pd.DataFrame, weights: FloatArray, previous: Any, rng: np.random.Generator
    ) -> _MultiScaleState:
        return super().fit(history, weights, None, rng)

    def _sigmas(self, state: _MultiScaleState, returns: pd.Series, count: int) -> FloatArray:
        origins = _stamps(returns)[len(returns) - count - 1 :].tolist()
        if not state.sigmas:
            whole = _portfolio(pd.DataFrame(self.sample), state.weights)
            sigmas = state.fit.scale * _in_pieces(state.fit, whole, self.split)
            used = sigmas[:-1] if self.lagged else sigmas[1:]
            state.sigmas.update(zip(_stamps(whole)[:-1].tolist(), used, strict=True))
        if not all(origin in state.sigmas for origin in origins):
            raise InputError("A look-ahead model needs a sample that includes the period forecast.")
        return np.array([state.sigmas[origin] for origin in origins])


def volatility_readings(
    fit: MultiScaleFit, returns: pd.Series, law_window: int, span: int
) -> pd.DataFrame:
    """Volatility forecasts under each reading of the paper, as test periods by readings.

    A reading names the returns decomposed, the sigma used (`lagged` as in section 4.3, or the
    recursion's `next` value) and the rule that joins the components.

    Args:
        fit: The model of the training set, which is the start of `returns`.
        returns: The training and test returns.
        law_window: Each sigma is scaled by the deviation of this many devolatilised returns.
        span: Returns in each decomposition of the past.
    """
    cut, values, sigmas = len(fit.volatility), returns.to_numpy(), {}
    positions = range(cut - law_window - 1, len(values))
    fits = [replace(fit, model=replace(fit.model, combine=c)) for c in ("average", "root_sum")]
    for own, past in zip(fits, real_time_volatilities(fits, values, positions, span), strict=True):
        sources = {
            "Test set alone": pd.Series(_in_pieces(own, returns, cut), returns.index),
            "Whole sample": pd.Series(_in_pieces(own, returns, None), returns.index),
            f"Past {span}": pd.Series(past, returns.index[positions]),
        }
        for source, sigma in sources.items():
            sigmas[f"{source}, lagged, {own.model.combine}"] = sigma.shift()
            sigmas[f"{source}, next, {own.model.combine}"] = sigma
    latest = [fit.lookahead_volatility(values[max(t - span, 0) : t])[-1] for t in positions]
    name = f"Past {span}, lagged but re-estimated, {fit.model.combine}"
    sigmas[name] = pd.Series(latest, returns.index[positions])
    return pd.DataFrame(sigmas).apply(_scaled, args=(returns, law_window)).iloc[cut:]


def printed_volatility(fit: MultiScaleFit, returns: pd.Series, law_window: int) -> pd.Series:
    """One of `volatility_readings`: the test set decomposed alone, with the lagged sigma."""
    cut = len(fit.volatility)
    sigma = pd.Series(_in_pieces(fit, returns, cut), returns.index).shift()
    return _scaled(sigma, returns, law_window).iloc[cut:]


def _in_pieces(fit: MultiScaleFit, returns: pd.Series, split: int | None) -> FloatArray:
    pieces = np.split(returns.to_numpy(), [split] if split else [])
    return np.concatenate([fit.lookahead_volatility(piece) for piece in pieces])


def _scaled(sigma: pd.Series, returns: pd.Series, law_window: int) -> pd.Series:
    return sigma * (returns / sigma).rolling(law_window).std(ddof=0).shift()
