"""The normal inverse Gaussian (NIG) law and its maximum-likelihood estimate.

Everything is computed in the angle w of x = delta (sinh(u0 + w) - sinh u0), where tanh u0 is the
skew and zeta = 2 theta. The density of w is

    zeta cosh(u0) / pi * K1e(zeta cosh(u0) cosh(u0 + w)) * exp(-zeta (cosh w - 1)),

with K1e the exponentially scaled Bessel function. No large terms cancel in it, so it holds in the
far tails and at the normal limit, and it is smooth enough for one fixed quadrature rule.
"""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from paperlib._support.arrays import (
    FloatArray,
    Seed,
    as_levels,
    as_sample,
    check_ties,
    warn_of_prices,
)
from paperlib.distributions._interpolation import evaluate_smooth
from paperlib.distributions._nig_likelihood import BOUNDS, NEARLY_NORMAL, minimise
from paperlib.distributions.base import Law, LawFit, Scaled, Size
from paperlib.errors import ConvergenceWarning, InputError

_NODES, _WEIGHTS = special.roots_sh_legendre(48)
_TAIL_DEPTH = 36.0  # a tail integral stops where the integrand has fallen by exp(-36)
_BLOCK = 4096
_FARTHEST = 1e100  # stands in for infinity, in standard deviations

_NAMES = pd.Index(["mean", "deviation", "theta", "beta"], dtype=object)


