"""ARMA-GARCH with fractional NTS innovations, as a forecaster (Kim 2015, section 6)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib.distributions.base import StandardNormal
from paperlib.risk.forecasters.block import (
    BlockForecaster,
    ForecastBlock,
    Windows,
    margins,
    standard_portfolios,
)
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.panel import GarchPanel
from paperlib.timeseries.long_memory.fractional_nts_fit import (
    FractionalNTSFit,
    Kernel,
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

    def memories(self, windows: Windows) -> list[tuple[FloatArray, FloatArray]]:
        """`next_moments` in each period, of the fractional fit and of the plain one."""
        residuals = windows.once(margins, self.margins).panel.std_residuals
        pasts = windows.latest(residuals[len(self.fractional.residuals) :], len(residuals))
        fits = [fit for fit in (self.fractional, self.plain) if fit is not None]
        moments = [zip(*map(fit.next_moments, pasts), strict=True) for fit in fits]
        return [(np.array(memory), np.array(weight)) for memory, weight in moments]


@dataclass(frozen=True)
class FractionalNTSForecaster(BlockForecaster):
    """A normal ARMA-GARCH fit per asset, and one fractional NTS process behind the residuals.

    The settings `hurst`, `first_octave`, `tails` and `kernel` are those of `fit_fractional_nts`.
    The tails are pooled by default, since the paper's mean of thetas makes a large panel nearly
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
    kernel: Kernel = "averaged"

    shared_fit = True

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
            kernel=self.kernel,
            start=previous.fractional if previous else None,
        )
        plain = None
        if self.rivals:
            plain = fit_fractional_nts(residuals, 0.5, tails=self.tails, start=fractional)
        return _State(margins, fractional, plain, np.atleast_2d(np.corrcoef(residuals.T)))

    def forecast_block(
        self, state: _State, windows: Windows, weights: FloatArray
    ) -> ForecastBlock | dict[str, ForecastBlock]:
        """The law of the portfolio's return in each period (equations 19 and 20)."""
        means, volatility, _ = windows.once(margins, state.margins)
        mean, exposure = means @ weights, weights * volatility

        def block(fit: FractionalNTSFit, memory: FloatArray, weight: FloatArray) -> ForecastBlock:
            laws, deviation = standard_portfolios(fit.shock_law, exposure)
            location = mean + np.sum(exposure * memory, axis=1)
            return ForecastBlock(laws, location, weight * deviation, fit.converged)

        memories = windows.once(_State.memories, state)
        if state.plain is None:
            return block(state.fractional, *memories[0])
        deviation = np.sqrt(np.sum((exposure @ state.correlation) * exposure, axis=1))
        return {
            "fractional_nts": block(state.fractional, *memories[0]),
            "nts": block(state.plain, *memories[1]),
            "normal": ForecastBlock(StandardNormal(), mean, deviation),
        }

    def simulate(
        self, state: _State, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """Draws of the assets' next returns under the fractional model, `size` by assets."""
        fit, now = state.fractional, margins(state.margins, Windows(history)).panel
        later = now.std_residuals[len(fit.residuals) :]
        return fit.next_law(now.next_mean, now.next_volatility, later).rvs(size, rng)
