"""The contract that every univariate law shares, and the result of fitting one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from paperlib._support.arrays import FloatArray, Seed, as_levels, as_sample
from paperlib._support.fitted import FittedModel
from paperlib.errors import InputError

Size = int | tuple[int, ...]


class Law(ABC):
    """A continuous law of a return. Methods keep their argument's shape; a scalar gives a scalar.

    The logarithms are the primitives, because they stay finite where the tails underflow.
    """

    @abstractmethod
    def logpdf(self, x: ArrayLike) -> FloatArray:
        """Logarithm of the density."""

    @abstractmethod
    def logcdf(self, x: ArrayLike) -> FloatArray:
        """log P(X <= x)."""

    @abstractmethod
    def logsf(self, x: ArrayLike) -> FloatArray:
        """log P(X > x)."""

    @abstractmethod
    def ppf(self, q: ArrayLike) -> FloatArray:
        """The quantile at probability `q`."""

    @abstractmethod
    def avar(self, level: ArrayLike) -> FloatArray:
        """Average value at risk, -E[X | X <= ppf(level)]: a loss is positive."""

    @abstractmethod
    def rvs(self, size: Size, rng: Seed = None) -> FloatArray:
        """Independent draws."""

    def pdf(self, x: ArrayLike) -> FloatArray:
        """The density."""
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> FloatArray:
        """P(X <= x)."""
        return np.exp(self.logcdf(x))

    def sf(self, x: ArrayLike) -> FloatArray:
        """P(X > x)."""
        return np.exp(self.logsf(x))

    def value_at_risk(self, level: ArrayLike) -> FloatArray:
        """Value at risk, -ppf(level): a loss is positive."""
        return -self.ppf(as_levels(level))

    def _tail_risk(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        """VaR and AVaR at checked `levels`, for a law to override if it can share their work."""
        return self.value_at_risk(levels), self.avar(levels)

    def scaled(self, location: float, scale: float) -> "Law":
        """The law of `location + scale * X`, for a positive scale."""
        return Scaled(self, location, scale)


def tail_risk(law: Any, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
    """VaR and AVaR at checked `levels`, of a `Law` or of anything else that gives both."""
    return getattr(type(law), "_tail_risk", Law._tail_risk)(law, levels)


@dataclass(frozen=True)
class Scaled(Law):
    """The law of `location + scale * X`, where X follows `standard`."""

    standard: Law
    location: float
    scale: float

    def _standardise(self, x: ArrayLike) -> FloatArray:
        return (np.asarray(x, dtype=float) - self.location) / self.scale

    def logpdf(self, x: ArrayLike) -> FloatArray:
        return self.standard.logpdf(self._standardise(x)) - np.log(self.scale)

    def logcdf(self, x: ArrayLike) -> FloatArray:
        return self.standard.logcdf(self._standardise(x))

    def logsf(self, x: ArrayLike) -> FloatArray:
        return self.standard.logsf(self._standardise(x))

    def ppf(self, q: ArrayLike) -> FloatArray:
        return self.location + self.scale * self.standard.ppf(q)

    def avar(self, level: ArrayLike) -> FloatArray:
        return self.scale * self.standard.avar(level) - self.location

    def _tail_risk(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        var, avar = tail_risk(self.standard, levels)
        return self.scale * var - self.location, self.scale * avar - self.location

    def rvs(self, size: Size, rng: Seed = None) -> FloatArray:
        return self.location + self.scale * self.standard.rvs(size, rng)


@dataclass(frozen=True)
class StandardNormal(Law):
    """The normal law with mean 0 and variance 1."""

    @classmethod
    def fit(cls, x: ArrayLike) -> "LawFit[StandardNormal]":
        """The likelihood of standardised data `x`, a baseline: there is nothing to estimate."""
        loglik = float(cls().logpdf(as_standardised(x, 2, "normal")).sum())
        return LawFit._closed_form(cls(), {}, loglik)

    def logpdf(self, x: ArrayLike) -> FloatArray:
        return -0.5 * (np.asarray(x, dtype=float) ** 2 + np.log(2 * np.pi))

    def logcdf(self, x: ArrayLike) -> FloatArray:
        return special.log_ndtr(np.asarray(x, dtype=float))

    def logsf(self, x: ArrayLike) -> FloatArray:
        return special.log_ndtr(-np.asarray(x, dtype=float))

    def ppf(self, q: ArrayLike) -> FloatArray:
        return special.ndtri(np.asarray(q, dtype=float))

    def avar(self, level: ArrayLike) -> FloatArray:
        levels = as_levels(level)
        return self.pdf(self.ppf(levels)) / levels

    def rvs(self, size: Size, rng: Seed = None) -> FloatArray:
        return np.random.default_rng(rng).standard_normal(size)


FittedLaw = TypeVar("FittedLaw", bound=Law)


@dataclass(frozen=True)
class LawFit(FittedModel, Generic[FittedLaw]):
    """An estimated law. It answers for the law too: `fit.alpha` and `fit.cdf(x)` both work."""

    _answers_for = "law"

    law: FittedLaw
    """The law at the estimates."""
    params: pd.Series
    """The estimates, by name."""
    std_errors: pd.Series
    """NaN for a parameter that was held fixed or sits on a bound, or if the method gives none."""
    loglik: float
    """The log-likelihood of the sample under `law`."""
    converged: bool
    """Whether the search reached its optimum."""
    at_bound: tuple[str, ...] = ()
    """The parameters that ended on a bound of the search."""

    @classmethod
    def _closed_form(cls, law: Any, params: dict[str, float], loglik: float) -> "LawFit[Any]":
        """The result of an estimator in closed form that has no standard errors."""
        estimates = pd.Series(params, dtype=float)
        return cls(law, estimates, estimates * np.nan, loglik, True)


def as_standardised(x: ArrayLike, minimum: int, law: str, slack: float = 5) -> FloatArray:
    """A sample that a law with mean 0 and variance 1 could have produced."""
    sample = as_sample(x, minimum, f"a fit of the {law} law")
    mean, deviation = sample.mean(), sample.std()
    if abs(mean) > 1 or not 1 / slack < deviation < slack:
        raise InputError(
            f"The standard {law} law has mean 0 and deviation 1, but the sample has {mean:.3g} and "
            f"{deviation:.3g}. Fit (x - x.mean()) / x.std(), and scale the result back with "
            "`.scaled(x.mean(), x.std())`."
        )
    return sample
