"""What ARMA-GARCH gives back: a filtered series, a fit, a forecast and simulated paths."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special

from paperlib._arrays import FloatArray
from paperlib.distributions.base import Law
from paperlib.errors import InputError
from paperlib.timeseries.garch import estimation
from paperlib.timeseries.garch.kernels import simulate_paths
from paperlib.timeseries.garch.likelihood import (
    RESIDUALS,
    RETURNS,
    SQUARES,
    VARIANCES,
    Coefficients,
    Layout,
    continue_filter,
    run_filter,
)

EXPLOSION = 1e4
"""A path has exploded once its volatility is this many times its first."""


@dataclass(frozen=True)
class GarchForecast:
    """Forecasts for each of the next periods, in the unit of the returns."""

    mean: FloatArray
    variance: FloatArray
    """The expected conditional variance of each period."""
    error_variance: FloatArray
    """The variance of each period's return about `mean`, earlier shocks to the mean included."""

    @property
    def volatility(self) -> FloatArray:
        """The square root of `variance`."""
        return np.sqrt(self.variance)


@dataclass(frozen=True)
class GarchPaths:
    """Simulated paths, with time down the first axis. Nothing is clipped or dropped."""

    returns: FloatArray
    volatility: FloatArray

    @property
    def exploded(self) -> NDArray[np.bool_]:
        """For each path, whether it overflowed or its volatility grew 10,000-fold."""
        calm = self.volatility <= EXPLOSION * self.volatility[0]
        return ~np.all(calm & np.isfinite(self.returns), axis=0)


def as_finite(values: ArrayLike, purpose: str) -> FloatArray:
    """One series of finite values, which may be short or constant."""
    series = np.atleast_1d(np.asarray(values, dtype=float))
    if series.ndim != 1:
        raise InputError(f"{purpose} takes one series, not an array of shape {series.shape}.")
    if not np.isfinite(series).all():
        raise InputError(f"{purpose} met missing or infinite returns. Drop them first.")
    return series


def drive(c: Coefficients, history: FloatArray, innovations: ArrayLike) -> GarchPaths:
    """The paths that `innovations` produce after `history`."""
    shocks = np.array(innovations, dtype=float, order="C", ndmin=1)
    if shocks.size == 0 or np.isnan(shocks).any():
        raise InputError("Innovations must be at least one number, with none missing.")
    returns, volatility = simulate_paths(
        shocks.reshape(len(shocks), -1), np.ascontiguousarray(history), *c[:6]
    )
    return GarchPaths(returns.reshape(shocks.shape), volatility.reshape(shocks.shape))