@dataclass(frozen=True)
class StandardNIG(Law):
    """The NIG law with mean 0 and variance 1; the same law as `StandardNTS(1, theta, beta)`.

    X = beta (T - 1) + sqrt(1 - beta^2 / (2 theta)) sqrt(T) Z, with Z standard normal and T inverse
    Gaussian of mean 1 and variance 1 / (2 theta). A small `theta` gives heavy tails and `inf` the
    normal law; `beta` skews, and |beta| < sqrt(2 theta).

    >>> law = StandardNIG(theta=0.5, beta=0.2)
    >>> print(f"{law.value_at_risk(0.01):.4f} {law.avar(0.01):.4f}")
    2.3969 3.0044
    """

    theta: float
    beta: float = 0.0

    def __post_init__(self) -> None:
        if not (self.theta > 0 and self.beta**2 < 2 * self.theta):
            raise InputError(
                "The NIG law needs theta > 0 and |beta| < sqrt(2 theta); got "
                f"theta = {self.theta}, beta = {self.beta}."
            )

    @classmethod
    def fit(cls, x: ArrayLike, start: "LawFit | None" = None) -> "LawFit[StandardNIG]":
        """Maximum likelihood for data of mean 0 and variance 1; `fit_nig` takes any scale.

        `start` is an earlier fit to similar data. A sample without excess kurtosis ends at the
        normal limit, which `at_bound` reports.
        """
        sample = as_sample(x, 20, "An NIG fit")
        if not 0.2 < sample.std() < 5:
            raise InputError(
                f"The standard NIG law has deviation 1, but the data has {sample.std():.3g}. "
                "Standardise it first, or use fit_nig."
            )
        return _fit(sample, start, standard=True)

    @property
    def skewness(self) -> float:
        """The third standardised moment."""
        return 3 * self.beta / self._zeta

    @property
    def excess_kurtosis(self) -> float:
        """The fourth standardised moment less 3."""
        return 3 * (1 + 4 * self.beta**2 / self._zeta) / self._zeta

    def classical_parameters(self, mean: float = 0.0, deviation: float = 1.0) -> pd.Series:
        """alpha, beta, delta and mu of `mean + deviation * X` (Yang et al. 2016, equation 2.3)."""
        alpha = math.sqrt(self._zeta) * math.cosh(self._tilt) ** 2 / deviation
        beta, delta = alpha * math.tanh(self._tilt), self._delta * deviation
        mu = mean - self.beta * deviation
        return pd.Series({"alpha": alpha, "beta": beta, "delta": delta, "mu": mu})

    def logpdf(self, x: ArrayLike) -> FloatArray:
        angle = self._angle(x)
        return self._log_density(angle) - np.log(self._delta * np.cosh(self._tilt + angle))

    def logcdf(self, x: ArrayLike) -> FloatArray:
        angle = self._angle(x)
        if np.isnan(angle).any():
            return self._log_lower(angle)
        return evaluate_smooth(self._log_lower, angle.ravel()).reshape(angle.shape)[()]

    def logsf(self, x: ArrayLike) -> FloatArray:
        return self._mirror.logcdf(-np.asarray(x, dtype=float))

    def ppf(self, q: ArrayLike) -> FloatArray:
        q = np.asarray(q, dtype=float)
        quantile = np.where(q == 0, -np.inf, np.where(q == 1, np.inf, np.nan))
        lower, upper = (q > 0) & (q <= 0.5), (q > 0.5) & (q < 1)
        if lower.any():
            quantile[lower] = _remembered_quantile(self, q[lower].tobytes())
        if upper.any():
            quantile[upper] = -self._mirror._lower_quantile(1 - q[upper])
        return quantile[()]

    def avar(self, level: ArrayLike) -> FloatArray:
        levels = as_levels(level)
        # The mean is zero, so either tail gives the partial expectation: take the outer one.
        log_moment = self._log_outer_tail(self._angle(self.ppf(levels)), moment=True)
        return np.exp(log_moment - np.log(levels))

    def rvs(self, size: Size, rng: Seed = None) -> FloatArray:
        generator = np.random.default_rng(rng)
        time = generator.wald(1.0, self._zeta, size)
        noise = np.sqrt(time) * generator.standard_normal(size)
        return self.beta * (time - 1) + noise / math.cosh(self._tilt)

    @cached_property
    def _zeta(self) -> float:
        return min(2 * self.theta, 1e20)

    @cached_property
    def _tilt(self) -> float:
        return math.atanh(self.beta / math.sqrt(self._zeta))

    @cached_property
    def _delta(self) -> float:
        return math.sqrt(self._zeta) / math.cosh(self._tilt)

    @property
    def _mirror(self) -> "StandardNIG":
        return StandardNIG(self.theta, -self.beta)

    def _angle(self, x: ArrayLike) -> FloatArray:
        step = np.clip(np.asarray(x, dtype=float), -_FARTHEST, _FARTHEST) / self._delta
        sinh, cosh = math.sinh(self._tilt), math.cosh(self._tilt)
        # tanh(w / 2) keeps small angles accurate, where a difference of two arcsinh would cancel.
        half = step / (np.hypot(1, sinh + step) + cosh)
        near = 2 * np.arctanh(np.clip(half, -0.5, 0.5))
        return np.where(np.abs(half) < 0.5, near, np.arcsinh(sinh + step) - self._tilt)

    def _value(self, angle: FloatArray) -> FloatArray:
        return 2 * self._delta * np.cosh(self._tilt + angle / 2) * np.sinh(angle / 2)

    def _bessel_factor(self, angle: FloatArray) -> FloatArray:
        size = self._zeta * math.cosh(self._tilt)
        return size / np.pi * special.k1e(size * np.cosh(self._tilt + angle))

    def _log_density(self, angle: FloatArray) -> FloatArray:
        return np.log(self._bessel_factor(angle)) - 2 * self._zeta * np.sinh(angle / 2) ** 2

    def _log_outer_tail(self, angle: FloatArray, moment: bool = False) -> FloatArray:
        """Log probability (or absolute first moment) beyond `angle`, away from the mean."""
        flat = np.ravel(angle)
        result = np.empty(flat.shape)
        for first in range(0, len(flat), _BLOCK):
            edge = flat[first : first + _BLOCK, None]
            depth, size = _TAIL_DEPTH / self._zeta, np.abs(edge)
            # Two upper bounds on the d at which cosh(size + d) - cosh(size) reaches `depth`.
            length = np.minimum(
                2 * np.arcsinh(np.sqrt(depth / (2 * np.cosh(size)))),
                np.log1p(depth / np.maximum(np.sinh(size), 1e-200)),
            )
            half = length * _NODES / 2
            nodes = edge + np.where(edge > 0, 2, -2) * half
            decay = np.exp(-2 * self._zeta * np.sinh(size + half) * np.sinh(half))
            integrand = self._bessel_factor(nodes) * decay
            if moment:
                integrand *= np.abs(self._value(nodes))
            result[first : first + _BLOCK] = np.log(integrand @ _WEIGHTS * length[:, 0])
        return result.reshape(np.shape(angle)) - 2 * self._zeta * np.sinh(angle / 2) ** 2

    def _log_lower(self, angle: FloatArray) -> FloatArray:
        outer = self._log_outer_tail(angle)
        return np.where(angle > 0, np.log1p(-np.exp(outer)), outer)[()]

    def _lower_quantile(self, q: FloatArray) -> FloatArray:
        """Newton's method on log F, which is concave in the angle."""
        angle = 2 * np.arcsinh(special.ndtri(q) / (2 * math.sqrt(self._zeta)))
        for _ in range(100):
            log_cdf = self._log_lower(angle)
            excess = log_cdf - np.log(q)
            angle = angle - np.clip(excess * np.exp(log_cdf - self._log_density(angle)), -1, 1)
            if np.max(np.abs(excess)) < 1e-7:
                break
        return self._value(angle)


