"""What ARMA-GARCH gives back: a filtered series, a fit, a forecast and simulated paths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import integrate

from paperlib._support.arrays import FloatArray
from paperlib._support.fitted import Fitted, wald_table
from paperlib._support.labels import dates_of
from paperlib.distributions.base import Law
from paperlib.errors import InputError
from paperlib.timeseries.garch import estimation, kernels
from paperlib.timeseries.garch.kernels import LOSSES, RESIDUALS, RETURNS, SQUARES, VARIANCES
from paperlib.timeseries.garch.layout import Layout

EXPLOSION = 1e4
"""A path has exploded once its volatility is this many times its first."""


@dataclass(frozen=True)
class GarchForecast:
    """Forecasts for each of the next periods, in the unit of the returns."""

    mean: FloatArray
    """The expected return of each period."""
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
    """The simulated returns."""
    volatility: FloatArray
    """The conditional standard deviation of each."""

    @property
    def exploded(self) -> NDArray[np.bool_]:
        """For each path, whether it overflowed or its volatility grew 10,000-fold."""
        calm = self.volatility <= EXPLOSION * self.volatility[0]
        return ~np.all(calm & np.isfinite(self.returns), axis=0)


def as_finite(values: ArrayLike, purpose: str) -> FloatArray:
    """A copy of one series of finite values, which may be short or constant."""
    series = np.array(values, dtype=float, ndmin=1)
    if series.ndim != 1:
        raise InputError(f"{purpose} takes one series, not an array of shape {series.shape}.")
    if np.count_nonzero(np.isfinite(series)) < len(series):
        raise InputError(f"{purpose} met missing or infinite returns. Drop them first.")
    return series


def drive(
    layout: Layout,
    values: FloatArray,
    history: FloatArray,
    innovations: ArrayLike,
    ceiling: float = np.inf,
) -> GarchPaths:
    """The paths that `innovations` produce after `history`."""
    shocks = np.array(innovations, dtype=float, order="C", ndmin=1)
    if shocks.size == 0 or np.isnan(shocks).any():
        raise InputError("Innovations must be at least one number, with none missing.")
    table = shocks.reshape(len(shocks), -1)
    paths = np.empty((2, *table.shape))
    series = layout.after(history, len(table))
    kernels.simulate_paths(table, series, values, layout.spec, float(ceiling), paths)
    return GarchPaths(*paths.reshape(2, *shocks.shape))


@dataclass(frozen=True, eq=False, repr=False)
class GarchFilter:
    """Returns run through ARMA-GARCH with known parameters.

    Each array has one value per return; `mean[t]` and `volatility[t]` are the forecasts of return
    t from the returns before it.
    """

    _layout: Layout
    _values: FloatArray
    _returns: FloatArray
    _times: pd.Index | None
    _start: FloatArray | int
    """The filtered periods just before the returns, or how many returns set a fresh start."""

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        return f"<GarchFilter of {self.nobs} returns: {values}>"

    @cached_property
    def _series(self) -> FloatArray:
        """The filter's rows. They run one period further, to the forecast of a return of zero."""
        layout, history, training = self._layout, self._start, 0
        count = len(self._returns)
        if not isinstance(history, np.ndarray):
            training = int(history)
            history = layout.presample(self._returns[:training].sum() / training * layout.constant)
        series = layout.after(history, count + 1)
        series[RETURNS, layout.spec.pad : -1], series[RETURNS, -1] = self._returns, 0.0
        kernels.run_filter(series, self._values, layout.spec, count + 1, training)
        series.flags.writeable = False
        return series

    def _row(self, row: int) -> FloatArray:
        return self._series[row, self._layout.spec.pad : -1]

    @property
    def _history(self) -> FloatArray:
        return self._series[:, -1 - self._layout.spec.pad : -1]

    @cached_property
    def params(self) -> pd.Series:
        """const, ar1..., ma1..., omega, alpha1..., gamma1..., beta1..., then the law's shape."""
        return pd.Series(self._values, index=self._layout.names, copy=True)

    @property
    def nobs(self) -> int:
        """The number of returns."""
        return len(self._returns)

    @property
    def mean(self) -> FloatArray:
        """The conditional means."""
        # Not returns less residuals, whose rounding would depend on the return itself.
        spec, mean = self._layout.spec, np.zeros(self.nobs)
        for k, (row, lag) in enumerate(spec.terms[: spec.omega].tolist()):
            mean += self._values[k] * self._series[row, spec.pad - lag : -1 - lag]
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
        """The sum of the alphas, the betas and half the gammas."""
        return self._layout.persistence(self._values)

    @cached_property
    def law(self) -> Law:
        """The law of the innovations, with mean 0 and variance 1."""
        return self._layout.family.law(*self._values[self._layout.spec.shape :].tolist())

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood, in the unit of the returns."""
        return float(np.sum(self.law.logpdf(self.std_residuals) - np.log(self.volatility)))

    def to_frame(self) -> pd.DataFrame:
        """Columns `mean`, `volatility`, `residuals` and `std_residuals`, dated like the returns."""
        columns = ("mean", "volatility", "residuals", "std_residuals")
        return pd.DataFrame({name: getattr(self, name) for name in columns}, index=self._times)

    def extend(self, returns: ArrayLike) -> "GarchFilter":
        """Carry on through later `returns` with the same parameters, never looking ahead.

        The result covers the new returns only, and can be extended in turn.
        """
        later = as_finite(returns, "Extending an ARMA-GARCH filter")
        return GarchFilter(self._layout, self._values, later, dates_of(returns), self._history)

    def _next_moments(self) -> tuple[float, float]:
        """Mean and variance of the next return. A return of zero leaves minus the mean behind."""
        return -self._series.item(RESIDUALS, -1), self._series.item(VARIANCES, -1)

    @cached_property
    def _share_of_losses(self) -> float:
        """The part of the innovations' variance that lies below zero."""
        return integrate.quad(lambda z: z * z * self.law.pdf(z), -np.inf, 0)[0]

    def forecast(self, horizon: int = 1) -> GarchForecast:
        """Mean and variance of each of the next `horizon` returns."""
        if horizon < 1:
            raise InputError(f"The horizon is a number of periods, at least 1; got {horizon}.")
        layout, spec = self._layout, self._layout.spec
        share = self._share_of_losses if layout.o and horizon > 1 else 0.5
        (rows, lags), weights = spec.terms.T, self._values[: spec.shape]
        series = layout.after(self._history, horizon)
        impulse = np.zeros_like(series)  # the response of the mean to one shock
        impulse[RETURNS : RESIDUALS + 1, spec.pad] = 1.0
        for t in range(spec.pad, spec.pad + horizon):
            terms = weights * series[rows, t - lags]
            series[RETURNS, t], series[RESIDUALS, t] = terms[: spec.omega].sum(), 0.0
            series[SQUARES, t] = series[VARIANCES, t] = terms[spec.omega :].sum()
            series[LOSSES, t] = share * series[VARIANCES, t]
            impulse[RETURNS, t] += weights @ impulse[rows, t - lags]
        mean, variance = series[[RETURNS, VARIANCES], spec.pad :]
        error_variance = np.convolve(impulse[RETURNS, spec.pad :] ** 2, variance)[:horizon]
        return GarchForecast(mean, variance, error_variance)

    def next_law(self, innovations: Law | None = None) -> Law:
        """The law of the next return, with the model's own innovations or those given."""
        mean, variance = self._next_moments()
        law = self.law if innovations is None else innovations
        return law.scaled(mean, variance**0.5)

    def simulate(
        self, innovations: ArrayLike, *, restart: bool = False, ceiling: float = np.inf
    ) -> GarchPaths:
        """Paths driven by `innovations`, of shape (steps,) or (steps, paths).

        They continue from the last return. With `restart` they begin where the sample began, so
        that the series' own `std_residuals` give it back. No volatility exceeds `ceiling`.
        """
        history = self._series[:, : self._layout.spec.pad] if restart else self._history
        return drive(self._layout, self._values, history, innovations, ceiling)


