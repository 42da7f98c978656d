"""The multivariate NTS law: one random clock shared by correlated Brownian motions."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from paperlib._support.arrays import ROUNDING, FloatArray, Seed, as_panel, as_sample, warn_of_prices
from paperlib._support.fitted import FittedModel, wald_table
from paperlib._support.labels import (
    Assets,
    ByAsset,
    as_weights,
    assets_of,
    by_asset,
    by_column,
    by_row_and_column,
    named,
    position,
)
from paperlib.distributions.base import Law, LawFit
from paperlib.distributions.fourier import ComplexArray
from paperlib.distributions.multivariate_normal import (
    as_covariance,
    matrix_root,
    portfolio_law,
    recent_correlation,
    split_covariance,
)
from paperlib.distributions.nts import _likelihood as likelihood
from paperlib.distributions.nts.standard import MINIMUM_SAMPLE, StandardNTS, as_nts_sample
from paperlib.distributions.nts.subordinator import TemperedStableSubordinator
from paperlib.errors import ConvergenceWarning, InputError, RepairWarning

_EIGENVALUE_FLOOR = 1e-4
_REPAIRED_SHARE = 0.99


@dataclass(frozen=True, eq=False, init=False)
class MultivariateNTS:
    """X = mean + scale · (β(T - 1) + σ √T V), V ~ N(0, correlation) (Krause 2011, 4.18 and 4.27).

    Asset k is `mean[k] + scale[k] * StandardNTS(alpha, theta, beta[k])`, so `mean` and `scale` are
    its mean and deviation (the thesis's d and c). `correlation` is that of the Brownian motions
    (the thesis's P), not of the returns. `from_brownian`, `drift` and `volatility` give the
    thesis's other parameterisation. Arguments that carry names are matched by them, and the law
    keeps the names in `assets`.

    >>> law = MultivariateNTS(1.2, 0.8, [-0.3, 0.1], [[1, 0.5], [0.5, 1]], scale=[0.01, 0.02])
    >>> print(f"{law.portfolio([0.6, 0.4]).avar(0.01):.4f}")
    0.0393
    """

    alpha: float
    """The clock's index, in (0, 2)."""
    theta: float
    """The clock's tempering: the smaller, the heavier the tails."""
    beta: FloatArray
    """Each asset's skew parameter."""
    correlation: FloatArray
    """The correlations of the Brownian motions."""
    scale: FloatArray
    """Each asset's standard deviation."""
    mean: FloatArray
    """Each asset's expected return."""
    assets: Assets
    """The assets' names, in the order of every array; None if the law has none."""

    def __init__(
        self,
        alpha: float,
        theta: float,
        beta: ByAsset,
        correlation: ArrayLike,
        scale: ByAsset = 1.0,
        mean: ByAsset = 0.0,
        *,
        assets: Assets = None,
    ) -> None:
        count = len(np.atleast_2d(correlation))
        assets = assets or assets_of(beta, correlation, scale, mean)
        self.__dict__.update(
            alpha=float(alpha),
            theta=float(theta),
            beta=by_asset(beta, assets, count, "beta"),
            correlation=as_covariance(correlation, assets, count, "correlation"),
            scale=by_asset(scale, assets, count, "scale"),
            mean=by_asset(mean, assets, count, "mean"),
            assets=assets,
        )
        self.standard_law(self.beta[np.abs(self.beta).argmax()])
        if np.abs(np.diag(self.correlation) - 1).max() > 1e-9:
            raise InputError("`correlation` must have ones on its diagonal.")
        if self.scale.min() <= 0:
            raise InputError("`scale` holds standard deviations, which must be positive.")

    @classmethod
    def from_brownian(
        cls,
        alpha: float,
        theta: float,
        drift: ByAsset,
        volatility: ByAsset,
        correlation: ArrayLike,
        mean: ByAsset = 0.0,
        *,
        assets: Assets = None,
    ) -> "MultivariateNTS":
        """The law of mean + drift (T - 1) + volatility √T V: the thesis's MNTS (section 4.2.2)."""
        count = len(np.atleast_2d(correlation))
        assets = assets or assets_of(drift, volatility, correlation, mean)
        trend = by_asset(drift, assets, count, "drift")
        diffusion = by_asset(volatility, assets, count, "volatility")
        if diffusion.min() <= 0:
            raise InputError("`volatility` must be positive.")
        scale = np.sqrt(
            diffusion**2 + StandardNTS(alpha, theta, 0).subordinator_variance * trend**2
        )
        return cls(alpha, theta, trend / scale, correlation, scale, mean, assets=assets)

    @classmethod
    def from_correlation(
        cls,
        alpha: float,
        theta: float,
        beta: ByAsset,
        return_correlation: ArrayLike,
        scale: ByAsset = 1.0,
        mean: ByAsset = 0.0,
        *,
        assets: Assets = None,
    ) -> tuple["MultivariateNTS", float]:
        """The law whose returns have the given correlation C (equation 5.15), and a repair's size.

        The Brownian correlation is positive definite only if C is, and if Var(T) β'C⁻¹β < 1. A C
        that is not has its eigenvalues raised. Skews that are too large together are shrunk by one
        factor, which keeps every portfolio's variance. Either repair issues a `RepairWarning`. The
        size is the largest change in C or the share taken off the skews, and 0 without a repair.
        """
        assets = assets or assets_of(beta, return_correlation, scale, mean)
        ordered = by_row_and_column(return_correlation, assets, "return_correlation")
        target = np.atleast_2d(np.asarray(ordered, dtype=float))
        skew = by_asset(beta, assets, len(target), "beta")
        variance = StandardNTS(alpha, theta, np.abs(skew).max()).subordinator_variance
        repair, remedies = 0.0, []
        values, vectors = np.linalg.eigh(target)
        if values[0] <= 1e-10:
            floored = (vectors * np.maximum(values, _EIGENVALUE_FLOOR)) @ vectors.T
            raised = split_covariance(floored)[1]
            repair, target = float(np.abs(raised - target).max()), raised
            remedies.append(f"the returns' correlations were moved by up to {repair:.2g}")
        if (factor := feasible_share(variance, skew, target)) < 1:
            repair, skew = max(repair, 1 - factor), factor * skew
            remedies.append(f"the skew parameters were shrunk by {1 - factor:.0%}")
        if remedies:
            problem = "The Brownian correlation of the NTS law was not positive definite, so "
            warnings.warn(problem + " and ".join(remedies) + ".", RepairWarning, stacklevel=2)
        correlation = split_covariance(target - variance * np.outer(skew, skew))[1]
        return cls(alpha, theta, skew, correlation, scale, mean, assets=assets), repair

    @property
    def drift(self) -> FloatArray:
        """Trend of each Brownian motion, scale · β (equation 4.28)."""
        return self.scale * self.beta

    @property
    def volatility(self) -> FloatArray:
        """Volatility of each Brownian motion, scale · √(1 - β² Var(T)) (equation 4.29)."""
        return self.scale * np.sqrt(1 - self._subordinator_variance * self.beta**2)

    @cached_property
    def covariance(self) -> FloatArray:
        """Covariance of the returns (equation 4.21)."""
        trend = self._subordinator_variance * np.outer(self.drift, self.drift)
        return self._brownian_covariance + trend

    def characteristic_function(self, u: ArrayLike) -> ComplexArray:
        """E[exp(iu'X)] for `u` of shape (..., n) (section 4.2.2)."""
        frequency = np.asarray(by_column(u, self.assets, "u"), dtype=float)
        trend = 1j * frequency @ self.drift
        spread = np.sum((frequency @ self._brownian_covariance) * frequency, axis=-1)
        power = special.expm1(self.alpha / 2 * special.log1p((spread / 2 - trend) / self.theta))
        return np.exp(1j * frequency @ self.mean - trend - 2 * self.theta / self.alpha * power)

    def standard_law(self, beta: float) -> StandardNTS:
        """The standard law with this clock and the given skew parameter."""
        return StandardNTS(self.alpha, self.theta, beta)

    def marginal(self, asset: Hashable) -> Law:
        """The law of the asset with this name, or at this position."""
        place = position(asset, self.assets, len(self.mean), "asset")
        return self.standard_law(self.beta[place]).scaled(self.mean[place], self.scale[place])

    def portfolio(self, weights: ByAsset) -> Law:
        """The law of the weighted sum of the returns, again NTS (equations 4.36 to 4.39).

        An asset not named in `weights` has none.
        """
        return portfolio_law(self, as_weights(weights, self.assets, len(self.mean)))

    def linear_map(self, matrix: ArrayLike, shift: ByAsset = 0.0) -> "MultivariateNTS":
        """The law of `matrix @ X + shift`, for a matrix of shape (m, n) (section 4.2.3).

        A DataFrame's columns are matched to the assets, and its rows name the new law's.
        """
        rows = np.atleast_2d(np.asarray(by_column(matrix, self.assets, "matrix"), dtype=float))
        names = assets_of(matrix.T) if isinstance(matrix, pd.DataFrame) else None
        if rows.ndim != 2 or rows.shape[1] != len(self.mean):
            raise InputError(f"`matrix` needs {len(self.mean)} columns; its shape is {rows.shape}.")
        brownian = rows @ self._brownian_covariance @ rows.T
        if not np.all(np.diag(brownian) > 0):
            raise InputError("A row of `matrix` has no risk: it is all zero, or hedges exactly.")
        mean = rows @ self.mean + by_asset(shift, names, len(rows), "shift")
        volatility, correlation = split_covariance(brownian)
        return self.from_brownian(
            self.alpha, self.theta, rows @ self.drift, volatility, correlation, mean, assets=names
        )

    def scaled(self, location: ByAsset, scale: ByAsset) -> "MultivariateNTS":
        """The law of `location + scale * X`, asset by asset (equations 4.31 to 4.33)."""
        factor = by_asset(scale, self.assets, len(self.mean), "scale")
        mean = factor * self.mean + by_asset(location, self.assets, len(self.mean), "location")
        return replace(self, scale=factor * self.scale, mean=mean)

    def rvs(self, size: int, rng: Seed = None) -> FloatArray:
        """Independent draws, of shape (size, n)."""
        generator = np.random.default_rng(rng)
        time = TemperedStableSubordinator(self.alpha, self.theta).rvs(size, generator)[:, None]
        noise = generator.standard_normal((size, len(self.mean))) @ matrix_root(self.correlation)
        return self.mean + self.drift * (time - 1) + self.volatility * np.sqrt(time) * noise

    @classmethod
    def fit(
        cls,
        returns: ArrayLike,
        index: ArrayLike | None = None,
        *,
        correlation_window: int | None = None,
        standardise: bool = True,
        start: "MultivariateNTSFit | None" = None,
    ) -> "MultivariateNTSFit":
        """The four-step estimator of section 5.3.4, on observations by assets.

        1. α and θ by maximum likelihood on `index`, or else on the equally weighted portfolio.
        2. Means and deviations from the sample. With `standardise=False`, for GARCH residuals, the
           assets and `index` are taken to have mean 0 and variance 1 already.
        3. Each asset's β by maximum likelihood, given α and θ.
        4. The Brownian correlation that reproduces the sample correlation of the latest
           `correlation_window` rows (all by default); see `from_correlation`.

        `start`, an earlier fit to the same assets, replaces the several starts by a warm one.
        """
        panel = as_panel(returns, MINIMUM_SAMPLE, "a multivariate NTS fit")
        warn_of_prices(returns)
        count, assets = panel.shape[1], assets_of(returns)
        names = pd.Index(getattr(returns, "columns", range(count)))
        if start is not None and len(start.law.beta) != count:
            raise InputError(f"`start` was fitted to {len(start.law.beta)} assets, not {count}.")
        target = recent_correlation(returns, correlation_window)

        market = panel.mean(axis=1) if index is None else index
        market = as_sample(market, MINIMUM_SAMPLE, "the index of a multivariate NTS fit")
        if standardise or index is None:
            market = (market - market.mean()) / market.std(ddof=1)
        clock = StandardNTS.fit(market, None if start is None else start.index_fit)
        alpha, theta = clock.law.alpha, clock.law.theta

        mean = panel.mean(axis=0) if standardise else np.zeros(count)
        scale = panel.std(axis=0, ddof=1) if standardise else np.ones(count)
        first = None
        if start is not None:
            first = np.column_stack([start.beta.to_numpy(), start.beta_std_errors.to_numpy()])
            if not names.equals(start.beta.index) and set(start.beta.index) == set(names):
                first = first[start.beta.index.get_indexer(names)]
        skews, found = fit_skews((panel - mean) / scale, names, clock.law, first)

        beta, errors = pd.Series(skews[:, 0], names), pd.Series(skews[:, 1], names)
        law, repair = cls.from_correlation(
            alpha, theta, skews[:, 0], target, scale, mean, assets=assets
        )
        return MultivariateNTSFit(law, clock, beta, errors, clock.converged and found, repair)

    @property
    def _subordinator_variance(self) -> float:
        return (2 - self.alpha) / (2 * self.theta)

    @property
    def _brownian_covariance(self) -> FloatArray:
        return self.correlation * np.outer(self.volatility, self.volatility)


def feasible_share(variance: float, beta: FloatArray, correlation: FloatArray) -> float:
    """The factor on `beta` that lets a clock of this `variance` give returns this `correlation`."""
    # The largest share of any portfolio's variance that comes from the clock's trend.
    share = variance * float(beta @ np.linalg.solve(correlation, beta))
    return (_REPAIRED_SHARE / share) ** 0.5 if share >= 1 - 1e-8 else 1.0


def fit_skews(
    standard: FloatArray,
    names: pd.Index,
    clock: StandardNTS,
    start: FloatArray | None,
) -> tuple[FloatArray, bool]:
    """A row of β and its standard error for each column, given α and θ; and whether all converged.

    `start` holds such rows from an earlier fit.
    """
    columns = np.sort(np.ascontiguousarray(standard.T))
    # Only a column with ties, or one that is far from standard, needs a closer look.
    unusual = (np.abs(columns.mean(axis=1)) > 0.5) | (np.abs(columns.std(axis=1) - 1) > 0.5)
    for k in np.flatnonzero(unusual | (columns[:, 4:] - columns[:, :-4] < ROUNDING).any(axis=1)):
        sample = as_nts_sample(columns[k], f"the NTS fit of '{names[k]}'")
        columns[k] = likelihood.spread_atoms(sample)
    guesses = [[0.0, np.nan]] * len(columns) if start is None else start.tolist()
    skews = [
        likelihood.maximise_beta(column, clock.alpha, clock.theta, beta, error)
        for column, (beta, error) in zip(columns, guesses, strict=True)
    ]
    failed = [str(name) for name, skew in zip(names, skews, strict=True) if not skew.converged]
    if failed:
        message = f"The NTS skew of {', '.join(failed)} stopped short of a maximum."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return np.array([(skew.parameters[2], skew.std_errors[2]) for skew in skews]), not failed


@dataclass(frozen=True, eq=False)
class MultivariateNTSFit(FittedModel):
    """The result of `MultivariateNTS.fit`. It answers for the law too: `fit.portfolio(weights)`.

    The estimator works in steps and never evaluates the joint density, so `loglik` is NaN.
    """

    _answers_for = "law"

    law: MultivariateNTS
    """The law at the estimates."""
    index_fit: LawFit[StandardNTS]
    """The univariate fit that gave α and θ."""
    beta: pd.Series
    """Each asset's maximum likelihood estimate. It is `law.beta` unless a repair shrank that."""
    beta_std_errors: pd.Series
    """By asset, with α, θ, means and deviations taken as known."""
    converged: bool
    """Whether the index's fit and every skew's converged."""
    repair: float
    """The size of the repair that `from_correlation` made; 0 if none was needed."""

    @cached_property
    def params(self) -> pd.Series:
        """`alpha` and `theta`; each asset's `beta`, `mean` and `scale`; each pair's `rho`."""
        law = self.law
        parts = {"beta": self.beta, "mean": law.mean, "scale": law.scale, "rho": law.correlation}
        by_name = [named(name, part, law.assets) for name, part in parts.items()]
        return pd.concat([self.index_fit.params[["alpha", "theta"]], *by_name])

    @cached_property
    def std_errors(self) -> pd.Series:
        """Those of `alpha`, `theta` and the skews; NaN for the sample moments."""
        skews = named("beta", self.beta_std_errors, self.law.assets)
        return pd.concat([self.index_fit.std_errors, skews]).reindex(self.params.index)

    def summary(self, coverage: float = 0.95) -> pd.DataFrame:
        """One row per asset: mean, scale, beta, and the bounds of beta's Wald interval."""
        table = pd.DataFrame({"mean": self.law.mean, "scale": self.law.scale, "beta": self.beta})
        return table.join(wald_table(self.beta, self.beta_std_errors, coverage)[["lower", "upper"]])
