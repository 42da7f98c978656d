"""A sample's own law in the middle, and generalised Pareto laws in its tails."""

import numpy as np
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, Seed, as_levels, as_sample
from paperlib.distributions.base import Law, Size
from paperlib.distributions.empirical import Empirical
from paperlib.distributions.extreme_value import TwoSidedPareto
from paperlib.errors import InputError


class ParetoTails(Law):
    """The law of a sample, with its outer tenths replaced by Pareto tails (McNeil and Frey 2000).

    Each tail has the mean and L-scale of the sample's excesses over its threshold. Unlike maximum
    likelihood this has a closed form, and always gives a finite AVaR.

    >>> law = ParetoTails(np.random.default_rng(0).laplace(size=100_000))
    >>> round(float(law.avar(0.01) - law.value_at_risk(0.01)), 1)
    1.0
    """

    def __init__(self, sample: ArrayLike) -> None:
        self.body = Empirical(as_sample(sample, 50, "a fit of Pareto tails"))
        ordered = self.body.values
        count = len(ordered) // 10
        self.share = count / len(ordered)
        self.low, self.high = ordered[count], ordered[-count - 1]
        sides: list[float] = []
        for excesses in (self.low - ordered[:count][::-1], ordered[-count:] - self.high):
            if len(np.unique(excesses)) < 3:
                raise InputError("A Pareto fit needs more distinct values. Use longer periods.")
            ratio = excesses.sum() / (np.linspace(-1, 1, count) @ excesses)  # mean over L-scale
            sides += [2 - ratio, excesses.mean() * (ratio - 1)]
        self.excess = TwoSidedPareto(0.0, *sides)

    def logpdf(self, x: ArrayLike) -> FloatArray:
        return self.body.logpdf(x)

    def _log_mass(self, x: ArrayLike, below: bool) -> FloatArray:
        points = np.asarray(x, dtype=float)
        excess = points - np.clip(points, self.low, self.high)
        beyond = self.excess._log_half("logsf", excess) + np.log(2 * self.share)
        tail = np.where((excess < 0) == below, beyond, np.log1p(-np.exp(beyond)))
        body = np.clip(self.body.cdf(points), self.share, 1 - self.share)
        return np.where(excess == 0, np.log(body if below else 1 - body), tail)[()]

    def logcdf(self, x: ArrayLike) -> FloatArray:
        return self._log_mass(x, below=True)

    def logsf(self, x: ArrayLike) -> FloatArray:
        return self._log_mass(x, below=False)

    def ppf(self, q: ArrayLike) -> FloatArray:
        probability = np.asarray(q, dtype=float)
        half = np.minimum(np.minimum(probability, 1 - probability) / self.share, 1) / 2
        excess = self.excess.ppf(np.where(probability < 0.5, half, 1 - half))
        return np.clip(self.body.ppf(probability), self.low, self.high) + excess

    def avar(self, level: ArrayLike) -> FloatArray:
        levels = as_levels(level)
        quantile, left = self.ppf(levels), levels < 0.5
        shape, scale = self.excess._side(left)
        distance = np.abs(quantile - np.clip(quantile, self.low, self.high))
        further = (scale + shape * distance) / (1 - shape)
        of_gains = ((1 - levels) * (quantile + further) - self.body.values.mean()) / levels
        # Each tail keeps the sample's mean, so between the thresholds nothing changes.
        of_tail = np.where(left, further - quantile, of_gains)
        return np.where(distance > 0, of_tail, self.body.avar(levels))[()]

    def rvs(self, size: Size, rng: Seed = None) -> FloatArray:
        return self.ppf(np.random.default_rng(rng).uniform(1e-15, 1, size))
