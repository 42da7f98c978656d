"""The contract that every copula shares, and the result of fitting one."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, Seed, as_panel, as_probabilities, check_ties
from paperlib._support.fitted import FittedModel
from paperlib._support.labels import Assets, assets_of, by_column, named
from paperlib.dependence._standard_errors import standard_errors
from paperlib.dependence.empirical import TailDependence, pseudo_observations
from paperlib.errors import ConvergenceWarning, InputError

MINIMUM_OBSERVATIONS = 10
# The nearest that a double comes to 1; both tails are cut alike.
EDGE = 2.0**-53


class Copula(ABC):
    """A joint law of `dimension` uniform variables. Points are rows: shape (count, dimension).

    A copula fitted to a DataFrame keeps its column names, and matches later tables to them.
    """

    assets: Assets = None
    """The margins' names, in the order of every array; None if the copula has none."""
    _shape: ClassVar[tuple[str, ...]] = ()
    """The parameters other than a correlation matrix."""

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

        For raw returns use `fit_ranks`.
        """

    @classmethod
    def fit_ranks(cls, returns: ArrayLike) -> "CopulaFit[Self]":
        """`fit` to the `pseudo_observations` of `returns`, periods by assets, with their names."""
        ranks = pseudo_observations(returns)
        return cls.fit(pd.DataFrame(ranks, columns=getattr(returns, "columns", None)))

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
        points = np.asarray(by_column(u, self.assets, "u"), dtype=float)
        if points.ndim not in (1, 2) or points.shape[-1] != self.dimension:
            raise InputError(
                f"This copula has {self.dimension} margins, so it takes points of shape "
                f"(count, {self.dimension}), not {points.shape}."
            )
        return _probabilities(points)


FittedCopula = TypeVar("FittedCopula", bound=Copula, covariant=True)


@dataclass(frozen=True)
class CopulaFit(FittedModel, Generic[FittedCopula]):
    """An estimated copula. It answers for the copula too: `fit.nu` and `fit.rvs(10)` both work."""

    _answers_for = "copula"

    copula: FittedCopula
    """The copula at the estimates."""
    loglik: float
    """Against independence, which scores 0. From `fit_discrete`, the sum over all pairs."""
    converged: bool
    """Whether the search reached its optimum."""
    at_bound: tuple[str, ...] = ()
    """The parameters that ended on a bound of the search."""
    _sample: FloatArray | None = field(default=None, compare=False)

    @cached_property
    def params(self) -> pd.Series:
        """The family's shape parameters, then each pair's correlation `rho` if it has one."""
        copula = self.copula
        shape = pd.Series({name: getattr(copula, name) for name in copula._shape}, dtype=float)
        pairs = named("rho", getattr(copula, "correlation", [[1]]), copula.assets)
        return pd.Series({**shape, **pairs}, dtype=float)

    @cached_property
    def std_errors(self) -> pd.Series:
        """For independent rows, and allowing for estimated margins if the sample holds ranks.

        NaN on a bound, after `fit_discrete`, and for a copula of more than 100 parameters.
        """
        errors, free = self.params * np.nan, ~self.params.index.isin(self.at_bound)
        if self._sample is not None and free.any() and len(free) <= 100:
            errors[free] = standard_errors(self._moved, self.params.to_numpy(), free, self._sample)
        return errors

    def _moved(self, values: FloatArray, u: FloatArray) -> FloatArray:
        """The log-density at `u` if the parameters were `values`."""
        copula: Any = self.copula
        changes = dict(zip(copula._shape, values, strict=False))
        if len(values) > len(changes):
            above = np.zeros((copula.dimension, copula.dimension))
            above[np.triu_indices(len(above), 1)] = values[len(changes) :]
            changes["correlation"] = above + above.T + np.eye(len(above))
        return replace(copula, **changes).logpdf(u)


def reported(
    fit: CopulaFit[Any], data: ArrayLike, sample: FloatArray | None = None
) -> CopulaFit[Any]:
    """The fit with the names of `data` and its `sample`, after a warning if it did not converge."""
    if not fit.converged:
        warnings.warn(
            f"The fit of a {type(fit.copula).__name__} stopped short of the optimum.",
            ConvergenceWarning,
            stacklevel=3,
        )
    return replace(fit, copula=replace(fit.copula, assets=assets_of(data)), _sample=sample)


def as_uniforms(u: ArrayLike) -> FloatArray:
    """Observations by margins, strictly inside the unit cube and fit for estimation."""
    points = _probabilities(as_panel(u, MINIMUM_OBSERVATIONS, "A copula fit"))
    remedy = "Use longer periods, or `fit_discrete(*rank_intervals(returns))`."
    for name, margin in zip(assets_of(u) or range(1, points.shape[1] + 1), points.T, strict=True):
        check_ties(margin, f"a copula fit to margin '{name}'", remedy)
    return points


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
