"""The Gumbel copula, in any dimension."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from paperlib._support.arrays import FloatArray, Seed
from paperlib._support.labels import Assets
from paperlib.dependence._rectangles import Intervals
from paperlib.dependence.base import Copula, CopulaFit, as_uniforms, inside, reported
from paperlib.dependence.empirical import TailDependence
from paperlib.errors import InputError

_LARGEST_THETA = 50.0


@dataclass(frozen=True)
class GumbelCopula(Copula):
    """C(u) = exp(-(sum of (-log u_i)^theta)^(1/theta)) on `margins` variables, for theta >= 1.

    One parameter gives every pair the same dependence, which cannot be negative: theta = 1 is
    independence. Only the upper tail is dependent, with the coefficient 2 - 2^(1/theta).

    >>> copula = GumbelCopula(theta=2.0, margins=3)
    >>> round(float(copula.tail_dependence().upper[0, 1]), 3)
    0.586
    >>> round(GumbelCopula.fit(copula.rvs(3000, rng=0)).theta, 1)
    2.0
    """

    theta: float
    """The strength of the dependence, from 1."""
    margins: int = 2
    """The number of variables."""
    assets: Assets = field(default=None, kw_only=True, compare=False)
    _shape = ("theta",)

    def __post_init__(self) -> None:
        if not 1 <= self.theta < np.inf:
            raise InputError(f"theta must be finite and at least 1, not {self.theta}.")
        if self.margins < 1:
            raise InputError(f"A copula needs at least one margin, not {self.margins}.")

    @property
    def dimension(self) -> int:
        return self.margins

    @property
    def parameter_count(self) -> int:
        return 1

    @classmethod
    def fit(cls, u: ArrayLike) -> CopulaFit[Self]:
        points = as_uniforms(u)
        margins = points.shape[1]
        fit = cls._maximise(lambda theta: cls(theta, margins).logpdf(points).sum(), margins)
        return reported(fit, u, points)

    @classmethod
    def fit_discrete(cls, lower: ArrayLike, upper: ArrayLike) -> CopulaFit[Self]:
        intervals = Intervals(lower, upper)
        table, knots = intervals.pooled(), intervals.knots

        def loglik(theta: float) -> float:
            return table.loglik(lambda i, j: cls(theta).cdf(np.column_stack([knots[i], knots[j]])))

        return reported(cls._maximise(loglik, intervals.dimension), lower)

    @classmethod
    def _maximise(cls, loglik: Callable[[float], float], margins: int) -> CopulaFit[Self]:
        independence = CopulaFit(cls(1.0, margins), 0.0, True, ("theta",))
        if margins == 1:
            return independence
        search = optimize.minimize_scalar(
            lambda inverse: -loglik(1 / inverse), bounds=(1 / _LARGEST_THETA, 1.0)
        )
        if search.success and search.fun >= 0:
            return independence
        theta = float(1 / search.x)
        at_bound = ("theta",) if theta > 0.99 * _LARGEST_THETA else ()
        return CopulaFit(cls(theta, margins), float(-search.fun), bool(search.success), at_bound)

    def cdf(self, u: ArrayLike) -> FloatArray:
        """P(U <= u), one value per point."""
        return np.exp(-np.exp(self._log_radius(np.log(-np.log(self._points(u))))))

    def logpdf(self, u: ArrayLike) -> FloatArray:
        depth = -np.log(self._points(u))
        log_depth = np.log(depth)
        log_radius = self._log_radius(log_depth)
        powers = np.multiply.outer(log_radius, np.arange(1, self.margins + 1))
        polynomial = special.logsumexp(self._log_coefficients() + powers, axis=-1)
        generator = polynomial - np.exp(log_radius) - self.margins * self.theta * log_radius
        jacobian = np.log(self.theta) + (self.theta - 1) * log_depth + depth
        return generator + jacobian.sum(axis=-1)

    def rvs(self, size: int, rng: Seed = None) -> FloatArray:
        """Marshall and Olkin's method: exponentials over one shared positive stable variable."""
        generator = np.random.default_rng(rng)
        alpha = 1 / self.theta
        angle = np.pi * inside(generator.random((size, 1)))
        shared = generator.standard_exponential((size, 1))
        # Kanter's formula, raised to the power alpha so that it cannot overflow.
        stable = (
            np.sin(alpha * angle) ** alpha
            * (np.sin((1 - alpha) * angle) / shared) ** (1 - alpha)
            / np.sin(angle)
        )
        own = generator.standard_exponential((size, self.margins))
        return inside(np.exp(-(own**alpha) / stable))

    def kendall_tau(self) -> FloatArray:
        return self._every_pair(1 - 1 / self.theta, diagonal=1.0)

    def _tail_limits(self) -> TailDependence:
        upper = self._every_pair(2 - 2 ** (1 / self.theta), diagonal=1.0)
        return TailDependence(lower=np.eye(self.margins), upper=upper)

    def _diagonal(self, u: float) -> FloatArray:
        return self._every_pair(u ** (2 ** (1 / self.theta)), diagonal=u)

    def _every_pair(self, value: float, diagonal: float) -> FloatArray:
        return np.where(np.eye(self.margins, dtype=bool), diagonal, value)

    def _log_radius(self, log_depth: FloatArray) -> FloatArray:
        """log(-log C), from log(-log u)."""
        return special.logsumexp(self.theta * log_depth, axis=-1) / self.theta

    def _log_coefficients(self) -> FloatArray:
        """log a_k in |psi^(d)(t)| = psi(t) t^-d sum_k a_k t^(k/theta), psi(t) = exp(-t^(1/theta)).

        Differentiating once more gives a recursion of positive terms, where the closed form in
        Stirling numbers alternates in sign and loses every digit in high dimensions.
        """
        alpha = 1 / self.theta
        logs = np.array([np.log(alpha)])
        for order in range(1, self.margins):
            with np.errstate(divide="ignore"):  # independence has zero coefficients
                kept = logs + np.log(order - alpha * np.arange(1, order + 1))
            logs = np.logaddexp(np.r_[kept, -np.inf], np.r_[-np.inf, logs + np.log(alpha)])
        return logs
