"""The contract that every copula shares, and the result of fitting one."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from paperlib._arrays import FloatArray, Seed, as_panel, as_probabilities
from paperlib.dependence.empirical import TailDependence
from paperlib.errors import ConvergenceWarning, InputError

MINIMUM_OBSERVATIONS = 10
# The nearest that a double comes to 1; both tails are cut alike.
EDGE = 2.0**-53


class Copula(ABC):
    """A joint law of `dimension` uniform variables. Points are rows: shape (count, dimension)."""

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of margins."""

    @property
    @abstractmethod
    def parameter_count(self) -> int:
        """The number of free parameters."""

    @classmethod
    @abstractmethod
    def fit(cls, u: ArrayLike) -> "CopulaFit[Self]":
        """Maximum likelihood from continuous margins: `u` holds their probability transforms.

        For raw returns pass `pseudo_observations(returns)`.
        """

    @classmethod
    @abstractmethod
    def fit_discrete(cls, lower: ArrayLike, upper: ArrayLike) -> "CopulaFit[Self]":
        """Maximum pairwise likelihood from discrete margins.

        An outcome x only says that its uniform fell between `lower` = P(X < x) and `upper` =
        P(X <= x). The fit maximises the log-probability of those rectangles, summed over all pairs
        of margins. The margins' laws may change from row to row.
        """

    @abstractmethod
    def logpdf(self, u: ArrayLike) -> FloatArray:
        """Logarithm of the density, one value per point."""

    @abstractmethod
    def rvs(self, size: int, rng: Seed = None) -> FloatArray:
        """Independent points strictly inside the unit cube, shape (size, dimension)."""

    @abstractmethod
    def kendall_tau(self) -> FloatArray:
        """Kendall's rank correlation of every pair, shape (dimension, dimension)."""

    @abstractmethod
    def _tail_limits(self) -> TailDependence:
        """The tail-dependence coefficients."""

    @abstractmethod
    def _diagonal(self, u: float) -> FloatArray:
        """P(U_i <= u, U_j <= u) for every pair."""

    def pdf(self, u: ArrayLike) -> FloatArray:
        """The density, one value per point."""
        return np.exp(self.logpdf(u))

    def tail_dependence(self, level: float | None = None) -> TailDependence:
        """P(U_j in its tail | U_i in its tail) for every pair, where a tail has mass `level`.

        By default the limit as the level goes to 0. Only a positive level can be set beside
        `empirical_tail_dependence`: at 5% even the Gaussian copula is far from its limit of 0.
        """
        if level is None:
            return self._tail_limits()
        mass = float(as_probabilities(level))
        both_high = 2 * mass - 1 + self._diagonal(1 - mass)
        return TailDependence(lower=self._diagonal(mass) / mass, upper=both_high / mass)

    def _points(self, u: ArrayLike) -> FloatArray:
        points = np.asarray(u, dtype=float)
        if points.ndim not in (1, 2) or points.shape[-1] != self.dimension:
            raise InputError(
                f"This copula has {self.dimension} margins, so it takes points of shape "
                f"(count, {self.dimension}), not {points.shape}."
            )
        return _probabilities(points)


FittedCopula = TypeVar("FittedCopula", bound=Copula, covariant=True)


@dataclass(frozen=True)
class CopulaFit(Generic[FittedCopula]):
    """An estimated copula. It answers for the copula too: `fit.nu` and `fit.rvs(10)` both work."""

    copula: FittedCopula
    loglik: float
    """Against independence, which scores 0. From `fit_discrete`, the sum over all pairs."""
    converged: bool
    at_bound: tuple[str, ...] = ()

    def __getattr__(self, name: str) -> Any:
        # Unpickling asks for attributes before `copula` exists.
        if name.startswith("_") or name == "copula":
            raise AttributeError(name)
        return getattr(self.copula, name)


def reported(fit: CopulaFit[FittedCopula]) -> CopulaFit[FittedCopula]:
    """The fit itself, after a warning if it did not converge."""
    if not fit.converged:
        warnings.warn(
            f"The fit of a {type(fit.copula).__name__} stopped short of the optimum.",
            ConvergenceWarning,
            stacklevel=3,
        )
    return fit


def as_uniforms(u: ArrayLike) -> FloatArray:
    """Observations by margins, strictly inside the unit cube and fit for estimation."""
    return _probabilities(as_panel(u, MINIMUM_OBSERVATIONS, "A copula fit"))


def inside(u: FloatArray) -> FloatArray:
    """Probabilities that rounded to 0 or 1, moved just inside so that quantiles stay finite."""
    return np.clip(u, EDGE, 1 - EDGE)


def _probabilities(u: FloatArray) -> FloatArray:
    if not np.all((u >= 0) & (u <= 1)):
        raise InputError(
            "A copula takes probabilities between 0 and 1. Pass each margin through its "
            "distribution function, or use pseudo_observations."
        )
    return inside(u)
