"""The multivariate normal law, and the contract that it shares with the multivariate NTS law."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from paperlib._arrays import FloatArray, Seed, as_panel, warn_of_prices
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

    >>> law = MultivariateNormal(np.zeros(2), np.diag([0.03**2, 0.04**2]))
    >>> print(f"{law.portfolio([0.5, 0.5]).value_at_risk(0.01):.4f}")
    0.0582
    """

    mean: FloatArray
    covariance: FloatArray

    def __post_init__(self) -> None:
        mean = as_vector(self.mean, np.size(self.mean), "mean")
        object.__setattr__(self, "mean", mean)
        covariance = as_covariance(self.covariance, len(mean), "covariance")
        object.__setattr__(self, "covariance", covariance)

    @classmethod
    def fit(cls, returns: ArrayLike, correlation_window: int | None = None) -> "MultivariateNormal":
        """Sample moments; with `correlation_window`, correlations from that many latest rows."""
        panel = as_panel(returns, 3, "a multivariate normal fit")
        warn_of_prices(returns)
        scale = panel.std(axis=0, ddof=1)
        correlation = recent_correlation(returns, correlation_window)
        return cls(panel.mean(axis=0), correlation * np.outer(scale, scale))

    @property
    def drift(self) -> FloatArray:
        """Zero: no portfolio is skewed."""
        return np.zeros(len(self.mean))

    def standard_law(self, beta: float) -> Law:
        """The law of any standardised portfolio."""
        return StandardNormal()

    def portfolio(self, weights: ArrayLike) -> Law:
        """The law of the weighted sum of the returns."""
        return portfolio_law(self, weights)

    def rvs(self, size: int, rng: Seed = None) -> FloatArray:
        """Independent draws, of shape (size, n)."""
        noise = np.random.default_rng(rng).standard_normal((size, len(self.mean)))
        return self.mean + noise @ matrix_root(self.covariance).T


def portfolio_law(joint: JointLaw, weights: ArrayLike) -> Law:
    """The law of w'X (Krause 2011, equations 4.36 to 4.39)."""
    w = as_vector(weights, len(joint.mean), "weights")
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


def as_vector(values: ArrayLike, count: int, name: str) -> FloatArray:
    """One finite number for each of `count` assets; a scalar stands for all of them."""
    vector = np.array(values, dtype=float)
    if vector.ndim == 0:
        vector = np.full(count, vector)
    if vector.shape != (count,):
        raise InputError(
            f"`{name}` needs one number for each of {count} assets, not {vector.shape}."
        )
    if not np.isfinite(vector).all():
        raise InputError(f"`{name}` has missing or infinite values.")
    return vector


def as_covariance(values: ArrayLike, count: int, name: str) -> FloatArray:
    """A symmetric, positive semi-definite matrix with a positive diagonal."""
    matrix = np.atleast_2d(np.array(values, dtype=float))
    if matrix.shape != (count, count):
        raise InputError(f"`{name}` must be {count} by {count}, not {matrix.shape}.")
    if not (np.isfinite(matrix).all() and (np.diag(matrix) > 0).all()):
        raise InputError(f"`{name}` must be finite, with a positive diagonal.")
    scale = np.sqrt(np.diag(matrix))
    unit = matrix / np.outer(scale, scale)
    if np.abs(unit - unit.T).max() > 1e-9 or np.linalg.eigvalsh(unit)[0] < -1e-9:
        raise InputError(f"`{name}` must be symmetric and positive semi-definite.")
    return matrix
