"""The contract that every univariate law shares, and the result of fitting one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from paperlib._arrays import FloatArray, Seed, as_levels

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

    def scaled(self, location: float, scale: float) -> "Law":
        """The law of `location + scale * X`, for a positive scale."""
        return Scaled(self, location, scale)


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

    def rvs(self, size: Size, rng: Seed = None) -> FloatArray:
        return self.location + self.scale * self.standard.rvs(size, rng)


@dataclass(frozen=True)
class StandardNormal(Law):
    """The normal law with mean 0 and variance 1."""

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
class LawFit(Generic[FittedLaw]):
    """An estimated law. It answers for the law too: `fit.alpha` and `fit.cdf(x)` both work."""

    law: FittedLaw
    params: pd.Series
    std_errors: pd.Series
    """NaN for a parameter that was held fixed or sits on a bound."""
    loglik: float
    converged: bool
    at_bound: tuple[str, ...] = ()

    def conf_int(self, coverage: float = 0.95) -> pd.DataFrame:
        """Wald intervals: one row per parameter, columns `lower` and `upper`."""
        half_width = special.ndtri(0.5 + coverage / 2) * self.std_errors
        return pd.DataFrame({"lower": self.params - half_width, "upper": self.params + half_width})

    def summary(self) -> pd.DataFrame:
        """Estimates, standard errors and 95% intervals."""
        table = pd.DataFrame({"estimate": self.params, "std_error": self.std_errors})
        return table.join(self.conf_int())

    def __getattr__(self, name: str) -> Any:
        # Unpickling asks for attributes before `law` exists.
        if name.startswith("_") or name == "law":
            raise AttributeError(name)
        return getattr(self.law, name)
