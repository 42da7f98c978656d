"""ARMA-GARCH with the NTS copula and free margins (Krause 2011, section 7.2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib.dependence.base import CopulaFit
from paperlib.dependence.empirical import pseudo_observations
from paperlib.dependence.nts import NTSCopula
from paperlib.errors import InputError
from paperlib.risk.forecasters.block import BlockForecaster, ForecastBlock, Windows, margins
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.panel import GarchPanel


@dataclass(frozen=True, eq=False)
class _Fit:
    panel: GarchPanel
    dependence: CopulaFit[NTSCopula]
    innovations: FloatArray
    """Draws that serve every period until the next fit."""

    @property
    def converged(self) -> bool:
        return self.panel.converged and self.dependence.converged


@dataclass(frozen=True)
class NTSCopulaGarch(BlockForecaster):
    """ARMA(1,1)-GARCH(1,1) per asset, each with its residuals' own empirical law as its margin.

    The NTS copula joins the margins. It is fitted to the ranks of the latest `dependence_window`
    residuals (None: all), or of three per asset if that is more; 250 is the span from which the
    thesis takes its correlations. VaR and AVaR come from `scenarios` quasi-random draws.
    """

    dependence_window: int | None = 250
    scenarios: int = 8192

    shared_fit = True

    def __post_init__(self) -> None:
        if self.scenarios < 1 or (self.dependence_window or 1) < 1:
            raise InputError("`scenarios` and `dependence_window` must be positive counts.")

    def fit(
        self,
        history: pd.DataFrame,
        weights: FloatArray,
        previous: _Fit | None,
        rng: np.random.Generator,
    ) -> _Fit:
        """The margins by Student t likelihood, then the copula."""
        model = ArmaGarch(ar=1, ma=1, innovations="t")
        panel = GarchPanel.fit(model, history, previous.panel if previous else None)
        span = max(self.dependence_window or len(history), 3 * history.shape[1])
        ranks = pseudo_observations(pd.DataFrame(panel.std_residuals[-span:], columns=panel.assets))
        dependence = NTSCopula.fit(ranks, previous.dependence.copula if previous else None)
        return _Fit(panel, dependence, _innovations(panel, dependence.copula, self.scenarios, rng))

    def forecast_block(self, state: _Fit, windows: Windows, weights: FloatArray) -> ForecastBlock:
        """The empirical law of the portfolio over the fit's draws, in each period."""
        mean, volatility, _ = windows.once(margins, state.panel)
        return ForecastBlock((weights * volatility) @ state.innovations.T, mean @ weights)

    def simulate(
        self, state: _Fit, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """Fresh draws of the assets' next returns."""
        mean, volatility, _ = margins(state.panel, Windows(history))
        return mean + volatility * _innovations(state.panel, state.dependence.copula, size, rng)


def _innovations(
    panel: GarchPanel, copula: NTSCopula, size: int, rng: np.random.Generator
) -> FloatArray:
    ordered = np.sort(panel.std_residuals, axis=0)
    ranks = (copula.quasi_random(size, rng) * len(ordered)).astype(np.intp)
    return np.take_along_axis(ordered, np.minimum(ranks, len(ordered) - 1), axis=0)
