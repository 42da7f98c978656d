"""Hansen's skewed t law, as `arch` estimates it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from paperlib._support.arrays import FloatArray, Seed, as_levels
from paperlib.distributions._shape_likelihood import fit_t
from paperlib.distributions.base import Law, LawFit, Size
from paperlib.distributions.student import StandardT
from paperlib.errors import InputError


@dataclass(frozen=True)
class StandardSkewedT(Law):
    """Hansen's (1994) skewed t, with mean 0 and variance 1.

    A t law with `nu` degrees of freedom is stretched by 1 - `skew` below its mode and by
    1 + `skew` above it, then standardised. A negative skew gives the longer left tail.

    >>> round(float(StandardSkewedT(5, -0.2).value_at_risk(0.01)), 4)
    2.942
    """

    nu: float
    skew: float

    def __post_init__(self) -> None:
        if not -1 < self.skew < 1:
            raise InputError(f"The skew must lie strictly between -1 and 1; got {self.skew}.")
        StandardT(self.nu)

    @classmethod
    def fit(cls, x: ArrayLike) -> "LawFit[StandardSkewedT]":
        """Maximum likelihood on a sample `x` of mean 0 and variance 1, for nu from 2.01 to 500."""
        return fit_t(cls, x, ["nu", "skew"])

    @cached_property
    def _symmetric(self) -> StandardT:
        return StandardT(self.nu)

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """Mean and deviation of the stretched t, before it is standardised."""
        mean = 4 * self.skew * float(self._symmetric._loss_beyond(0.0))
        return mean, math.sqrt(1 + 3 * self.skew**2 - mean**2)

    def _unstretch(self, x: ArrayLike) -> tuple[FloatArray, FloatArray]:
        mean, deviation = self._moments
        stretched = mean + deviation * np.asarray(x, dtype=float)
        stretch = np.where(stretched < 0, 1 - self.skew, 1 + self.skew)
        return stretched / stretch, stretch

    def logpdf(self, x: ArrayLike) -> FloatArray:
        return self._symmetric.logpdf(self._unstretch(x)[0]) + np.log(self._moments[1])

    def logcdf(self, x: ArrayLike) -> FloatArray:
        point, stretch = self._unstretch(x)
        log_tail = np.log(stretch) + self._symmetric.logcdf(-np.abs(point))
        return np.where(point < 0, log_tail, np.log1p(-np.exp(log_tail)))[()]

    def cdf(self, x: ArrayLike) -> FloatArray:
        point, stretch = self._unstretch(x)
        tail = stretch * self._symmetric.cdf(-abs(point))
        return abs((point >= 0) - tail)

    def logsf(self, x: ArrayLike) -> FloatArray:
        return StandardSkewedT(self.nu, -self.skew).logcdf(-np.asarray(x, dtype=float))

    def ppf(self, q: ArrayLike) -> FloatArray:
        probability, (mean, deviation) = np.asarray(q, dtype=float), self._moments
        left = probability < (1 - self.skew) / 2
        stretch = np.where(left, 1 - self.skew, 1 + self.skew)
        tail = np.where(left, probability, 1 - probability) / stretch
        return (np.where(left, 1, -1) * stretch * self._symmetric.ppf(tail) - mean) / deviation

    def avar(self, level: ArrayLike) -> FloatArray:
        levels = as_levels(level)
        return self._tail_risk(levels.ravel())[1].reshape(levels.shape)[()]

    def _tail_risk(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        # In floats: a backtest asks each of its many fits for a level or two.
        (mean, deviation), t, risk = self._moments, self._symmetric, np.empty((2, len(levels)))
        for k, level in enumerate(levels.tolist()):
            left = level < (1 - self.skew) / 2
            sign, tail, passed = (1, level, 0.0) if left else (-1, 1 - level, mean)
            stretch = 1 - sign * self.skew
            point = t._scale * float(special.stdtrit(self.nu, tail / stretch))
            risk[0, k] = (mean - sign * stretch * point) / deviation
            risk[1, k] = (mean - (passed - stretch**2 * t._loss_beyond(point)) / level) / deviation
        return risk[0], risk[1]

    def rvs(self, size: Size, rng: Seed = None) -> FloatArray:
        return self.ppf(np.random.default_rng(rng).random(size))
