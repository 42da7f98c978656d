"""The multivariate normal law, and the contract that it shares with the multivariate NTS law."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, Seed, as_panel, warn_of_prices
from paperlib._support.fitted import Fitted
from paperlib._support.labels import (
    Assets,
    ByAsset,
    as_weights,
    assets_of,
    by_asset,
    by_row_and_column,
    named,
)
from paperlib.distributions.base import Law, StandardNormal
from paperlib.errors import InputError


class JointLaw(Protocol):
    """Returns of n assets whose portfolios differ only in mean, deviation and one skew parameter.

    The portfolio w has mean w'mean, deviation s = √(w' covariance w) and, once standardised, the
    law `standard_law(w'drift / s)`.
    """

    @property
    def mean(self) -> FloatArray: ...

    @property
    def covariance(self) -> FloatArray: ...

    @property
    def drift(self) -> FloatArray: ...

    def standard_law(self, beta: float) -> Law: ...

    def portfolio(self, weights: ArrayLike) -> Law: ...


@dataclass(frozen=True, eq=False)
class MultivariateNormal:
    """Jointly normal returns, with `mean` of shape (n,) and `covariance` of shape (n, n).

    Given as a Series and a DataFrame, they are matched by name and the law keeps the names.

    >>> law = MultivariateNormal(np.zeros(2), np.diag([0.03**2, 0.04**2]))
    >>> print(f"{law.portfolio([0.5, 0.5]).value_at_risk(0.01):.4f}")
    0.0582
    """

    mean: FloatArray
    """Each asset's expected return."""
    covariance: FloatArray
    """The covariances of the returns."""
    assets: Assets = field(default=None, kw_only=True)
    """The assets' names, in the order of every array; None if the law has none."""

    def __post_init__(self) -> None:
        assets = self.assets or assets_of(self.mean, self.covariance)
        count = len(assets) if assets else np.size(self.mean)
        self.__dict__.update(
            mean=by_asset(self.mean, assets, count, "mean"),
            covariance=as_covariance(self.covariance, assets, count, "covariance"),
            assets=assets,
        )

    @classmethod
    def fit(
        cls, returns: ArrayLike, correlation_window: int | None = None
    ) -> "MultivariateNormalFit":
        """Sample moments; with `correlation_window`, correlations from that many latest rows.

        The result is a `MultivariateNormal` that also has `params`, `summary()` and the like.
        """
        panel = as_panel(returns, 3, "a multivariate normal fit")
        warn_of_prices(returns)
        scale = panel.std(axis=0, ddof=1)
        covariance = recent_correlation(returns, correlation_window) * np.outer(scale, scale)
        window = min(correlation_window or len(panel), len(panel))
        return MultivariateNormalFit(
            panel.mean(axis=0), covariance, panel.copy(), window, assets=assets_of(returns)
        )

    @property
    def drift(self) -> FloatArray:
        """Zero: no portfolio is skewed."""
        return np.zeros(len(self.mean))

    def standard_law(self, beta: float) -> Law:
        """The law of any standardised portfolio."""
        return StandardNormal()

    def portfolio(self, weights: ByAsset) -> Law:
        """The law of the weighted sum of the returns. An asset not named in `weights` has none."""
        return portfolio_law(self, as_weights(weights, self.assets, len(self.mean)))

    def rvs(self, size: int, rng: Seed = None) -> FloatArray:
        """Independent draws, of shape (size, n)."""
        noise = np.random.default_rng(rng).standard_normal((size, len(self.mean)))
        return self.mean + noise @ matrix_root(self.covariance).T


@dataclass(frozen=True, eq=False)
class MultivariateNormalFit(Fitted, MultivariateNormal):
    """The result of `MultivariateNormal.fit`. Its standard errors assume normal returns."""

    _panel: FloatArray
    _window: int

    @cached_property
    def params(self) -> pd.Series:
        """Each asset's `mean` and deviation (`scale`), and each pair's correlation `rho`."""
        return self._named(self.mean, *split_covariance(self.covariance))

    @cached_property
    def std_errors(self) -> pd.Series:
        """Large-sample standard errors."""
        scale, rho = split_covariance(self.covariance)
        error = scale / np.sqrt(len(self._panel))
        return self._named(error, error / np.sqrt(2), (1 - rho**2) / np.sqrt(self._window))

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood of the whole sample; NaN if the covariance is singular."""
        scale, rho = split_covariance(self.covariance)
        values, vectors = np.linalg.eigh(rho)
        if values[0] < 1e-12:
            return np.nan
        squares = ((self._panel - self.mean) / scale @ vectors) ** 2 / values
        return -float(np.sum(squares + np.log(2 * np.pi * values * scale**2))) / 2

    def _named(self, *parts: FloatArray) -> pd.Series:
        pairs = zip(("mean", "scale", "rho"), parts, strict=True)
        return pd.concat([named(name, part, self.assets) for name, part in pairs])


def portfolio_law(joint: JointLaw, w: FloatArray) -> Law:
    """The law of w'X, for exposures `w` of any size (Krause 2011, equations 4.36 to 4.39)."""
    variance = float(w @ joint.covariance @ w)
    if not variance > 0:
        raise InputError("The portfolio has no risk: its weights are all zero, or hedge exactly.")
    deviation = variance**0.5
    standard = joint.standard_law(float(w @ joint.drift) / deviation)
    return standard.scaled(float(w @ joint.mean), deviation)


def recent_correlation(returns: ArrayLike, window: int | None) -> FloatArray:
    """Sample correlation of the latest `window` rows of a checked panel; None takes all rows."""
    panel = np.asarray(returns, dtype=float)
    if window is not None and window < len(panel):
        if window < 3:
            raise InputError(f"A correlation window needs at least 3 observations; got {window}.")
        latest = returns.iloc[-window:] if hasattr(returns, "iloc") else panel[-window:]
        panel = as_panel(latest, 3, "the correlation window")
    return np.atleast_2d(np.corrcoef(panel, rowvar=False))


def matrix_root(covariance: FloatArray) -> FloatArray:
    """The symmetric square root, which also exists for a singular matrix."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def split_covariance(covariance: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Deviations and correlation of a covariance matrix."""
    deviation = np.sqrt(np.diag(covariance))
    correlation = (covariance + covariance.T) / (2 * np.outer(deviation, deviation))
    np.fill_diagonal(correlation, 1.0)
    return deviation, correlation


def as_covariance(values: ArrayLike, assets: Assets, count: int, name: str) -> FloatArray:
    """A symmetric, positive semi-definite matrix with a positive diagonal, in the assets' order."""
    matrix = np.atleast_2d(np.array(by_row_and_column(values, assets, name), dtype=float))
    if matrix.shape != (count, count):
        raise InputError(f"`{name}` must be {count} by {count}, not {matrix.shape}.")
    if not (np.isfinite(matrix).all() and (np.diag(matrix) > 0).all()):
        raise InputError(f"`{name}` must be finite, with a positive diagonal.")
    scale = np.sqrt(np.diag(matrix))
    unit = matrix / np.outer(scale, scale)
    if np.abs(unit - unit.T).max() > 1e-9 or np.linalg.eigvalsh(unit)[0] < -1e-9:
        raise InputError(f"`{name}` must be symmetric and positive semi-definite.")
    return matrix
