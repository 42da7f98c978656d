"""ARMA-GARCH margins joined by normal or NTS innovations (Krause 2011, 6.2.2 and 6.3.1)."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray, as_panel
from paperlib._support.labels import ByAsset, as_weights
from paperlib.distributions.base import Law
from paperlib.distributions.multivariate_normal import MultivariateNormal, recent_correlation
from paperlib.distributions.nts.multivariate import MultivariateNTS, MultivariateNTSFit
from paperlib.errors import InputError
from paperlib.risk.forecasters.block import (
    BlockForecaster,
    ForecastBlock,
    Windows,
    margins,
    standard_portfolios,
)
from paperlib.risk.forecasters.paths import AssetPaths, Draw
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.panel import GarchPanel

Joint = MultivariateNormal | MultivariateNTS

# Residuals outside this range of deviations cannot stand for innovations of variance 1.
_USABLE_SPREAD = (0.05, 20.0)


@dataclass(frozen=True, eq=False)
class JointGarchState:
    """One model fitted to one window."""

    margins: GarchPanel
    innovations: Joint
    """The joint law of the innovations, each with mean 0 and variance 1."""
    long_run: Joint | None = None
    """The same law with the correlation of the whole window, if that was asked for."""
    nts_fit: MultivariateNTSFit | None = None

    @property
    def converged(self) -> bool:
        """Whether every likelihood reached a maximum."""
        return self.margins.converged and (self.nts_fit is None or self.nts_fit.converged)

    def portfolio(self, weights: ByAsset, *, long_run: bool = False) -> Law:
        """The law of the portfolio's return in the period after the window."""
        innovations = self.long_run if long_run else self.innovations
        if innovations is None:
            raise InputError("The long-run correlation is estimated only by a model with `names`.")
        assets = self.margins.assets
        holdings = as_weights(weights, tuple(assets), len(assets))
        return _portfolio(innovations, *self.margins.moments(1), holdings).law(0)


def _portfolio(
    innovations: Joint, mean: FloatArray, volatility: FloatArray, weights: FloatArray
) -> ForecastBlock:
    laws, deviation = standard_portfolios(innovations, weights * volatility)
    return ForecastBlock(laws, mean @ weights, deviation, extras={"volatility": deviation})


@dataclass(frozen=True)
class _JointGarch(AssetPaths, BlockForecaster):
    """The steps that both models share."""

    ar: int = 1
    ma: int = 1
    correlation_window: int | None = 250
    names: tuple[str, str] | None = None

    shared_fit = True

    def __post_init__(self) -> None:
        if self.correlation_window is not None and self.correlation_window < 3:
            raise InputError(
                f"correlation_window needs at least 3 periods; got {self.correlation_window}."
            )

    @property
    @abstractmethod
    def margin(self) -> ArmaGarch:
        """The model of each asset."""

    @abstractmethod
    def _join(
        self, margins: GarchPanel, residuals: pd.DataFrame, previous: JointGarchState | None
    ) -> JointGarchState:
        """Estimate the joint law of the residuals."""

    def _recent(self, assets: int) -> int | None:
        return self.correlation_window and max(self.correlation_window, 2 * assets)

    def fit(
        self,
        history: pd.DataFrame,
        weights: FloatArray | None = None,
        previous: JointGarchState | None = None,
        rng: np.random.Generator | None = None,
    ) -> JointGarchState:
        """Estimate the margins, then the law of their residuals. Neither depends on `weights`."""
        as_panel(history, self.margin.min_observations, f"a joint {self.margin} model")
        margins = GarchPanel.fit(self.margin, history, previous.margins if previous else None)
        residuals = pd.DataFrame(margins.std_residuals, columns=history.columns, copy=False)
        return self._join(margins, residuals, previous)

    def forecast_block(
        self, state: JointGarchState, windows: Windows, weights: FloatArray
    ) -> ForecastBlock | dict[str, ForecastBlock]:
        """The exact law of the portfolio's return in each period; nothing is simulated."""
        mean, volatility, _ = windows.once(margins, state.margins)
        usual = _portfolio(state.innovations, mean, volatility, weights)
        if self.names is None or state.long_run is None:
            return usual
        long_run = _portfolio(state.long_run, mean, volatility, weights)
        return dict(zip(self.names, (usual, long_run), strict=True))

    def simulate(
        self, state: JointGarchState, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """Draws of the assets' next returns, `size` by assets."""
        mean, volatility, _ = margins(state.margins, Windows(history))
        return mean + volatility * state.innovations.rvs(size, rng)

    def _draw(
        self,
        state: JointGarchState,
        windows: Windows,
        weights: FloatArray,
        rng: np.random.Generator,
    ) -> tuple[GarchPanel, Draw]:
        return margins(state.margins, windows).panel, partial(state.innovations.rvs, rng=rng)


@dataclass(frozen=True)
class NormalGarch(_JointGarch):
    """ARMA(ar, ma)-GARCH(1,1) for each asset, with jointly normal innovations.

    Args:
        correlation_window: The innovations' correlation comes from this many latest periods, but
            from at least two per asset; None takes the whole window. It is renewed at each refit.
        names: Two names, to get two forecasts from each fit: the usual one, and one with the
            correlation of the whole window.
    """

    @property
    def margin(self) -> ArmaGarch:
        return ArmaGarch(self.ar, self.ma)

    def _join(
        self, margins: GarchPanel, residuals: pd.DataFrame, previous: JointGarchState | None
    ) -> JointGarchState:
        assets = residuals.shape[1]

        def law(window: int | None) -> MultivariateNormal:
            return MultivariateNormal(np.zeros(assets), recent_correlation(residuals, window))

        return JointGarchState(
            margins, law(self._recent(assets)), law(None) if self.names else None
        )


@dataclass(frozen=True)
class NTSGarch(_JointGarch):
    """ARMA(ar, ma)-GARCH(1,1) for each asset, with multivariate NTS innovations.

    The margins are estimated under Student's t, and the NTS law on their residuals by the four
    steps of `MultivariateNTS.fit`. The arguments are those of `NormalGarch`.

    >>> returns = pd.DataFrame(np.random.default_rng(0).standard_t(5, (1000, 2)) / 100)
    >>> law = NTSGarch().fit(returns).portfolio([0.5, 0.5])
    >>> print(f"{law.value_at_risk(0.01):.2f}")
    0.02
    """

    @property
    def margin(self) -> ArmaGarch:
        return ArmaGarch(self.ar, self.ma, innovations="t")

    def _join(
        self, margins: GarchPanel, residuals: pd.DataFrame, previous: JointGarchState | None
    ) -> JointGarchState:
        for asset, spread in zip(margins.assets, margins.std_residuals.std(axis=0), strict=True):
            if not _USABLE_SPREAD[0] < spread < _USABLE_SPREAD[1]:
                raise InputError(
                    f"The GARCH residuals of asset '{asset}' have deviation {spread:.3g} instead "
                    "of about 1. The usual cause is a stale price, with most returns zero. Leave "
                    "the asset out or use longer bars."
                )
        fit = MultivariateNTS.fit(
            residuals,
            correlation_window=self._recent(residuals.shape[1]),
            standardise=False,
            start=previous.nts_fit if previous else None,
        )
        law, long_run = fit.law, None
        if self.names:
            correlation = recent_correlation(residuals, None)
            long_run, _ = MultivariateNTS.from_correlation(
                law.alpha, law.theta, law.beta, correlation
            )
        return JointGarchState(margins, law, long_run, fit)
