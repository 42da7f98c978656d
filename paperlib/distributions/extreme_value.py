"""The two laws of extreme value theory, in forms that cover returns of both signs.

Both are estimated by L-moments (Hosking). A few outliers would dictate a likelihood, because a
single observation outside the support, or in the GEV's light left tail, costs without limit.
"""

from abc import abstractmethod
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from paperlib._support.arrays import FloatArray, Seed, as_levels, as_sample, check_ties
from paperlib.distributions.base import Law, LawFit, Size
from paperlib.errors import InputError


class _ByLMoments(Law):
    @classmethod
    @abstractmethod
    def from_l_moments(cls, x: ArrayLike) -> Any:
        """The law whose L-moments are the sample's."""

    @classmethod
    def fit(cls, x: ArrayLike) -> LawFit[Self]:
        """`from_l_moments` as a fit, without standard errors.

        The log-likelihood is minus infinity if a value of `x` lies outside the law's support.
        """
        law = cls.from_l_moments(x)
        return LawFit._closed_form(law, asdict(law), float(law.logpdf(x).sum()))


@dataclass(frozen=True)
class GeneralisedExtremeValue(_ByLMoments):
    """F(x) = exp(-(1 + shape z)^(-1 / shape)), with z = (x - location) / scale and shape < 1.

    >>> draws = GeneralisedExtremeValue(shape=0.2).rvs(50_000, rng=0)
    >>> round(GeneralisedExtremeValue.from_l_moments(draws).shape, 1)
    0.2
    """

    shape: float
    location: float = 0.0
    scale: float = 1.0

    def __post_init__(self) -> None:
        _check(self.shape, self.scale)

    @classmethod
    def from_l_moments(cls, x: ArrayLike) -> "GeneralisedExtremeValue":
        """The law with the sample's mean, L-scale and L-skewness."""
        sample = as_sample(x, 10, "a GEV fit")
        mean, spread, third = _l_moments(sample)

        def mismatch(shape: float) -> float:
            return 2 * special.boxcox(3, shape) / special.boxcox(2, shape) - 3 - third / spread

        if mismatch(-20) * mismatch(1 - 1e-9) >= 0:
            raise InputError("A GEV fit needs more distinct values. Use longer periods.")
        check_ties(sample, "a GEV fit")
        shape = _off_zero(optimize.brentq(mismatch, -20, 1 - 1e-9))
        gamma = special.gamma(1 - shape)
        scale = spread / (gamma * special.boxcox(2, shape))
        return cls(shape, float(mean - scale * (gamma - 1) / shape), float(scale))

    def _scipy(self, method: str, x: ArrayLike) -> FloatArray:
        return getattr(_stats().genextreme, method)(x, -self.shape, self.location, self.scale)

    def logpdf(self, x: ArrayLike) -> FloatArray:
        return self._scipy("logpdf", x)

    def logcdf(self, x: ArrayLike) -> FloatArray:
        return self._scipy("logcdf", x)

    def logsf(self, x: ArrayLike) -> FloatArray:
        return self._scipy("logsf", x)

    def ppf(self, q: ArrayLike) -> FloatArray:
        return self._scipy("ppf", q)

    def avar(self, level: ArrayLike) -> FloatArray:
        levels, shape = as_levels(level), _off_zero(self.shape)
        partial = special.gamma(1 - shape) * special.gammaincc(1 - shape, -np.log(levels))
        return -self.location - self.scale * (partial / levels - 1) / shape

    def rvs(self, size: Size, rng: Seed = None) -> FloatArray:
        waits = np.random.default_rng(rng).exponential(size=size)
        return self.location + self.scale * special.boxcox(1 / waits, self.shape)


