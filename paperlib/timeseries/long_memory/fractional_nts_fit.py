"""Fractional NTS innovations estimated from ARMA-GARCH residuals (Kim 2015, sections 5 and 6)."""

import copy
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, as_panel, check_ties
from paperlib._support.fitted import Fitted
from paperlib._support.labels import (
    Assets,
    ByAsset,
    assets_of,
    by_asset,
    by_column,
    dates_of,
    named,
)
from paperlib.distributions.base import LawFit
from paperlib.distributions.nts.least_squares import fit_nts_curve
from paperlib.distributions.nts.multivariate import MultivariateNTS
from paperlib.distributions.nts.standard import StandardNTS
from paperlib.errors import InputError, RepairWarning
from paperlib.timeseries.long_memory.fractional_nts import FractionalNTS
from paperlib.timeseries.long_memory.hurst_estimate import HurstEstimate
from paperlib.timeseries.long_memory.volterra import PrintedFilter, VolterraFilter, VolterraStream
from paperlib.timeseries.long_memory.wavelet import wavelet_hurst_panel

Tails = Literal["mean", "pooled"]
Kernel = Literal["averaged", "printed"]

FILTERS = {"averaged": VolterraFilter, "printed": PrintedFilter}
MINIMUM_SAMPLE = 64
_HURST_RANGE = (0.05, 0.95)


@dataclass(frozen=True, eq=False)
class FractionalNTSFit(Fitted):
    """The result of `fit_fractional_nts`. Laws are for one step, with mean 0 and variance 1."""

    hurst: float
    """The Hurst index H that all assets share."""
    mean_hurst: HurstEstimate | None
    """The mean of the assets' estimates; None if H was given."""
    asset_hursts: tuple[HurstEstimate, ...]
    """Each asset's wavelet estimate; empty if H was given."""
    residuals: FloatArray
    """The sample, steps by assets."""
    shocks: FloatArray
    """The extracted increments of the driving process Z, steps by assets."""
    curve_fits: tuple[LawFit[StandardNTS], ...]
    """The least-squares fits behind alpha and theta: one per asset, or one in all if pooled."""
    shock_law: MultivariateNTS
    """The joint law of one step's shocks."""
    converged: bool
    """Whether every fit of a curve and of a skew converged."""
    _dates: pd.Index | None = None
    kernel: Kernel = "averaged"
    """The weights that link the shocks to the residuals."""

    @property
    def assets(self) -> Assets:
        """The assets' names, in the order of every array; None if the residuals had none."""
        return self.shock_law.assets

    @cached_property
    def params(self) -> pd.Series:
        """`hurst`, `alpha` and `theta`; each asset's `beta`; each pair's Brownian `rho`."""
        law = self.shock_law
        shared = pd.Series({"hurst": self.hurst, "alpha": law.alpha, "theta": law.theta})
        skews = named("beta", law.beta, law.assets)
        return pd.concat([shared, skews, named("rho", law.correlation, law.assets)])

    @cached_property
    def std_errors(self) -> pd.Series:
        """That of an estimated H. The least squares that the others rest on give none."""
        error = self.mean_hurst.std_error if self.mean_hurst else np.nan
        return pd.Series({"hurst": error}).reindex(self.params.index)

    def to_frame(self) -> pd.DataFrame:
        """The `shocks`, with the dates and the column names of the residuals."""
        return pd.DataFrame(self.shocks, self._dates, self.assets and list(self.assets), copy=True)

    def process(self, dt: float = 1.0) -> FractionalNTS:
        """The fitted process, with time counted so that a step lasts `dt`.

        One standardised step is stdNTS(alpha, theta dt, beta sqrt(dt)); dt = 1/390 gives theta and
        beta per day of one-minute returns.
        """
        if not 0 < dt < np.inf:
            raise InputError(f"dt must be positive and finite; got {dt}.")
        law = self.shock_law
        beta = pd.Series(law.beta / np.sqrt(dt), self.assets and list(self.assets))
        return FractionalNTS(self.hurst, law.alpha, law.theta / dt, beta, law.correlation)

    def next_moments(self, later: ArrayLike | None = None) -> tuple[FloatArray, float]:
        """The next innovations are `memory + weight * shock`: each asset's memory, and the weight.

        `later` holds the residuals observed since the fit, steps by assets.
        """
        return self._tracker.ahead(by_column(later, self.assets, "later"))

    def next_law(
        self, mean: ByAsset = 0.0, volatility: ByAsset = 1.0, later: ArrayLike | None = None
    ) -> MultivariateNTS:
        """The joint law of the next returns, `mean + volatility * innovation` (equations 16-18).

        `mean` and `volatility` are the ARMA-GARCH forecasts. Past shocks move the mean, and only
        the newest one is random, so the law's `portfolio(weights)` has the VaR and AVaR of
        equations 19 and 20.
        """
        memory, weight = self.next_moments(later)
        scale = by_asset(volatility, self.assets, len(memory), "volatility")
        location = by_asset(mean, self.assets, len(memory), "mean") + scale * memory
        return self.shock_law.scaled(location, scale * weight)

    @cached_property
    def _tracker(self) -> "_Tracker":
        return _Tracker(FILTERS[self.kernel](self.hurst), self.residuals)