@dataclass(frozen=True, eq=False)
class GarchFilter:
    """Returns run through ARMA-GARCH with known parameters.

    Each array has one value per return; `mean[t]` and `volatility[t]` are the forecasts of return
    t from the returns before it.
    """

    _layout: Layout = field(repr=False)
    _values: FloatArray
    _series: FloatArray = field(repr=False)

    def _row(self, row: int) -> FloatArray:
        view = self._series[row, self._layout.pad :]
        view.flags.writeable = False
        return view

    @cached_property
    def _coefficients(self) -> Coefficients:
        return self._layout.split(self._values)

    @property
    def _history(self) -> FloatArray:
        return self._series[:, -self._layout.pad :]

    @cached_property
    def params(self) -> pd.Series:
        """const, ar1..., ma1..., omega, alpha1..., beta1..., then nu or nig_theta and nig_beta."""
        return pd.Series(self._values, index=self._layout.names, copy=True)

    @property
    def nobs(self) -> int:
        """The number of returns."""
        return self._series.shape[1] - self._layout.pad

    @property
    def mean(self) -> FloatArray:
        """The conditional means."""
        # Not returns less residuals, whose rounding would depend on the return itself.
        c, pad = self._coefficients, self._layout.pad
        mean = np.full(self.nobs, c.const)
        for row, weights in ((RETURNS, c.ar), (RESIDUALS, c.ma)):
            for lag, weight in enumerate(weights, 1):
                mean += weight * self._series[row, pad - lag : -lag]
        return mean

    @property
    def variance(self) -> FloatArray:
        """The conditional variances."""
        return self._row(VARIANCES)

    @property
    def volatility(self) -> FloatArray:
        """The conditional standard deviations."""
        return np.sqrt(self.variance)

    @property
    def residuals(self) -> FloatArray:
        """Returns less their conditional means."""
        return self._row(RESIDUALS)

    @property
    def std_residuals(self) -> FloatArray:
        """Residuals over volatilities: the estimated innovations."""
        return self.residuals / self.volatility

    @property
    def persistence(self) -> float:
        """The sum of the alphas and betas."""
        return float(self._coefficients.alpha.sum() + self._coefficients.beta.sum())

    @cached_property
    def law(self) -> Law:
        """The law of the innovations, with mean 0 and variance 1."""
        return self._layout.family.law(self._coefficients.shape)

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood, in the unit of the returns."""
        family = self._layout.family
        density, _ = family.density(self.std_residuals, family.to_shape(self._coefficients.shape))
        return density - 0.5 * float(np.log(self.variance).sum())

    def extend(self, returns: ArrayLike) -> "GarchFilter":
        """Carry on through later `returns` with the same parameters, never looking ahead.

        The result covers the new returns only, and can be extended in turn.
        """
        later = as_finite(returns, "Extending an ARMA-GARCH filter")
        series = continue_filter(self._history, later, self._coefficients)
        return GarchFilter(self._layout, self._values, series)

    def _refilter(self, returns: ArrayLike) -> "GarchFilter":
        """Other returns, filtered from a start of their own with the same parameters."""
        layout, sample = self._layout, as_finite(returns, "The ARMA-GARCH filter")
        series = run_filter(layout.padded(sample), self._coefficients, layout.pad, len(sample))
        return GarchFilter(layout, self._values, series)

    def _next_moments(self) -> tuple[float, float]:
        """Mean and variance of the next return. A return of zero leaves minus the mean behind."""
        ahead = continue_filter(self._history, np.zeros(1), self._coefficients)[:, -1]
        return -float(ahead[RESIDUALS]), float(ahead[VARIANCES])

    def forecast(self, horizon: int = 1) -> GarchForecast:
        """Mean and variance of each of the next `horizon` returns."""
        if horizon < 1:
            raise InputError(f"The horizon is a number of periods, at least 1; got {horizon}.")
        const, ar, ma, omega, alpha, beta, _ = self._coefficients
        rows = self._history.tolist()

        def lagged(weights: FloatArray, past: list[float]) -> float:
            return sum(w * v for w, v in zip(weights.tolist(), reversed(past), strict=False))

        impulse = [1.0]
        for step in range(horizon):
            rows[RETURNS].append(const + lagged(ar, rows[RETURNS]) + lagged(ma, rows[RESIDUALS]))
            rows[RESIDUALS].append(0.0)
            expected = omega + lagged(alpha, rows[SQUARES]) + lagged(beta, rows[VARIANCES])
            rows[SQUARES].append(expected)
            rows[VARIANCES].append(expected)
            impulse.append(lagged(ar, impulse) + (ma[step] if step < len(ma) else 0.0))
        variance = np.array(rows[VARIANCES][-horizon:])
        error_variance = np.convolve(np.square(impulse), variance)[:horizon]
        return GarchForecast(np.array(rows[RETURNS][-horizon:]), variance, error_variance)

    def next_law(self, innovations: Law | None = None) -> Law:
        """The law of the next return, with the model's own innovations or those given."""
        mean, variance = self._next_moments()
        law = self.law if innovations is None else innovations
        return law.scaled(mean, variance**0.5)

    def simulate(self, innovations: ArrayLike, *, restart: bool = False) -> GarchPaths:
        """Paths driven by `innovations`, of shape (steps,) or (steps, paths).

        They continue from the last return. With `restart` they begin where the sample began, so
        that the series' own `std_residuals` give it back.
        """
        history = self._series[:, : self._layout.pad] if restart else self._history
        return drive(self._coefficients, history, innovations)


@dataclass(frozen=True, eq=False)
class GarchFit(GarchFilter):
    """A maximum-likelihood fit, and the sample filtered with it."""

    _coordinates: FloatArray = field(repr=False)
    _scale: float = field(repr=False)
    converged: bool
    iterations: int

    @property
    def aic(self) -> float:
        """Akaike's criterion; lower is better."""
        return 2 * len(self._values) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """Schwarz's criterion; lower is better."""
        return float(np.log(self.nobs)) * len(self._values) - 2 * self.loglik

    @cached_property
    def at_bound(self) -> tuple[str, ...]:
        """The parameters on a bound; "persistence" if the alphas and betas sum to 1 - 1e-6."""
        layout, names = self._layout, []
        for row in estimation.binding_rows(layout, self._coordinates):
            involved = np.flatnonzero(row)
            if layout.omega < involved[0] < layout.shape and row[involved[0]] > 0:
                names.append("persistence")
            else:
                names.extend(layout.names[involved])
        return tuple(dict.fromkeys(names))

    def covariance(self, kind: estimation.Covariance = "hessian") -> pd.DataFrame:
        """Covariance of the estimates. "sandwich" stays valid if the innovations' law is wrong."""
        layout = self._layout
        returns = self._row(RETURNS) / self._scale
        matrix = estimation.covariance(layout, returns, self._coordinates, kind)
        units = layout.rescale(np.ones(len(matrix)), self._scale)
        return pd.DataFrame(matrix * np.outer(units, units), layout.names, layout.names)

    def standard_errors(self, kind: estimation.Covariance = "hessian") -> pd.Series:
        """Standard errors of one `kind`; NaN for a parameter that is on a bound or unidentified."""
        errors = pd.Series(np.sqrt(np.abs(np.diag(self.covariance(kind)))), self._layout.names)
        return errors.mask(errors.index.isin(self.at_bound))

    @cached_property
    def std_errors(self) -> pd.Series:
        """Standard errors from the Hessian."""
        return self.standard_errors()

    def summary(self, kind: estimation.Covariance = "hessian") -> pd.DataFrame:
        """Estimates, standard errors and 95% Wald intervals."""
        errors = self.standard_errors(kind)
        half_width = special.ndtri(0.975) * errors
        return pd.DataFrame(
            {
                "estimate": self.params,
                "std_error": errors,
                "lower": self.params - half_width,
                "upper": self.params + half_width,
            }
        )
