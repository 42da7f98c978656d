"""The plain forecasters that any model has to beat."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib.distributions.base import StandardNormal
from paperlib.distributions.empirical import Empirical
from paperlib.errors import InputError
from paperlib.risk.forecasters.block import BlockForecaster, ForecastBlock, Windows, margins
from paperlib.risk.forecasters.paths import AssetPaths, Draw, Recursion, ScalePaths, tamed
from paperlib.risk.forecasters.protocol import weights_of
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.panel import GarchPanel

_WARM_UP = 20  # periods whose weighted variance rests on too few returns to give a residual


@dataclass(frozen=True)
class HistoricalSimulation(ScalePaths, BlockForecaster):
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

    def _recursion(self, state: None, windows: Windows, weights: FloatArray) -> Recursion:
        return Recursion(self.forecast_block(state, windows, weights).law(0))


@dataclass(frozen=True, eq=False)
class _EwmaFit:
    weights: FloatArray
    residuals: FloatArray
    """The assets' returns over the portfolio's volatility, periods by assets."""
    law: Empirical


@dataclass(frozen=True)
class Ewma(ScalePaths, BlockForecaster):
    """RiskMetrics: mean 0, and past cross products weighted by `decay` ** age.

    The `tail` is "normal", or "empirical" for filtered simulation: the law of the portfolio's
    returns over their volatilities, renewed at each fit.
    """

    decay: float = 0.94
    tail: Literal["normal", "empirical"] = "normal"

    def __post_init__(self) -> None:
        if not 0 < self.decay < 1:
            raise InputError(f"The decay must lie strictly between 0 and 1; got {self.decay}.")
        if self.tail not in ("normal", "empirical"):
            raise InputError(f"The tail is normal or empirical; got {self.tail!r}.")

    @property
    def shared_fit(self) -> bool:  # type: ignore[override]
        """Only the residuals depend on the weights."""
        return self.tail == "normal"

    @property
    def _empty_fit(self) -> bool:  # type: ignore[override]
        return self.tail == "normal"

    def fit(
        self, history: pd.DataFrame, weights: FloatArray, previous: object, rng: np.random.Generator
    ) -> _EwmaFit | None:
        """For the empirical tail, the returns over their volatilities; else nothing."""
        if self._empty_fit:
            return None
        values, weights = history.to_numpy(dtype=float), weights_of(history, weights)
        if len(values) < 2 * _WARM_UP:
            raise InputError(
                f"Filtered simulation needs at least {2 * _WARM_UP} periods; got {len(values)}."
            )
        shares = self._shares(len(values))[::-1]
        sums, totals = (
            np.convolve(x, shares)[_WARM_UP - 1 : len(values) - 1]
            for x in ((values @ weights) ** 2, np.ones(len(values)))
        )
        if not (moved := sums != 0).any():
            raise InputError("The portfolio has no risk: its value has not moved in the window.")
        residuals = values[_WARM_UP:][moved] / np.sqrt(sums / totals)[moved, None]
        return _EwmaFit(weights, residuals, Empirical(residuals @ weights))

    def forecast_block(
        self, state: _EwmaFit | None, windows: Windows, weights: FloatArray
    ) -> ForecastBlock:
        """The law of the innovations, with the portfolio's weighted variance."""
        shares = self._shares(windows.lengths[-1])
        counts = np.minimum(windows.lengths, len(shares))
        squares = np.concatenate([np.zeros(len(shares)), (windows.values @ weights) ** 2])
        sums = np.correlate(squares[1 - windows.periods - len(shares) :], shares)
        volatility = np.sqrt(sums / shares[::-1].cumsum()[counts - 1])
        law = state.law if state else StandardNormal()
        return ForecastBlock(law, 0.0, volatility, extras={"volatility": volatility})

    def _recursion(
        self, state: _EwmaFit | None, windows: Windows, weights: FloatArray
    ) -> Recursion:
        # Unless its shocks have a mean square of 1, the variance grows along the paths.
        news = (1 - self.decay) / (np.mean(tamed(state.law.values) ** 2) if state else 1)

        def update(volatility: FloatArray, returns: FloatArray) -> FloatArray:
            return np.sqrt(self.decay * volatility**2 + news * returns**2)

        law = state.law if state else StandardNormal()
        return Recursion(law, self.forecast_block(state, windows, weights).scale, update)

    def simulate(
        self, state: _EwmaFit | None, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """Normal draws with the weighted covariance, which may be singular.

        With the empirical tail, past periods rescaled by the volatility of the fitted portfolio.
        """
        if state:
            volatility = np.asarray(
                self.forecast_block(state, Windows(history), state.weights).scale
            )
            return _repeat_evenly(volatility * state.residuals, size, rng)
        shares = self._shares(len(history))
        weighted = history.to_numpy()[-len(shares) :] * np.sqrt(shares / shares.sum())[:, None]
        root = np.linalg.qr(weighted, mode="r")
        return rng.standard_normal((size, len(root))) @ root

    def _shares(self, periods: int) -> FloatArray:
        """The weight of each period, oldest first, as far back as a weight can matter."""
        count = min(periods, int(np.log(1e-18) / np.log(self.decay)) + 1)
        return np.power(self.decay, np.arange(count, dtype=float)[::-1])


@dataclass(frozen=True)
class FilteredHistoricalSimulation(AssetPaths, BlockForecaster):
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
        # Every row at every period's volatilities, of which each period keeps its own window.
        ends = np.arange(1 - windows.periods, 1) + len(now.std_residuals)
        starts = np.maximum(ends - windows.lengths, 0)
        rescaled = (weights * volatility) @ now.std_residuals[starts[0] :].T
        cuts = zip(
            rescaled, (starts - starts[0]).tolist(), (ends - starts[0]).tolist(), strict=True
        )
        return ForecastBlock([row[a:b] for row, a, b in cuts], mean @ weights)

    def simulate(
        self, state: GarchPanel, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """The rescaled periods, repeated evenly."""
        mean, volatility, now = margins(state, Windows(history))
        return _repeat_evenly(mean + volatility * now.std_residuals[-len(history) :], size, rng)

    def _draw(
        self, state: GarchPanel, windows: Windows, weights: FloatArray, rng: np.random.Generator
    ) -> tuple[GarchPanel, Draw]:
        now = margins(state, windows).panel
        past = now.std_residuals[-len(windows.returns) :]
        return now, lambda count: rng.choice(past, count)


def _repeat_evenly(rows: FloatArray, size: int, rng: np.random.Generator) -> FloatArray:
    """`size` rows, each taken as often as any other, give or take one."""
    return rows[np.resize(rng.permutation(len(rows)), size)]