@dataclass(frozen=True)
class TwoSidedPareto(_ByLMoments):
    """Generalised Pareto laws back to back, each with half the mass, on either side of `median`.

    On each side P(distance > y) = (1 + shape y / scale)^(-1 / shape) / 2, with shape < 1.

    >>> laplace = TwoSidedPareto(0.0, left_shape=0, left_scale=1, right_shape=0, right_scale=1)
    >>> round(float(laplace.value_at_risk(0.01)), 3), round(float(laplace.avar(0.01)), 3)
    (3.912, 4.912)
    """

    median: float
    left_shape: float
    left_scale: float
    right_shape: float
    right_scale: float

    def __post_init__(self) -> None:
        _check(self.left_shape, self.left_scale)
        _check(self.right_shape, self.right_scale)

    @classmethod
    def from_l_moments(cls, x: ArrayLike) -> "TwoSidedPareto":
        """The law with the sample's median, and the mean and L-scale of each half."""
        ordered = np.sort(as_sample(x, 20, "a two-sided Pareto fit"))
        median, half = float(np.median(ordered)), len(ordered) // 2
        sides: list[float] = []
        for distances in (median - ordered[:half], ordered[-half:] - median):
            if len(np.unique(distances)) < 3:
                raise InputError("A Pareto fit needs more distinct values. Use longer periods.")
            mean, spread, _ = _l_moments(distances)
            sides += [2 - mean / spread, mean * (mean / spread - 1)]
        check_ties(ordered, "a two-sided Pareto fit")
        return cls(median, *sides)

    def _side(self, left: ArrayLike) -> tuple[FloatArray, FloatArray]:
        shape = np.where(left, self.left_shape, self.right_shape)
        return shape, np.where(left, self.left_scale, self.right_scale)

    def _log_half(self, method: str, offset: FloatArray) -> FloatArray:
        shape, scale = self._side(offset < 0)
        if method == "logpdf":
            return _stats().genpareto.logpdf(np.abs(offset), shape, 0, scale) - np.log(2)
        # By hand, since every backtest asks for it and scipy.stats is slow to import.
        z = np.abs(offset) / scale
        with np.errstate(divide="ignore", invalid="ignore"):
            beyond = -special.log1p(np.maximum(shape * z, -1)) / shape
        return np.where(shape == 0, -z, beyond)[()] - np.log(2)

    def logpdf(self, x: ArrayLike) -> FloatArray:
        return self._log_half("logpdf", np.asarray(x, dtype=float) - self.median)

    def logcdf(self, x: ArrayLike) -> FloatArray:
        offset = np.asarray(x, dtype=float) - self.median
        beyond = self._log_half("logsf", offset)
        return np.where(offset < 0, beyond, np.log1p(-np.exp(beyond)))[()]

    def logsf(self, x: ArrayLike) -> FloatArray:
        offset = np.asarray(x, dtype=float) - self.median
        beyond = self._log_half("logsf", offset)
        return np.where(offset < 0, np.log1p(-np.exp(beyond)), beyond)[()]

    def ppf(self, q: ArrayLike) -> FloatArray:
        probability = np.asarray(q, dtype=float)
        shape, scale = self._side(probability < 0.5)
        distance = -scale * special.boxcox(2 * np.minimum(probability, 1 - probability), -shape)
        return self.median + np.sign(probability - 0.5) * distance

    def avar(self, level: ArrayLike) -> FloatArray:
        levels = as_levels(level)
        shape, scale = self._side(levels < 0.5)
        distance = np.abs(self.ppf(levels) - self.median)
        outer = np.minimum(levels, 1 - levels) * (distance + scale) / (1 - shape)
        means = self.left_scale / (1 - self.left_shape), self.right_scale / (1 - self.right_shape)
        imbalance = np.where(levels < 0.5, 0, (means[0] - means[1]) / 2)
        return (outer + imbalance) / levels - self.median

    def rvs(self, size: Size, rng: Seed = None) -> FloatArray:
        return self.ppf(np.random.default_rng(rng).uniform(1e-17, 1, size))


def _l_moments(sample: FloatArray) -> list[float]:
    return _stats().lmoment(sample, [1, 2, 3], standardize=False).tolist()


def _off_zero(shape: float) -> float:
    """The formulas divide by the shape; their limit at 0 is met to seven digits."""
    return float(shape) if abs(shape) > 1e-8 else 1e-8


def _check(shape: float, scale: float) -> None:
    if not (shape < 1 and scale > 0):
        raise InputError(f"The shape is under 1 and the scale positive; got {shape} and {scale}.")


def _stats() -> Any:
    from scipy import stats  # slow to import

    return stats