@dataclass(frozen=True, eq=False)
class GarchFit(GarchFilter, Fitted):
    """A maximum-likelihood fit, and the sample filtered with it."""

    _coordinates: FloatArray
    """The parameters in the search's coordinates, but in the unit of the returns."""
    _scale: float
    _loglik: float
    converged: bool
    """Whether the search reached a maximum."""
    iterations: int
    """The Newton steps of the search that reached the estimates."""

    __repr__ = Fitted.__repr__

    @property
    def loglik(self) -> float:
        """The log-likelihood, in the unit of the returns."""
        return self._loglik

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
        """The parameters on a bound, and "persistence" if that is at its limit of 1 - 1e-6."""
        layout, names = self._layout, []
        for row in estimation.binding_rows(layout, self._coordinates / layout.units(self._scale)):
            if np.array_equal(row, layout.region.rows[0]):
                names.append("persistence")
            else:
                names.extend(layout.names[np.flatnonzero(row)])
        return tuple(dict.fromkeys(names))

    def covariance(self, kind: estimation.Covariance = "hessian") -> pd.DataFrame:
        """Covariance of the estimates. "sandwich" stays valid if the innovations' law is wrong."""
        layout, units = self._layout, self._layout.units(self._scale)
        returns = self._returns / self._scale
        matrix = estimation.covariance(layout, returns, self._coordinates / units, kind)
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
        """Estimates, standard errors of one `kind`, and 95% Wald intervals."""
        return wald_table(self.params, self.standard_errors(kind))
