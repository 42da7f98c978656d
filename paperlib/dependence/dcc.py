"""Dynamic conditional correlation (Engle 2002), by a likelihood summed over pairs of assets."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from paperlib._support.arrays import FloatArray, IntArray, as_sample, warn_of_prices
from paperlib._support.fitted import Fitted
from paperlib._support.jit import kernel
from paperlib._support.labels import Assets, assets_of, by_column
from paperlib.distributions.multivariate_normal import split_covariance
from paperlib.errors import ConvergenceWarning, InputError

MINIMUM_SAMPLE = 30
NEIGHBOURS = 15
"""Each asset is paired with this many on either side of it, which is every pair of up to 31."""
_PERIODS_PER_ASSET = 10
_DUPLICATE = 0.9999
# The search runs over 100 a and -log(1 - b / (1 - a)): a box, whose sides are alike in curvature.
_BOUNDS = np.array([(0.0, 50.0), (0.0, 9.0)])
_STARTS = np.array([(0.5, 5.0), (2.0, 4.0), (4.0, 2.5), (4.0, 0.7)])
_NEGLIGIBLE_SLOPE = 0.01


@dataclass(frozen=True, eq=False)
class DynamicCorrelation(Fitted):
    """The moving correlation R[t] of residuals z with mean 0 and variance 1 (Engle 2002).

    ::

        Q[t] = (1 - a - b) target + a z[t-1] z[t-1]' + b Q[t-1],    Q[0] = target

    and R[t] is Q[t] scaled to a unit diagonal. Make one with `fit`. Its methods take residuals
    from the start of the sample on, which may run past its end.

    >>> common = np.random.default_rng(0).standard_normal((1000, 3))
    >>> residuals = common[:, :2] + np.linspace(0, 2, 1000)[:, None] * common[:, 2:]
    >>> residuals /= np.hypot(1, np.linspace(0, 2, 1000))[:, None]  # correlation from 0 to 0.8
    >>> (tomorrow,) = DynamicCorrelation.fit(residuals).correlations(residuals)
    >>> print(f"{tomorrow[0, 1]:.1f}")
    0.8
    """

    a: float
    """The weight of the latest cross product."""
    b: float
    """The weight of the last Q. News fades by the factor a + b each period."""
    target: FloatArray
    """The level to which Q returns: the residuals' mean cross product, perhaps shrunk."""
    shrinkage: float
    """The share of the way that the target's correlations were moved towards their mean."""
    converged: bool
    """Whether the search reached a maximum."""
    assets: Assets
    """The assets' names, in the order of every array; None if they have none."""
    _residuals: FloatArray

    @classmethod
    def fit(cls, residuals: ArrayLike, *, dynamic: bool = True) -> "DynamicCorrelation":
        """Estimate a and b from standardised `residuals`, periods by assets.

        The criterion is the mean over pairs of assets of the bivariate normal likelihood (Pakel,
        Shephard, Sheppard and Engle 2021), which for two assets is the full one. Up to 31 assets
        it takes every pair, and beyond that 15 per asset. Duplicates form no pair. With no pair,
        or without `dynamic`, a = b = 0 and the correlation is constant.

        With fewer than ten periods per asset, the target is shrunk towards equal correlations.
        """
        z = _as_residuals(residuals)
        target, shrinkage = z.T @ z / len(z), 0.0
        if z.shape[1] > max(2, len(z) / _PERIODS_PER_ASSET):
            target, shrinkage = _shrunk(target, len(z))
        constant = cls(0.0, 0.0, target, shrinkage, True, assets_of(residuals), z)
        if not dynamic or z.shape[1] == 1 or not (likelihood := _PairLikelihood(z)).pairs.size:
            return constant

        start = min(_STARTS, key=lambda point: likelihood.cost(point)[0])
        options = {"ftol": 1e-13, "gtol": _NEGLIGIBLE_SLOPE / 10, "maxfun": 200}
        best = optimize.minimize(
            likelihood.cost, start, jac=True, method="L-BFGS-B", bounds=_BOUNDS, options=options
        )
        step = np.clip(best.x - best.jac, *_BOUNDS.T) - best.x
        converged = bool(np.abs(step).max() < _NEGLIGIBLE_SLOPE)
        if not converged:
            message = "The dynamic correlation's fit stopped short of a maximum."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        a, b = _to_params(best.x)
        return replace(constant, a=a, b=b if a else 0.0, converged=converged)

    @cached_property
    def params(self) -> pd.Series:
        """`a` and `b`."""
        return pd.Series({"a": self.a, "b": self.b})

    @cached_property
    def std_errors(self) -> pd.Series:
        """Sandwich errors that take the residuals and the target as known; NaN if a or b is 0."""
        if not (self.a > 0 and self.b > 0):
            return self.params * np.nan
        likelihood = _PairLikelihood(self._residuals)
        point = self.params.to_numpy()
        hessian = optimize.approx_fprime(point, lambda p: likelihood(*p)[:, 1:].sum(axis=0), 1e-7)
        influence = likelihood(*point)[:, 1:] @ np.linalg.pinv(hessian)
        return pd.Series(np.linalg.norm(influence, axis=0), self.params.index)

    @cached_property
    def loglik(self) -> float:
        """The normal log-likelihood of the residuals of the average pair; NaN with no pair."""
        likelihood = _PairLikelihood(self._residuals)
        return float(likelihood(self.a, self.b)[:, 0].sum()) if likelihood.pairs.size else np.nan

    def correlations(self, residuals: ArrayLike, periods: int = 1) -> Iterator[FloatArray]:
        """R in each of the latest `periods`, the last of which follows the last residual."""
        q, rows = self._rewound(residuals, periods)
        yield split_covariance(q)[1]
        for row in rows:
            q = (1 - self.a - self.b) * self.target + self.a * np.outer(row, row) + self.b * q
            yield split_covariance(q)[1]

    def variances(self, residuals: ArrayLike, exposures: ArrayLike) -> FloatArray:
        """v'Rv for each row v of `exposures`, in the periods of `correlations`. No R is stored."""
        held = self._by_asset(exposures, "exposures")
        q, rows = self._rewound(residuals, len(held))
        if self.a == 0:
            return np.sum((held @ split_covariance(q)[1]) * held, axis=1)
        intercept, variances = (1 - self.a - self.b) * self.target, np.zeros(len(held))
        _variances(rows, held, intercept, q, self.a, self.b, np.empty(len(q)), variances)
        return variances

    def _rewound(self, residuals: ArrayLike, periods: int) -> tuple[FloatArray, FloatArray]:
        """Q in the first of the latest `periods`, and the residuals from then on."""
        z = self._by_asset(residuals, "residuals")
        if not 1 <= periods <= len(z) + 1:
            raise InputError(f"{len(z)} residuals give 1 to {len(z) + 1} periods, not {periods}.")
        seen = len(z) + 1 - periods
        if self.a == 0:
            return self.target, z[seen:]
        shares = self.a * self.b ** np.arange(seen)[::-1]
        return (1 - shares.sum()) * self.target + (z[:seen].T * shares) @ z[:seen], z[seen:]

    def _by_asset(self, table: ArrayLike, name: str) -> FloatArray:
        values = np.array(by_column(table, self.assets, name), dtype=float, order="C", ndmin=2)
        if values.shape[1:] != self.target.shape[1:] or not np.isfinite(values).all():
            raise InputError(f"`{name}` must be finite, in {len(self.target)} columns.")
        return values


