"""The plain forecasters that any model has to beat."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from paperlib._arrays import FloatArray
from paperlib.distributions.base import StandardNormal
from paperlib.errors import InputError
from paperlib.risk.forecasters.block import BlockForecaster, ForecastBlock, Windows, margins
from paperlib.risk.forecasters.protocol import weights_of
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.panel import GarchPanel
from paperlib.timeseries.garch.results import GarchFit

_GJR = ArmaGarch(o=1, innovations="skewt")


@dataclass(frozen=True)
class HistoricalSimulation(BlockForecaster):
    """The next return is one of the latest `periods` (250 by the Basel convention; None: all)."""

    periods: int | None = 250

    def __post_init__(self) -> None:
        if self.periods is not None and self.periods < 1:
            raise InputError(
                f"Historical simulation needs at least one period, not {self.periods}."
            )

    def forecast_block(self, state: None, windows: Windows, weights: FloatArray) -> ForecastBlock:
        """The empirical law of the portfolio's recent returns."""
        counts = np.minimum(windows.lengths, self.periods or windows.lengths)
        return ForecastBlock(windows.latest(windows.values @ weights, counts))

    def simulate(
        self, state: None, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """The recent periods, repeated evenly."""
        return _repeat_evenly(history.to_numpy()[-(self.periods or len(history)) :], size, rng)


@dataclass(frozen=True)
class Ewma(BlockForecaster):
    """RiskMetrics: normal, with mean 0 and past cross products weighted by `decay` ** age."""

    decay: float = 0.94

    def __post_init__(self) -> None:
        if not 0 < self.decay < 1:
            raise InputError(f"The decay must lie strictly between 0 and 1; got {self.decay}.")

    def forecast_block(self, state: None, windows: Windows, weights: FloatArray) -> ForecastBlock:
        """A normal law with the portfolio's weighted variance."""
        shares = self._shares(windows.lengths[-1])
        counts = np.minimum(windows.lengths, len(shares))
        squares = windows.latest((windows.values @ weights) ** 2, counts)
        sums = [shares[-len(past) :] @ past for past in squares]
        volatility = np.sqrt(sums / shares[::-1].cumsum()[counts - 1])
        return ForecastBlock(StandardNormal(), 0.0, volatility, extras={"volatility": volatility})

    def simulate(
        self, state: None, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """Normal draws with the weighted covariance, which may be singular."""
        shares = self._shares(len(history))
        weighted = history.to_numpy()[-len(shares) :] * np.sqrt(shares / shares.sum())[:, None]
        root = np.linalg.qr(weighted, mode="r")
        return rng.standard_normal((size, len(root))) @ root

    def _shares(self, periods: int) -> FloatArray:
        """The weight of each period, oldest first, as far back as a weight can matter."""
        count = min(periods, int(np.log(1e-18) / np.log(self.decay)) + 1)
        return np.power(self.decay, np.arange(count, dtype=float)[::-1])


@dataclass(frozen=True)
class FilteredHistoricalSimulation(BlockForecaster):
    """Each past period's GARCH(1,1) residuals, all assets together, at the next volatilities."""

    shared_fit = True

    def fit(
        self,
        history: pd.DataFrame,
        weights: FloatArray,
        previous: GarchPanel | None,
        rng: np.random.Generator,
    ) -> GarchPanel:
        """One GARCH(1,1) per asset, by normal quasi-likelihood."""
        return GarchPanel.fit(ArmaGarch(), history, previous)

    def forecast_block(
        self, state: GarchPanel, windows: Windows, weights: FloatArray
    ) -> ForecastBlock:
        """The empirical law of the portfolio's rescaled returns."""
        mean, volatility, now = windows.once(margins, state)
        pasts = zip(windows.latest(now.std_residuals, windows.lengths), volatility, strict=True)
        return ForecastBlock([past @ (weights * scale) for past, scale in pasts], mean @ weights)

    def simulate(
        self, state: GarchPanel, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """The rescaled periods, repeated evenly."""
        mean, volatility, now = margins(state, Windows(history))
        return _repeat_evenly(mean + volatility * now.std_residuals[-len(history) :], size, rng)


@dataclass(frozen=True, eq=False)
class _GjrFit:
    garch: GarchFit
    last_time: Any
    last_return: float

    @property
    def converged(self) -> bool:
        return self.garch.converged


@dataclass(frozen=True)
class GjrGarch(BlockForecaster):
    """GJR-GARCH(1,1) with a constant mean and Hansen's skewed t, on the portfolio's own returns.

    The variance follows omega + (alpha + gamma 1[e < 0]) e² + beta variance, for the residual e.
    """

    def fit(
        self,
        history: pd.DataFrame,
        weights: FloatArray,
        previous: _GjrFit | None,
        rng: np.random.Generator,
    ) -> _GjrFit:
        """Maximum likelihood, started from the previous fit."""
        series = history.to_numpy() @ weights_of(history, weights)
        fit = _GJR.fit(series, previous.garch if previous else None)
        return _GjrFit(fit, history.index.values[-1], series[-1])

    def forecast_block(
        self, state: _GjrFit, windows: Windows, weights: FloatArray
    ) -> ForecastBlock:
        """The fitted skewed t, at each period's volatility."""
        fit, returns = state.garch, windows.values @ weights
        seen = bisect_right(np.asarray(windows.returns.index.values), state.last_time)
        follows = seen > len(returns) - windows.lengths[-1]
        # The zero stands for the last period's return, which no forecast uses.
        if follows and math.isclose(returns[seen - 1], state.last_return, abs_tol=1e-15):
            path = fit.extend(np.append(returns[seen:], 0.0))
        elif windows.periods == 1:
            path = _GJR.filter(np.append(returns, 0.0), fit, training=len(returns))
        else:
            raise InputError("A window that has moved past the fit must be filtered on its own.")
        mean, volatility = path.mean[-windows.periods :], path.volatility[-windows.periods :]
        return ForecastBlock(fit.law, mean, volatility, extras={"volatility": volatility})


def _repeat_evenly(rows: FloatArray, size: int, rng: np.random.Generator) -> FloatArray:
    """`size` rows, each taken as often as any other, give or take one."""
    return rows[np.resize(rng.permutation(len(rows)), size)]