@lru_cache(maxsize=2)
def _remembered_quantile(law: StandardNIG, q: bytes) -> FloatArray:
    """A backtest asks for VaR and then for AVaR at the same levels, period after period."""
    return law._lower_quantile(np.frombuffer(q))


def fit_nig(x: ArrayLike, start: LawFit | None = None) -> LawFit[Scaled]:
    """Maximum likelihood for the law of `mean + deviation * StandardNIG(theta, beta)`.

    >>> returns = StandardNIG(0.5, -0.1).scaled(0.0, 0.01).rvs(5000, rng=0)
    >>> fit_nig(returns).params.round(3).loc["deviation"].item()
    0.01
    """
    sample = as_sample(x, 20, "An NIG fit")
    warn_of_prices(x)
    return _fit(sample, start, standard=False)


def _first_guess(sample: FloatArray, start: LawFit | None) -> FloatArray:
    if start is None:
        spread = math.sqrt(max(np.mean(np.square(sample**2)) / 3 - 1, 0))
        skew = np.mean(sample**2 * sample) / (3 * max(spread, 0.2))
    else:
        spread = (2 * start.params["theta"]) ** -0.5
        skew = start.params["beta"] * spread
    # The normal limit is a stationary point of every likelihood, so keep away from it.
    return np.array([0, 0, np.clip(spread, 0.2, 5), math.atanh(np.clip(skew, -0.8, 0.8))])


def _fit(x: FloatArray, start: LawFit | None, standard: bool) -> LawFit:
    centre, unit = (0.0, 1.0) if standard else (x.mean(), x.std())
    sample = (x - centre) / unit
    free = np.arange(2 if standard else 0, 4)
    point, value, gradient, hessian = minimise(sample, _first_guess(sample, start), free)
    inside = (point > BOUNDS[:, 0]) & (point < BOUNDS[:, 1])
    inside[2:] &= point[2] > NEARLY_NORMAL
    moving = free[inside[free]]
    converged = bool(np.all(np.abs(gradient[moving]) < 1e-3))
    converged &= bool(point[2] < BOUNDS[2, 1])  # else the law is collapsing onto a point
    if not converged:
        message = "The NIG fit found no maximum. Many equal values are the usual cause."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    else:
        check_ties(x, "an NIG fit")

    mean, deviation = centre + unit * point[0], unit * math.exp(point[1])
    spread, skew = point[2], math.tanh(point[3])
    shape = StandardNIG(float(0.5 / spread**2), float(skew / spread))
    jacobian = np.diag([unit, deviation, -(spread**-3), (1 - skew**2) / spread])
    jacobian[3, 2] = -skew / spread**2
    # From the observed information, by the delta method.
    errors, information = np.full(4, np.nan), len(x) * hessian[moving][:, moving]
    if len(moving) and np.linalg.eigvalsh(information)[0] > 0:
        slopes = jacobian[moving][:, moving]
        errors[moving] = np.sqrt(np.diag(slopes @ np.linalg.solve(information, slopes.T)))
    names = _NAMES[2:] if standard else _NAMES
    return LawFit(
        law=shape if standard else Scaled(shape, float(mean), deviation),
        params=pd.Series(np.array([mean, deviation, shape.theta, shape.beta])[free], index=names),
        std_errors=pd.Series(errors[free], index=names),
        loglik=float(-len(x) * (value + math.log(unit))),
        converged=converged,
        at_bound=tuple(_NAMES[position] for position in free if not inside[position]),
    )
