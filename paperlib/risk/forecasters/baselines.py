"""The plain forecasters that any model has to beat."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from paperlib._arrays import FloatArray, as_sample
from paperlib.distributions.base import Law, StandardNormal
from paperlib.distributions.skewed_student import StandardSkewedT
from paperlib.errors import InputError
from paperlib.risk.forecasters.block import BlockForecaster, ForecastBlock, Windows, margins
from paperlib.risk.forecasters.protocol import weights_of
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.panel import GarchPanel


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
        return self.decay ** np.arange(count)[::-1]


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
    params: FloatArray
    """mu, omega, alpha, gamma, beta, nu and skew, for returns divided by `unit`."""
    unit: float
    law: Law
    converged: bool


@dataclass(frozen=True)
class GjrGarch(BlockForecaster):
    """`arch`'s GJR-GARCH(1,1) with a constant mean and skewed t, on the portfolio's own returns.

    The variance follows omega + (alpha + gamma 1[e < 0]) e² + beta variance, for the residual e.
    """

    def fit(
        self,
        history: pd.DataFrame,
        weights: FloatArray,
        previous: _GjrFit | None,
        rng: np.random.Generator,
    ) -> _GjrFit:
        """Maximum likelihood, always from arch's own starting values.

        After a calm window the degrees of freedom are in the hundreds, where the likelihood is
        flat. Started from there, arch stays there and reports convergence.
        """
        from arch import arch_model

        series = as_sample(history.to_numpy() @ weights_of(history, weights), 100, "GJR-GARCH")
        unit = float(series.std())
        model = arch_model(series / unit, p=1, o=1, q=1, dist="skewt", rescale=False)
        result = model.fit(disp="off", show_warning=False)
        params = np.array(result.params)
        return _GjrFit(params, unit, StandardSkewedT(*params[5:]), result.convergence_flag == 0)

    def forecast_block(
        self, state: _GjrFit, windows: Windows, weights: FloatArray
    ) -> ForecastBlock:
        """The recursion's closed form over each window, started from the window's variance."""
        mean, omega, alpha, gamma, beta = state.params[:5]
        residuals = windows.values @ weights / state.unit - mean
        news = omega + (alpha + gamma * (residuals < 0)) * residuals**2
        memory = beta ** np.arange(windows.lengths[-1] + 1)[::-1]
        variances = [
            memory[-len(past) - 1 :] @ np.append(np.mean(past[:, 0]), past[:, 1])
            for past in windows.latest(np.column_stack([residuals**2, news]), windows.lengths)
        ]
        volatility = state.unit * np.sqrt(variances)
        extras = {"volatility": volatility}
        return ForecastBlock(state.law, state.unit * mean, volatility, extras=extras)


def _repeat_evenly(rows: FloatArray, size: int, rng: np.random.Generator) -> FloatArray:
    """`size` rows, each taken as often as any other, give or take one."""
    return rows[np.resize(rng.permutation(len(rows)), size)]