class _PairLikelihood:
    """The mean likelihood of pairs. Each has its sample target, which needs no shrinking."""

    def __init__(self, z: FloatArray) -> None:
        self.z, self.target = z, z.T @ z / len(z)
        correlation = split_covariance(self.target)[1]
        # Sorted, so that the choice of pairs does not depend on the order of the columns.
        ring = np.argsort(correlation.sum(axis=0))
        first, second = np.triu_indices(len(ring), 1)
        near = np.minimum(second - first, len(ring) - second + first) <= NEIGHBOURS
        pairs = np.column_stack([ring[first[near]], ring[second[near]]])
        self.pairs = pairs[np.abs(correlation[pairs[:, 0], pairs[:, 1]]) < _DUPLICATE]

    def __call__(self, a: float, b: float) -> FloatArray:
        """Each period's log-likelihood, and its derivatives in a and b."""
        terms = np.zeros((len(self.z), 3))
        levels = self.target[self.pairs[:, 0], self.pairs[:, 1]], self.target.diagonal().copy()
        assets = len(self.target)
        work = np.zeros((assets, 2)), np.zeros((len(self.pairs), 2)), np.zeros((assets, 3))
        _pair_terms(self.z, self.pairs, *levels, a, b, *work, terms)
        return terms / len(self.pairs) - [math.log(2 * math.pi), 0, 0]

    def cost(self, point: FloatArray) -> tuple[float, FloatArray]:
        """Minus the log-likelihood and its gradient, in the coordinates of the search."""
        a, b = _to_params(point)
        value, by_a, by_b = self(a, b).sum(axis=0)
        return -value, -np.array([(by_a - by_b * b / (1 - a)) / 100, by_b * (1 - a - b)])


