"""The plain forecasters that any model has to beat."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from paperlib._arrays import FloatArray, as_sample
from paperlib.distributions.base import Law, StandardNormal
from paperlib.distributions.empirical import Empirical
from paperlib.distributions.skewed_student import StandardSkewedT
from paperlib.errors import InputError
from paperlib.risk.forecasters.protocol import Forecast
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.panel import GarchPanel


@dataclass(frozen=True)
class HistoricalSimulation:
    """The next return is one of the latest `periods` (250 by the Basel convention; None: all)."""

    periods: int | None = 250

    def __post_init__(self) -> None:
        if self.periods is not None and self.periods < 1:
            raise InputError(
                f"Historical simulation needs at least one period, not {self.periods}."
            )

    def fit(
        self, history: pd.DataFrame, weights: FloatArray, previous: None, rng: np.random.Generator
    ) -> None:
        """There is nothing to estimate."""

    def forecast(
        self, state: None, history: pd.DataFrame, weights: FloatArray, rng: np.random.Generator
    ) -> Law:
        """The empirical law of the portfolio's recent returns."""
        return Empirical(self._recent(history) @ weights)

    def simulate(
        self, state: None, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """The recent periods, repeated evenly."""
        return _repeat_evenly(self._recent(history), size, rng)

    def _recent(self, history: pd.DataFrame) -> FloatArray:
        return history.to_numpy()[-(self.periods or len(history)) :]


@dataclass(frozen=True)
class Ewma:
    """RiskMetrics: normal, with mean 0 and past cross products weighted by `decay` ** age."""

    decay: float = 0.94

    def __post_init__(self) -> None:
        if not 0 < self.decay < 1:
            raise InputError(f"The decay must lie strictly between 0 and 1; got {self.decay}.")

    def fit(
        self, history: pd.DataFrame, weights: FloatArray, previous: None, rng: np.random.Generator
    ) -> None:
        """There is nothing to estimate."""

    def forecast(
        self, state: None, history: pd.DataFrame, weights: FloatArray, rng: np.random.Generator
    ) -> Forecast:
        """A normal law with the portfolio's weighted variance."""
        volatility = float(np.linalg.norm(self._weighted(history) @ weights))
        if volatility == 0:
            raise InputError("The portfolio's value has not moved in the window.")
        return Forecast(StandardNormal().scaled(0, volatility), extras={"volatility": volatility})

    def simulate(
        self, state: None, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """Normal draws with the weighted covariance, which may be singular."""
        root = np.linalg.qr(self._weighted(history), mode="r")
        return rng.standard_normal((size, len(root))) @ root

    def _weighted(self, history: pd.DataFrame) -> FloatArray:
        """Returns times the roots of their weights, as far back as a weight can matter."""
        count = min(len(history), int(np.log(1e-18) / np.log(self.decay)) + 1)
        shares = self.decay ** np.arange(count)[::-1]
        return history.to_numpy()[-count:] * np.sqrt(shares / shares.sum())[:, None]


@dataclass(frozen=True)
class FilteredHistoricalSimulation:
    """Each past period's GARCH(1,1) residuals, all assets together, at the next volatilities."""

    def fit(
        self,
        history: pd.DataFrame,
        weights: FloatArray,
        previous: GarchPanel | None,
        rng: np.random.Generator,
    ) -> GarchPanel:
        """One GARCH(1,1) per asset, by normal quasi-likelihood."""
        return GarchPanel.fit(ArmaGarch(), history, previous)

    def forecast(
        self,
        state: GarchPanel,
        history: pd.DataFrame,
        weights: FloatArray,
        rng: np.random.Generator,
    ) -> Law:
        """The empirical law of the portfolio's rescaled returns."""
        return Empirical(self._scenarios(state, history) @ weights)

    def simulate(
        self, state: GarchPanel, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """The rescaled periods, repeated evenly."""
        return _repeat_evenly(self._scenarios(state, history), size, rng)

    def _scenarios(self, state: GarchPanel, history: pd.DataFrame) -> FloatArray:
        panel = state.updated(history)
        return panel.next_mean + panel.next_volatility * panel.std_residuals[-len(history) :]


@dataclass(frozen=True, eq=False)
class _GjrFit:
    params: FloatArray
    """mu, omega, alpha, gamma, beta, nu and skew, for returns divided by `unit`."""
    unit: float
    law: Law
    converged: bool


@dataclass(frozen=True)
class GjrGarch:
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

        series = as_sample(history.to_numpy() @ weights, 100, "GJR-GARCH")
        unit = float(series.std())
        model = arch_model(series / unit, p=1, o=1, q=1, dist="skewt", rescale=False)
        result = model.fit(disp="off", show_warning=False)
        params = np.array(result.params)
        return _GjrFit(params, unit, StandardSkewedT(*params[5:]), result.convergence_flag == 0)

    def forecast(
        self, state: _GjrFit, history: pd.DataFrame, weights: FloatArray, rng: np.random.Generator
    ) -> Forecast:
        """The recursion's closed form over the window, started from the window's variance."""
        mean, omega, alpha, gamma, beta = state.params[:5]
        residuals = history.to_numpy() @ weights / state.unit - mean
        news = omega + (alpha + gamma * (residuals < 0)) * residuals**2
        memory = beta ** np.arange(len(news) + 1)[::-1]
        volatility = state.unit * float(np.sqrt(memory @ np.append(np.mean(residuals**2), news)))
        law = state.law.scaled(state.unit * mean, volatility)
        return Forecast(law, extras={"volatility": volatility})


def _repeat_evenly(rows: FloatArray, size: int, rng: np.random.Generator) -> FloatArray:
    """`size` rows, each taken as often as any other, give or take one."""
    return rows[np.resize(rng.permutation(len(rows)), size)]
