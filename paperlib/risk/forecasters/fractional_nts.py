"""ARMA-GARCH with fractional NTS innovations, as a forecaster (Kim 2015, section 6)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from paperlib._arrays import FloatArray
from paperlib.distributions.base import Law, StandardNormal
from paperlib.distributions.multivariate_normal import portfolio_law
from paperlib.risk.forecasters.protocol import Forecast
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.panel import GarchPanel
from paperlib.timeseries.long_memory.fractional_nts_fit import (
    FractionalNTSFit,
    Tails,
    fit_fractional_nts,
)


@dataclass(frozen=True, eq=False)
class _State:
    margins: GarchPanel
    fractional: FractionalNTSFit
    plain: FractionalNTSFit | None
    correlation: FloatArray

    @property
    def converged(self) -> bool:
        return self.margins.converged


@dataclass(frozen=True)
class FractionalNTSForecaster:
    """A normal ARMA-GARCH fit per asset, and one fractional NTS process behind the residuals.

    The settings `hurst`, `first_octave` and `tails` are those of `fit_fractional_nts`. The tails
    are pooled by default, since the paper's mean of the assets' thetas makes a large panel nearly
    normal. With `rivals`, the forecasts are named "fractional_nts", "nts" and "normal": the paper's
    three models, on the same ARMA-GARCH fits.

    >>> from paperlib.risk import forecast_next
    >>> returns = pd.DataFrame(0.01 * np.random.default_rng(0).standard_t(5, (500, 3)))
    >>> forecast = forecast_next(returns, {"kim": FractionalNTSForecaster()}, levels=0.01)
    >>> print(f"{forecast['var'].item():.3f}")
    0.014
    """

    hurst: float | None = None
    first_octave: int | None = None
    tails: Tails = "pooled"
    rivals: bool = False

    def fit(
        self,
        history: pd.DataFrame,
        weights: FloatArray,
        previous: _State | None,
        rng: np.random.Generator,
    ) -> _State:
        """Section 5's five steps."""
        margins = GarchPanel.fit(ArmaGarch(1, 1), history, previous.margins if previous else None)
        residuals = pd.DataFrame(margins.std_residuals, columns=history.columns)
        fractional = fit_fractional_nts(
            residuals,
            self.hurst,
            first_octave=self.first_octave,
            tails=self.tails,
            start=previous.fractional if previous else None,
        )
        plain = None
        if self.rivals:
            plain = fit_fractional_nts(residuals, 0.5, tails=self.tails, start=fractional)
        return _State(margins, fractional, plain, np.atleast_2d(np.corrcoef(residuals.T)))

    def forecast(
        self, state: _State, history: pd.DataFrame, weights: FloatArray, rng: np.random.Generator
    ) -> Forecast | dict[str, Forecast | Law]:
        """The law of the portfolio's next return (equations 19 and 20)."""
        now = state.margins.updated(history)
        later = now.std_residuals[len(state.fractional.residuals) :]
        mean, exposure = float(weights @ now.next_mean), weights * now.next_volatility

        def forecast_of(fit: FractionalNTSFit) -> Forecast:
            # The same as `next_law(...).portfolio(weights)`, without building a joint law.
            memory, weight = fit.next_moments(later)
            shock = portfolio_law(fit.shock_law, exposure)
            law = shock.scaled(mean + float(exposure @ memory), weight)
            return Forecast(law, fit.converged)

        if state.plain is None:
            return forecast_of(state.fractional)
        deviation = float(np.sqrt(exposure @ state.correlation @ exposure))
        return {
            "fractional_nts": forecast_of(state.fractional),
            "nts": forecast_of(state.plain),
            "normal": StandardNormal().scaled(mean, deviation),
        }

    def simulate(
        self, state: _State, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """Draws of the assets' next returns under the fractional model, `size` by assets."""
        fit, now = state.fractional, state.margins.updated(history)
        later = now.std_residuals[len(fit.residuals) :]
        return fit.next_law(now.next_mean, now.next_volatility, later).rvs(size, rng)