def _to_params(point: FloatArray) -> tuple[float, float]:
    a = float(point[0]) / 100
    return a, (1 - a) * -math.expm1(-point[1])


def _as_residuals(residuals: ArrayLike) -> FloatArray:
    purpose = "a dynamic correlation"
    if np.ndim(residuals) != 2 or np.shape(residuals)[1] == 0:
        raise InputError("A dynamic correlation takes a table of periods by assets.")
    columns = np.asarray(residuals).T
    for name, column in zip(assets_of(residuals) or range(len(columns)), columns, strict=True):
        try:
            as_sample(column, MINIMUM_SAMPLE, purpose)
        except InputError as error:
            raise InputError(f"Asset '{name}': {error}") from None
    warn_of_prices(residuals)
    return np.array(columns.T, dtype=float, order="C")


def _shrunk(moments: FloatArray, periods: int) -> tuple[FloatArray, float]:
    """Correlations moved towards their mean, by the share of their spread that is sampling noise.

    The target is that of Ledoit and Wolf (2004), and the noise that of normal data.
    """
    scale, correlation = split_covariance(moments)
    rho = correlation[np.triu_indices(len(scale), 1)]
    noise = float(np.mean((1 - rho**2) ** 2)) / periods
    share = 1.0 if noise >= rho.var() else noise / float(rho.var())
    correlation += share * (rho.mean() - correlation) * (1 - np.eye(len(scale)))
    return correlation * np.outer(scale, scale), share


@kernel
def _pair_terms(
    z: FloatArray,
    pairs: IntArray,
    cross: FloatArray,
    own: FloatArray,
    a: float,
    b: float,
    news: FloatArray,
    joint: FloatArray,
    root: FloatArray,
    terms: FloatArray,
) -> None:
    """Fill `terms`: the pairs' summed log-likelihood in each period, and its two derivatives.

    `news` (by asset) and `joint` (by pair) start at zero. They hold Q less its target, divided by
    a, and the derivative of that in b. `root` holds 1 / √Q and the two derivatives of log √Q.
    """
    for t in range(len(z)):
        for i in range(len(own)):
            inverse = 1 / (own[i] + a * news[i, 0])
            root[i, 0] = math.sqrt(inverse)
            root[i, 1], root[i, 2] = news[i, 0] * inverse / 2, a * news[i, 1] * inverse / 2
            news[i, 1] = news[i, 0] + b * news[i, 1]
            news[i, 0] = z[t, i] * z[t, i] - own[i] + b * news[i, 0]
        total, by_a, by_b, product = 0.0, 0.0, 0.0, 1.0
        for k in range(len(cross)):
            m, n = np.uint64(pairs[k, 0]), np.uint64(pairs[k, 1])  # unsigned: a faster index
            x, y, unit = z[t, m], z[t, n], root[m, 0] * root[n, 0]
            rho = (cross[k] + a * joint[k, 0]) * unit
            rest = 1 - rho * rho
            inverse = 1 / rest
            square = (x * x + y * y - 2 * rho * x * y) * inverse
            slope = (rho * (1 - square) + x * y) * inverse
            by_a += slope * (joint[k, 0] * unit - rho * (root[m, 1] + root[n, 1]))
            by_b += slope * (a * joint[k, 1] * unit - rho * (root[m, 2] + root[n, 2]))
            joint[k, 1] = joint[k, 0] + b * joint[k, 1]
            joint[k, 0] = x * y - cross[k] + b * joint[k, 0]
            total += square
            product *= rest  # one logarithm serves many pairs
            if product < 1e-200:
                total, product = total + math.log(product), 1.0
        terms[t, 0], terms[t, 1], terms[t, 2] = -(total + math.log(product)) / 2, by_a, by_b


@kernel
def _variances(
    z: FloatArray,
    exposures: FloatArray,
    intercept: FloatArray,
    q: FloatArray,
    a: float,
    b: float,
    scaled: FloatArray,
    variances: FloatArray,
) -> None:
    """Add each period's v'Rv to `variances`, overwriting `scaled` and the lower half of `q`."""
    for t in range(len(exposures)):
        for i in range(len(q)):
            if t > 0:
                for j in range(i + 1):
                    q[i, j] = intercept[i, j] + a * z[t - 1, i] * z[t - 1, j] + b * q[i, j]
            scaled[i] = exposures[t, i] / math.sqrt(q[i, i])
            inner = 0.0
            for j in range(i):
                inner += q[i, j] * scaled[j]
            variances[t] += 2 * scaled[i] * inner + exposures[t, i] * exposures[t, i]
