"""The law of a sample, or of weighted scenarios."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import ROUNDING, FloatArray, Seed, as_levels
from paperlib.distributions.base import Law, LawFit, Size
from paperlib.errors import InputError


class Empirical(Law):
    """Mass `weights[i]` (equal by default) on each `sample[i]`.

    The quantile at q is the least value whose distribution function reaches q. AVaR is the average
    of the quantiles below the level (Acerbi and Tasche 2002), so the scenario that straddles the
    level counts in part, and ties are handled exactly.

    >>> law = Empirical([-0.04, -0.02, 0.0, 0.01, 0.03])
    >>> print(f"{law.value_at_risk(0.3):.4f} {law.avar(0.3):.4f}")
    0.0200 0.0333
    """

    def __init__(self, sample: ArrayLike, weights: ArrayLike | None = None) -> None:
        values = np.asarray(sample, dtype=float)
        if values.ndim != 1 or len(values) == 0:
            raise InputError(f"An empirical law takes one non-empty series, not {values.shape}.")
        if not np.isfinite(values).all():
            raise InputError("An empirical law takes finite values only. Drop the others first.")
        if weights is None:
            self.values, mass = np.sort(values), np.ones(len(values))
        else:
            if isinstance(sample, pd.Series) and isinstance(weights, pd.Series):
                shared = weights.index.is_unique and sample.index.isin(weights.index).all()
                weights = weights.loc[sample.index] if shared else weights
            mass = np.asarray(weights, dtype=float)
            if mass.shape != values.shape or not (np.all(mass >= 0) and 0 < mass.sum() < np.inf):
                raise InputError("Give one non-negative weight per scenario, not all of them zero.")
            order = np.argsort(values, kind="stable")
            order = order[mass[order] > 0]
            self.values, mass = values[order], mass[order]
        running = np.concatenate([[0.0], np.cumsum(mass)])
        self.weights = mass / running[-1]
        self._below = running / running[-1]

    @classmethod
    def fit(cls, x: ArrayLike) -> "LawFit[Empirical]":
        """The law of the sample `x` as a fit, which has neither parameters nor a likelihood."""
        return LawFit._closed_form(cls(x), {}, np.nan)

    def __repr__(self) -> str:
        return f"Empirical({len(self.values)} scenarios)"

    def logpdf(self, x: ArrayLike) -> FloatArray:
        raise InputError("An empirical law has no density. Fit a parametric law to get one.")

    def cdf(self, x: ArrayLike) -> FloatArray:
        return self._below[np.searchsorted(self.values, np.asarray(x, dtype=float), side="right")]

    def sf(self, x: ArrayLike) -> FloatArray:
        return 1 - self.cdf(x)

    def logcdf(self, x: ArrayLike) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(self.cdf(x))

    def logsf(self, x: ArrayLike) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(self.sf(x))

    def ppf(self, q: ArrayLike) -> FloatArray:
        return self.values[self._position(q)]

    def avar(self, level: ArrayLike) -> FloatArray:
        levels = as_levels(level)
        position = self._position(levels)
        partial = np.concatenate([[0.0], np.cumsum(self.weights * self.values)])
        straddling = (levels - self._below[position]) * self.values[position]
        return -(partial[position] + straddling) / levels

    def rvs(self, size: Size, rng: Seed = None) -> FloatArray:
        return self.ppf(np.random.default_rng(rng).random(size))

    def scaled(self, location: float, scale: float) -> "Empirical":
        return Empirical(location + scale * self.values, self.weights)

    def pit(self, x: float, rng: Seed = None) -> float:
        """The rank of a new observation among the scenarios, drawn within its ties, in (0, 1).

        It is exactly uniform when `x` and equally weighted scenarios come from one law, which
        `cdf(x)` is not: that is 0 or 1 outside the sample's range.
        """
        return float(self._ranks(x, np.random.default_rng(rng).random()))

    def _ranks(self, x: FloatArray | float, uniforms: FloatArray | float) -> FloatArray:
        margin, own = ROUNDING * (self.values[-1] - self.values[0]), 1 / len(self.values)
        below = self._below[np.searchsorted(self.values, x - margin, side="left")]
        tied = self.cdf(x + margin) - below + own
        return (below + uniforms * tied) / (1 + own)

    def _position(self, q: ArrayLike) -> np.ndarray:
        # The tolerance keeps a level that equals a cumulative weight on the lower side of the jump.
        reach = np.asarray(q, dtype=float) * (1 - 1e-12)
        return np.searchsorted(self._below[1:-1], reach, side="left")
