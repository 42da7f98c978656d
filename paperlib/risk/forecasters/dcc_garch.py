"""GARCH margins joined by a dynamic correlation, with a choice of innovations."""

import warnings
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy import optimize

from paperlib._support.arrays import FloatArray
from paperlib._support.labels import ByAsset
from paperlib.dependence.dcc import DynamicCorrelation
from paperlib.distributions.base import StandardNormal
from paperlib.distributions.multivariate_normal import matrix_root, split_covariance
from paperlib.distributions.nts.multivariate import feasible_share, fit_skews
from paperlib.distributions.nts.standard import StandardNTS
from paperlib.distributions.nts.subordinator import TemperedStableSubordinator
from paperlib.distributions.pareto_tails import ParetoTails
from paperlib.distributions.student import StandardT
from paperlib.errors import InputError, RepairWarning
from paperlib.risk.forecasters.baselines import _repeat_evenly
from paperlib.risk.forecasters.block import (
    BlockForecaster,
    ForecastBlock,
    Windows,
    margins,
    skewed_laws,
)
from paperlib.risk.forecasters.paths import AssetPaths, Draw
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.panel import GarchPanel

_FAMILIES = ("normal", "t", "nts")
_CHOICES = {
    "innovations": (*_FAMILIES, "empirical", "pareto"),
    "correlation": ("dynamic", "constant"),
}
# Added to a correlation's diagonal before it is inverted, since duplicates make it singular.
_RIDGE = 1e-6


@dataclass(frozen=True, eq=False)
class DccGarchState:
    """One model fitted to one window."""

    margins: GarchPanel
    correlation: DynamicCorrelation
    converged: bool
    """Whether every likelihood reached a maximum."""
    tails: StandardT | StandardNTS | None = None
    """The t or NTS law of the market's residual, whose clock all the assets share."""
    skews: FloatArray | None = None
    """Under NTS innovations, each asset's β."""
    own_skews: FloatArray | None = None
    """Each β as the asset's own residuals estimate it, beside its standard error."""


