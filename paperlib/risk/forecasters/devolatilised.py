"""The single-scale and multi-scale VaR models of Yang et al. 2016 (equation 4.1).

Each models the portfolio's own return as sigma times a devolatilised return. The law of the latter,
normal or NIG, is estimated again every period on the latest `law_window` of them, which is the
time-varying quantile of section 4.2. A forecast carries the extras `sigma` and `volatility`, the
standard deviation of the predictive law.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib.distributions.base import Law, StandardNormal
from paperlib.distributions.nig import fit_nig
from paperlib.errors import InputError
from paperlib.risk.forecasters.block import BlockForecaster, ForecastBlock, Windows, margins
from paperlib.risk.forecasters.protocol import Forecast, portfolio_of, weights_of
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.panel import GarchPanel
from paperlib.timeseries.multiscale.model import SHORTEST_SPAN, MultiScaleFit, MultiScaleGarch

SHORTEST_LAW_WINDOW = 50


@dataclass(frozen=True)
class _InnovationLaw:
    """A law of devolatilised returns."""

    law: Law
    deviation: float = 1.0
    converged: bool = True

    def forecast(self, sigma: float) -> Forecast:
        extras = {"sigma": sigma, "volatility": sigma * self.deviation}
        return Forecast(self.law.scaled(0.0, sigma), self.converged, extras)


@dataclass(frozen=True)
class _Devolatilised:
    """The settings that all of these models share."""

    innovations: Literal["normal", "nig"] = "nig"
    law_window: int = 500
    moving: bool = True

    def __post_init__(self) -> None:
        if self.innovations not in ("normal", "nig"):
            raise InputError(f"innovations is 'normal' or 'nig', not {self.innovations!r}.")
        if self.law_window < SHORTEST_LAW_WINDOW:
            raise InputError(
                f"law_window must be at least {SHORTEST_LAW_WINDOW}; got {self.law_window}."
            )

    def _fit_law(self, devolatilised: FloatArray) -> _InnovationLaw:
        if self.innovations == "normal":
            mean, deviation = float(devolatilised.mean()), float(devolatilised.std())
            return _InnovationLaw(StandardNormal().scaled(mean, deviation), deviation)
        fit = fit_nig(devolatilised)
        return _InnovationLaw(fit.law, fit.law.scale, fit.converged)


@dataclass(frozen=True)
class SingleScaleForecaster(_Devolatilised, BlockForecaster):
    """A zero-mean GARCH(1,1) of the portfolio's return: the paper's NIG-GAR and Nor-GAR.

    Without `moving`, the law stays the one that was estimated jointly with the GARCH model.
    """

    def fit(
        self, history: pd.DataFrame, weights: FloatArray, previous: Any, rng: np.random.Generator
    ) -> GarchPanel:
        garch = ArmaGarch(innovations=self.innovations, constant=False)
        return GarchPanel.fit(garch, portfolio_of(history, weights), previous)

    def forecast_block(
        self, state: GarchPanel, windows: Windows, weights: FloatArray
    ) -> ForecastBlock:
        """Each period's sigma times the law of the devolatilised returns before it."""
        sigma, now = portfolio_sigma(state, windows, weights)
        if not self.moving:
            extras = {"sigma": sigma, "volatility": sigma}
            return ForecastBlock(state.fits[0].law, 0.0, sigma, extras=extras)
        fits = [self._fit_law(z) for z in windows.latest(now.std_residuals[:, 0], self.law_window)]
        extras = {"sigma": sigma, "volatility": sigma * [fit.deviation for fit in fits]}
        laws, converged = [fit.law for fit in fits], [fit.converged for fit in fits]
        return ForecastBlock(laws, 0.0, sigma, converged, extras)


def portfolio_sigma(
    state: GarchPanel, windows: Windows, weights: FloatArray
) -> tuple[FloatArray, GarchPanel]:
    """Each period's sigma from a fit to the portfolio's return, and that fit carried forward."""
    own = Windows(portfolio_of(windows.returns, weights), windows.periods, windows.length)
    _, volatility, now = margins(state, own)
    return volatility[:, 0], now


@dataclass
class _MultiScaleState:
    fit: MultiScaleFit
    weights: FloatArray
    sigmas: dict[Any, float] = field(default_factory=dict)
    """Forecasts already made, by the time of the last return that each could see."""
    law: _InnovationLaw | None = None

    @property
    def converged(self) -> bool:
        return self.fit.converged


