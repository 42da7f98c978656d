"""Filtered historical simulation on the portfolio's own return, with NIG-GARCH's settings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib.risk.forecasters.block import BlockForecaster, ForecastBlock, Windows
from paperlib.risk.forecasters.devolatilised import SingleScaleForecaster, portfolio_sigma
from paperlib.timeseries.garch.panel import GarchPanel

_NIG_GARCH = SingleScaleForecaster()


@dataclass(frozen=True)
class FilteredPortfolioSimulation(BlockForecaster):
    """NIG-GARCH's volatility times one of its latest 500 residuals, each as likely as another.

    The two models differ only in that NIG-GARCH fits an NIG law to those residuals.
    """

    def fit(
        self,
        history: pd.DataFrame,
        weights: FloatArray,
        previous: GarchPanel | None,
        rng: np.random.Generator,
    ) -> GarchPanel:
        """A zero-mean GARCH(1,1) of the portfolio's return."""
        return _NIG_GARCH.fit(history, weights, previous, rng)

    def forecast_block(
        self, state: GarchPanel, windows: Windows, weights: FloatArray
    ) -> ForecastBlock:
        """The empirical law of the residuals before each period, at its volatility."""
        sigma, now = portfolio_sigma(state, windows, weights)
        residuals = windows.latest(now.std_residuals[:, 0], _NIG_GARCH.law_window)
        return ForecastBlock(residuals, 0.0, sigma)