@dataclass(frozen=True)
class DccGarch(AssetPaths, BlockForecaster):
    """A constant mean and GARCH(1,1) for each asset, joined by Engle's (2002) DCC.

    The margins and the correlation are estimated by normal quasi-likelihood whatever the
    innovations, so two models differ only in what their arguments say. Forecasts carry the
    portfolio's `volatility`. NTS forecasts also carry `skew_kept`, the factor on the assets' skews:
    it is below 1 where they and that period's correlation have no joint law (Krause 2011, 5.15).

    Args:
        innovations: "normal", "t" or "nts" for that multivariate law; "empirical" for the past
            residuals; "pareto" for those with a generalised Pareto tail.
        asymmetric: Whether losses raise an asset's volatility more than gains (GJR).
        correlation: "dynamic" moves every period, between refits too; "constant" is the window's.

    >>> returns = pd.DataFrame(np.random.default_rng(0).standard_t(5, (1000, 2)) / 100)
    >>> model = DccGarch("t")
    >>> forecast = model.forecast(model.fit(returns), returns, [0.5, 0.5])
    >>> print(f"{forecast.law.value_at_risk(0.01):.2f}")
    0.02
    """

    innovations: Literal["normal", "t", "nts", "empirical", "pareto"] = "t"
    asymmetric: bool = True
    correlation: Literal["dynamic", "constant"] = "dynamic"

    shared_fit = True

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(f"{name} is one of {list(choices)}, not {getattr(self, name)!r}.")

    def fit(
        self,
        history: pd.DataFrame,
        weights: ByAsset | None = None,
        previous: DccGarchState | None = None,
        rng: np.random.Generator | None = None,
    ) -> DccGarchState:
        """Estimate the margins, their correlation, then the tails. None depends on `weights`."""
        # Under a t likelihood one stale asset's variance can collapse, and spoil the joint fit.
        model = ArmaGarch(o=1 if self.asymmetric else 0)
        panel = GarchPanel.fit(model, history, previous.margins if previous else None)
        residuals = panel.std_residuals
        correlation = DynamicCorrelation.fit(residuals, dynamic=self.correlation == "dynamic")
        converged = panel.converged and correlation.converged
        if self.innovations not in ("t", "nts"):
            return DccGarchState(panel, correlation, converged)
        signs, market = _market(correlation, residuals)
        tails, found = _fit_t(market) if self.innovations == "t" else _fit_nts(market, previous)
        state = DccGarchState(panel, correlation, converged and found, tails)
        return _with_skews(state, signs, previous) if self.innovations == "nts" else state

    def forecast_block(
        self, state: DccGarchState, windows: Windows, weights: FloatArray
    ) -> ForecastBlock:
        """The law of the portfolio's return in each period; nothing is simulated."""
        mean, volatility, now = windows.once(margins, state.margins)
        exposures, residuals = weights * volatility, now.std_residuals
        deviation = _deviations(state.correlation, residuals, exposures)
        extras = {"volatility": deviation}
        block = ForecastBlock(StandardNormal(), mean @ weights, deviation, extras=extras)
        exposures /= deviation[:, None]

        if isinstance(state.tails, StandardNTS) and state.skews is not None:
            kept = windows.once(_skews_kept, state)
            betas = kept * np.sum(exposures * state.skews, axis=1)
            laws = skewed_laws(state.tails, betas, len(weights))
            return replace(block, laws=laws, extras=extras | {"skew_kept": kept})
        if state.tails is not None:
            return replace(block, laws=state.tails)
        if self.innovations == "normal":
            return block
        if self.innovations == "pareto":
            past = _portfolio_residuals(state.correlation, state.margins, weights)
            return replace(block, laws=ParetoTails(past))
        if self.correlation == "dynamic":
            past = _portfolio_residuals(state.correlation, now, weights)
            return replace(block, laws=windows.latest(past, windows.lengths))
        pasts = zip(windows.latest(residuals, windows.lengths), exposures, strict=True)
        return replace(block, laws=[past @ held for past, held in pasts])

    def simulate(
        self, state: DccGarchState, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """Draws of the assets' next returns, `size` by assets.

        With "empirical" or "pareto" innovations they are the past periods, repeated evenly and
        mapped linearly from the window's correlation to the next. A Pareto tail belongs to one
        portfolio, so these draws lack it.
        """
        mean, volatility, now = margins(state.margins, Windows(history))
        if self.innovations in _FAMILIES:
            return mean + volatility * _sampler(state, now, rng)(size)
        return _repeat_evenly(mean + volatility * _scenarios(state, now, len(history)), size, rng)

    def _draw(
        self, state: DccGarchState, windows: Windows, weights: FloatArray, rng: np.random.Generator
    ) -> tuple[GarchPanel, Draw]:
        _, volatility, now = windows.once(margins, state.margins)
        block = self.forecast_block(state, windows, weights)
        if self.innovations in _FAMILIES:
            return now, _sampler(state, now, rng)

        # Each past period is moved along the portfolio's direction, until the portfolio's residual
        # is the one of the same rank under the forecast's law. One period then gives that law.
        law = replace(block, location=0.0, scale=1.0).law(0)
        exposure = weights * volatility[0] / np.asarray(block.scale)
        direction = next(state.correlation.correlations(now.std_residuals)) @ exposure
        rows = _scenarios(state, now, len(windows.returns))
        rows = rows[np.argsort(rows @ exposure)]
        rows -= np.outer(rows @ exposure, direction)

        def draw(count: int) -> FloatArray:
            ranks = rng.random(count)
            return rows[(ranks * len(rows)).astype(int)] + np.outer(law.ppf(ranks), direction)

        return now, draw


def _deviations(
    correlation: DynamicCorrelation, residuals: FloatArray, exposures: FloatArray
) -> FloatArray:
    """The portfolio's deviation in the latest periods; 0 if only rounding is left of a hedge."""
    variances = correlation.variances(residuals, exposures)
    return np.sqrt(np.where(variances > 1e-13 * np.sum(exposures**2, axis=1), variances, 0))


def _standardised(
    correlation: DynamicCorrelation, residuals: FloatArray, exposures: FloatArray
) -> FloatArray:
    """Each period's residual of a portfolio, over the deviation that was forecast for it."""
    deviations = _deviations(correlation, residuals[:-1], exposures)
    return np.sum(exposures * residuals, axis=1) / np.where(deviations > 0, deviations, np.inf)


def _portfolio_residuals(
    correlation: DynamicCorrelation, panel: GarchPanel, weights: FloatArray
) -> FloatArray:
    return _standardised(correlation, panel.std_residuals, weights * panel.volatility)


def _market(
    correlation: DynamicCorrelation, residuals: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Signs, and the standardised sum of the residuals. One that opposes the rest enters short."""
    leading = np.linalg.eigh(correlation.target)[1][:, -1]
    signs = np.where(leading < 0, -1.0, 1.0)
    signs *= signs[0] if signs.sum() == 0 else np.sign(signs.sum())
    market = _standardised(correlation, residuals, np.tile(signs, (len(residuals), 1)))
    return signs, (market - market.mean()) / market.std()


def _fit_t(market: FloatArray) -> tuple[StandardT, bool]:
    """The estimate of `StandardT.fit` in a fifth of its time, and whether it has a variance."""
    best = optimize.minimize_scalar(
        lambda inverse: -StandardT(1 / inverse).logpdf(market).sum(), bounds=(1 / 500, 1 / 2.01)
    )
    return StandardT(1 / float(best.x)), bool(best.success and best.x < 1 / 2.02)


def _fit_nts(market: FloatArray, previous: DccGarchState | None) -> tuple[StandardNTS, bool]:
    start = previous.tails if previous and isinstance(previous.tails, StandardNTS) else None
    fit = StandardNTS.fit(market, start)
    return fit.law, fit.converged


def _with_skews(
    state: DccGarchState, signs: FloatArray, previous: DccGarchState | None
) -> DccGarchState:
    """Each asset's own β (Krause 2011, 5.3.4), moved with the others to give the market its β.

    Single stocks lean to gains while their sum leans to losses, which their own βs would miss.
    """
    assert isinstance(state.tails, StandardNTS)
    law, residuals = state.tails, state.margins.std_residuals
    if len(signs) == 1:
        return replace(state, skews=np.array([law.beta]))
    start = previous.own_skews if previous else None
    own, found = fit_skews(residuals, state.margins.assets, law, start)
    loadings = split_covariance(state.correlation.target)[1] @ signs
    deviation = np.sqrt(signs @ loadings)
    skews = own[:, 0] + loadings / deviation * (law.beta - signs @ own[:, 0] / deviation)
    state = replace(state, skews=skews, own_skews=own, converged=state.converged and found)
    _next_skews(state, next(state.correlation.correlations(residuals)))  # for its warning
    return state


def _kept(state: DccGarchState, correlation: FloatArray) -> float:
    assert isinstance(state.tails, StandardNTS) and state.skews is not None
    ridged = correlation + _RIDGE * np.eye(len(correlation))
    return feasible_share(state.tails.subordinator_variance, state.skews, ridged)


def _skews_kept(state: DccGarchState, windows: Windows) -> FloatArray:
    """For each period, the factor on the skews that lets them join its correlation."""
    residuals = windows.once(margins, state.margins).panel.std_residuals
    periods = windows.periods if state.correlation.a else 1
    kept = [_kept(state, one) for one in state.correlation.correlations(residuals, periods)]
    return np.resize(kept, windows.periods)


def _next_skews(state: DccGarchState, correlation: FloatArray) -> FloatArray:
    """The skews that can join this correlation, with a warning if they had to shrink."""
    assert state.skews is not None
    if (kept := _kept(state, correlation)) < 1:
        warnings.warn(
            "The NTS skews and the next period's correlation have no joint law, so the skews were "
            f"shrunk by {1 - kept:.0%}.",
            RepairWarning,
            stacklevel=3,
        )
    return kept * state.skews


def _sampler(state: DccGarchState, now: GarchPanel, rng: np.random.Generator) -> Draw:
    """Draws of the next innovations, β (T - 1) + √T V for a normal V and a clock T of mean 1."""
    (covariance,) = state.correlation.correlations(now.std_residuals)
    law, beta = state.tails, np.zeros(len(covariance))
    if isinstance(law, StandardNTS):
        beta = _next_skews(state, covariance)
        covariance = covariance - law.subordinator_variance * np.outer(beta, beta)
    root = matrix_root(covariance)

    def draw(count: int) -> FloatArray:
        # Assets by draws, which is how the paths read them.
        noise = root @ rng.standard_normal((len(root), count))
        if isinstance(law, StandardT):
            noise *= np.sqrt((law.nu - 2) / rng.chisquare(law.nu, count))
        elif isinstance(law, StandardNTS):
            time = TemperedStableSubordinator(law.alpha, law.theta).rvs(count, rng)
            noise *= np.sqrt(time)
            noise += np.outer(beta, time - 1)
        return noise.T

    return draw


def _scenarios(state: DccGarchState, now: GarchPanel, periods: int) -> FloatArray:
    """The latest residuals, mapped from their own correlation to the next period's."""
    rows = now.std_residuals[-periods:]
    if state.correlation.a == 0:
        return rows
    (correlation,) = state.correlation.correlations(now.std_residuals)
    whitening = np.linalg.pinv(matrix_root(rows.T @ rows / len(rows)), 1e-6, hermitian=True)
    return rows @ (whitening @ matrix_root(correlation))