@dataclass(frozen=True)
class MultiScaleForecaster(_Devolatilised):
    """The paper's NIG-MSA and Nor-MSA, decomposing for each forecast only what was known then.

    `span` limits a decomposition to the latest returns; None takes the whole history. The law
    window is at most half of the history. Without `moving`, the law changes only with a refit.

    With `calibration="real_time"` each past return is divided by the forecast made for it, from a
    decomposition that ended the period before. `"in_sample"` takes all past volatilities from the
    latest decomposition. That uses no future either, but those volatilities knew their own returns,
    so the fitted tails are too thin.

    >>> from paperlib.risk import forecast_next
    >>> returns = pd.Series(np.random.default_rng(0).standard_t(5, 400) / 100)
    >>> forecast_next(returns, {"nig_msa": MultiScaleForecaster()}, levels=0.01)["status"].item()
    'ok'
    """

    span: int | None = None
    combine: Literal["average", "root_sum"] = "average"
    calibration: Literal["real_time", "in_sample"] = "real_time"

    def __post_init__(self) -> None:
        super().__post_init__()
        MultiScaleGarch(self.innovations, self.combine)
        if self.span is not None and self.span < SHORTEST_SPAN:
            raise InputError(f"span must be at least {SHORTEST_SPAN}, or None; got {self.span}.")
        if self.calibration not in ("real_time", "in_sample"):
            raise InputError(
                f"calibration is 'real_time' or 'in_sample', not {self.calibration!r}."
            )

    def fit(
        self, history: pd.DataFrame, weights: FloatArray, previous: Any, rng: np.random.Generator
    ) -> _MultiScaleState:
        weights = weights_of(history, weights)
        returns = _portfolio(history, weights)
        fit = MultiScaleGarch(self.innovations, self.combine).fit(returns)
        state = _MultiScaleState(fit, weights)
        if previous is not None and np.array_equal(previous.weights, weights):
            state.sigmas = dict(previous.sigmas)
        state.law = self._calibrate(state, returns)[0]
        return state

    def forecast(
        self,
        state: _MultiScaleState,
        history: pd.DataFrame,
        weights: FloatArray,
        rng: np.random.Generator,
    ) -> Forecast:
        returns = _portfolio(history, weights)
        if self.moving or state.law is None:
            law, sigma = self._calibrate(state, returns)
            return law.forecast(sigma)
        return state.law.forecast(float(self._sigmas(state, returns, 0)[-1]))

    def _calibrate(
        self, state: _MultiScaleState, returns: pd.Series
    ) -> tuple[_InnovationLaw, float]:
        count = min(self.law_window, len(returns) // 2)
        sigmas = self._sigmas(state, returns, count)
        return self._fit_law(returns.to_numpy()[-count:] / sigmas[:-1]), float(sigmas[-1])

    def _sigmas(self, state: _MultiScaleState, returns: pd.Series, count: int) -> FloatArray:
        """Sigma of each of the last `count` returns, and of the next."""
        fit, values, size = state.fit, returns.to_numpy(), len(returns)
        if self.calibration == "in_sample":
            window = values[-max(self.span or size, count) :]
            known = fit.lookahead_volatility(window)[-count:] if count else np.empty(0)
            return fit.scale * np.r_[known, fit.real_time_volatility(values, [size], self.span)]
        origins = _stamps(returns)[size - count - 1 :].tolist()
        new = {t: size - count + k for k, t in enumerate(origins) if t not in state.sigmas}
        forecasts = fit.scale * fit.real_time_volatility(values, new.values(), self.span)
        state.sigmas.update(zip(new, forecasts.tolist(), strict=True))
        return np.array([state.sigmas[origin] for origin in origins])


def _stamps(returns: pd.Series) -> np.ndarray:
    """The times, as keys. Dates become integers, which are many times quicker to list and hash."""
    times = np.asarray(returns.index.values)
    return times.astype("datetime64[ns]").view(np.int64) if times.dtype.kind == "M" else times


def _portfolio(history: pd.DataFrame, weights: FloatArray) -> pd.Series:
    return pd.Series(
        history.to_numpy() @ weights_of(history, weights), history.index, name="portfolio"
    )
