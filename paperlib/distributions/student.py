"""Student's t law, scaled to unit variance."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from paperlib._support.arrays import FloatArray, Seed, as_levels
from paperlib.distributions._shape_likelihood import fit_t
from paperlib.distributions.base import Law, LawFit, Size
from paperlib.errors import InputError


@dataclass(frozen=True)
class StandardT(Law):
    """Student's t with `nu` > 2 degrees of freedom, mean 0 and variance 1.

    The density is proportional to (1 + x² / (nu - 2)) ** (-(nu + 1) / 2).

    >>> round(float(StandardT(5).value_at_risk(0.01)), 4)
    2.6065
    """

    nu: float

    def __post_init__(self) -> None:
        if not 2 < self.nu < np.inf:
            raise InputError(
                f"A t law has a variance only for a finite nu above 2; got nu = {self.nu}."
            )

    @classmethod
    def fit(cls, x: ArrayLike) -> "LawFit[StandardT]":
        """Maximum likelihood on a sample `x` of mean 0 and variance 1, for nu from 2.01 to 500.

        >>> round(StandardT.fit(StandardT(5).rvs(20_000, rng=0)).nu)
        5
        """
        return fit_t(cls, x, ["nu"])

    @property
    def _scale(self) -> float:
        return math.sqrt(1 - 2 / self.nu)

    def logpdf(self, x: ArrayLike) -> FloatArray:
        width = np.sqrt(self.nu - 2)
        spread = np.hypot(1, np.asarray(x, dtype=float) / width)
        return -special.betaln(0.5, self.nu / 2) - np.log(width) - (self.nu + 1) * np.log(spread)

    def logcdf(self, x: ArrayLike) -> FloatArray:
        points = np.asarray(x, dtype=float)
        distance = np.atleast_1d(np.abs(points))
        tail = special.stdtr(self.nu, -distance / self._scale)
        with np.errstate(divide="ignore"):
            log_tail = np.log(tail)
        far = (tail < 1e-290) & np.isfinite(distance)
        log_tail[far] = self._log_far_tail(distance[far])
        return np.where(points > 0, np.log1p(-tail), log_tail).reshape(points.shape)[()]

    def _log_far_tail(self, distance: FloatArray) -> FloatArray:
        """log P(X > distance) as density times Mills ratio, for where the tail underflows."""
        inverse_square = (self.nu - 2) / distance / distance
        series = special.hyp2f1(0.5, 1, self.nu / 2 + 1, -inverse_square)
        return self.logpdf(distance) + np.log(distance * (1 + inverse_square) * series / self.nu)

    def logsf(self, x: ArrayLike) -> FloatArray:
        return self.logcdf(-np.asarray(x, dtype=float))

    def ppf(self, q: ArrayLike) -> FloatArray:
        probability = np.asarray(q, dtype=float)
        quantile = self._scale * special.stdtrit(self.nu, probability)
        return np.where(probability == 0, -np.inf, quantile)[()]

    def cdf(self, x: ArrayLike) -> FloatArray:
        return special.stdtr(self.nu, np.asarray(x, dtype=float) / self._scale)

    def avar(self, level: ArrayLike) -> FloatArray:
        levels = as_levels(level)
        return self._loss_beyond(self.ppf(levels)) / levels

    def _loss_beyond(self, x: Any) -> Any:
        """-E[X; X <= x], for a float or an array."""
        width, power = math.sqrt(self.nu - 2), self.nu - 1
        constant = width / (power * float(special.beta(0.5, self.nu / 2)))
        return constant * (math if isinstance(x, float) else np).hypot(1, x / width) ** -power

    def rvs(self, size: Size, rng: Seed = None) -> FloatArray:
        return self._scale * np.random.default_rng(rng).standard_t(self.nu, size)