def fit_fractional_nts(
    residuals: ArrayLike,
    hurst: float | None = None,
    *,
    first_octave: int | None = None,
    tails: Tails = "mean",
    kernel: Kernel = "averaged",
    start: FractionalNTSFit | None = None,
) -> FractionalNTSFit:
    """Section 5's estimator from step 3 on, for standardised residuals, steps by assets.

    H is the mean of the assets' wavelet estimates from `first_octave` (by default 3, or less on a
    short sample), unless `hurst` is given; 1/2 gives the plain NTS model. The driving shocks are
    extracted (step 3), alpha and theta fitted by least squares and each beta by maximum likelihood
    (step 4), and the Brownian correlation solved from equation 4 (step 5).

    The paper averages the assets' alphas and thetas (`tails="mean"`). One nearly normal asset then
    has a huge theta and thins the tails of all; "pooled" makes one fit to all the shocks instead.
    `kernel="printed"` takes the weights of equation 15, which overstate the variance for H above
    1/2, in place of their averages over each step. `start` is an earlier fit to the same assets.

    An ARMA filter fitted first can absorb most of any long memory, which pulls H towards 1/2.

    >>> noise = FractionalNTS(0.6, 1.2, 0.8, [0.1, -0.3]).innovations(4000, rng=0)
    >>> fit = fit_fractional_nts(noise)
    >>> round(fit.hurst, 1), fit.converged
    (0.6, True)
    >>> law = fit.next_law(volatility=[0.01, 0.02]).portfolio([0.5, 0.5])
    >>> print(f"{law.value_at_risk(0.01):.2f}")
    0.03
    """
    if tails not in ("mean", "pooled"):
        raise InputError(f"tails is 'mean' or 'pooled'; got {tails!r}.")
    if kernel not in FILTERS:
        raise InputError(f"kernel is 'averaged' or 'printed'; got {kernel!r}.")
    panel = as_panel(residuals, MINIMUM_SAMPLE, "a fractional NTS fit").copy()
    assets = assets_of(residuals)
    for name, column in zip(assets or range(1, panel.shape[1] + 1), panel.T, strict=True):
        check_ties(column, f"the fractional NTS fit of '{name}'")  # the shocks would hide them
    if start is not None and start.shocks.shape[1] != panel.shape[1]:
        raise InputError(
            f"start was fitted to {start.shocks.shape[1]} assets, not {panel.shape[1]}."
        )

    estimates: tuple[HurstEstimate, ...] = ()
    overall = None
    if hurst is None:
        octave = default_first_octave(len(panel)) if first_octave is None else first_octave
        estimates, overall = wavelet_hurst_panel(panel, octave)
        hurst = _feasible(overall.hurst)
    memory = FILTERS[kernel](hurst)
    shocks = memory.invert(panel) * np.sqrt(memory.noise_variance)

    samples = list(shocks.T) if tails == "mean" else [shocks.ravel()]
    warm = start.curve_fits if start and len(start.curve_fits) == len(samples) else ()
    curves = tuple(fit_nts_curve(x, warm[n].law if warm else None) for n, x in enumerate(samples))
    alpha = float(np.mean([curve.law.alpha for curve in curves]))
    theta = float(np.mean([curve.law.theta for curve in curves]))
    skews = [StandardNTS.fit(x, alpha=alpha, theta=theta) for x in shocks.T]

    beta = [skew.law.beta for skew in skews]
    correlation = np.corrcoef(shocks.T)
    law, _ = MultivariateNTS.from_correlation(alpha, theta, beta, correlation, assets=assets)
    converged = all(fit.converged for fit in (*curves, *skews))
    return FractionalNTSFit(
        hurst,
        overall,
        estimates,
        panel,
        shocks,
        curves,
        law,
        converged,
        dates_of(residuals),
        kernel,
    )


def default_first_octave(steps: int) -> int:
    """3, which skips the scales that short memory distorts most; less below 1,024 steps."""
    return int(np.clip(np.log2(steps) - 7, 1, 3))


def _feasible(hurst: float) -> float:
    moved = float(np.clip(hurst, *_HURST_RANGE))
    if moved != hurst:
        warnings.warn(
            f"The estimate of H, {hurst:.2f}, was moved to {moved}. The residuals may not be "
            "stationary.",
            RepairWarning,
            stacklevel=3,
        )
    return moved


class _Tracker:
    """Carries the extraction on through later residuals, reusing the work of the last call."""

    def __init__(self, memory: VolterraFilter, residuals: FloatArray) -> None:
        self._scale = np.sqrt(memory.noise_variance)
        self._at_fit = VolterraStream(memory, residuals.shape[1])
        self._at_fit.advance(residuals, inverse=True)
        self._stream, self._seen = copy.deepcopy(self._at_fit), residuals[:0]

    def ahead(self, later: ArrayLike | None) -> tuple[FloatArray, float]:
        rows = self._seen[:0] if later is None else np.array(later, dtype=float, order="C")
        if rows.shape[1:] != self._seen.shape[1:] or not np.isfinite(rows).all():
            raise InputError(
                f"The later residuals must be finite, in steps by {self._seen.shape[1]} assets."
            )
        if not np.array_equal(rows[: len(self._seen)], self._seen):
            self._stream, self._seen = copy.deepcopy(self._at_fit), rows[:0]
        self._stream.advance(rows[len(self._seen) :], inverse=True)
        self._seen = rows
        memory, weight = self._stream.ahead()
        return memory, weight / self._scale
