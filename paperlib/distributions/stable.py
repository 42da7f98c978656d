"""The stable (Paretian) law and its maximum-likelihood fit."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import integrate
from scipy.optimize import elementwise

from paperlib._support.arrays import (
    FloatArray,
    Seed,
    as_levels,
    as_sample,
    check_ties,
    merge_ties,
    warn_of_prices,
)
from paperlib.distributions import _stable_inversion as inversion
from paperlib.distributions._stable_likelihood import LOWER, SMALLEST_ALPHA, UPPER, maximise
from paperlib.distributions.base import Law, LawFit, Size
from paperlib.errors import ConvergenceWarning, InputError

_NAMES = ("alpha", "beta", "scale", "location")


@dataclass(frozen=True)
class Stable(Law):
    """The stable law with tail index `alpha` in [0.5, 2] and skewness `beta` in [-1, 1].

    X = location + scale Z, where for u > 0

        log E exp(iuZ) = -u^alpha + i beta tan(pi alpha / 2) (u^alpha - u).

    This is Nolan's S0 form, which is continuous at alpha = 1. The usual S1 form differs only in
    its location: see `from_s1` and `s1_location`. At alpha = 2 the law is normal with variance
    2 scale^2; below, P(X > x) falls like x^-alpha and the variance is infinite.

    >>> round(float(Stable.from_s1(alpha=1.7, beta=0.5).ppf(0.01)), 6)
    -4.027556
    >>> round(Stable.fit(Stable(1.5, scale=0.01).rvs(5000, rng=0)).alpha, 1)
    1.5
    """

    alpha: float
    beta: float = 0.0
    scale: float = 1.0
    location: float = 0.0

    def __post_init__(self) -> None:
        if not (SMALLEST_ALPHA <= self.alpha <= 2 and -1 <= self.beta <= 1):
            raise InputError(
                f"A stable law needs alpha from {SMALLEST_ALPHA} to 2 and beta from -1 to 1; "
                f"got {self.alpha} and {self.beta}."
            )
        if not (0 < self.scale < np.inf and np.isfinite(self.location)):
            raise InputError(
                "A stable law needs a positive scale and a finite location; "
                f"got {self.scale} and {self.location}."
            )

    @classmethod
    def from_s1(
        cls, alpha: float, beta: float = 0.0, scale: float = 1.0, location: float = 0.0
    ) -> "Stable":
        """The law with these parameters in the S1 form (Samorodnitsky and Taqqu; scipy)."""
        return cls(alpha, beta, scale, location - cls(alpha, beta, scale).s1_location)

    @property
    def s1_location(self) -> float:
        """The location in the S1 form, which is the mean if alpha > 1."""
        ratio = -np.log(self.scale) if self.alpha == 1 else 1 / (self.alpha - 1)
        return float(self.location - self.scale * inversion.twist(self.alpha, self.beta) * ratio)

    def _standardise(self, x: ArrayLike) -> FloatArray:
        return (np.asarray(x, dtype=float) - self.location) / self.scale

    def logpdf(self, x: ArrayLike) -> FloatArray:
        z = self._standardise(x)
        values = inversion.log_density(z.ravel(), self.alpha, self.beta)
        return values.reshape(z.shape)[()] - np.log(self.scale)

    def logcdf(self, x: ArrayLike) -> FloatArray:
        return _log_below(self._standardise(x), self.alpha, self.beta)

    def logsf(self, x: ArrayLike) -> FloatArray:
        return _log_below(-self._standardise(x), self.alpha, -self.beta)

    def ppf(self, q: ArrayLike) -> FloatArray:
        probability = np.asarray(q, dtype=float)
        z = np.full(probability.shape, np.nan)
        # Each half is solved from its own tail, where probabilities keep their digits.
        for sign, tail in ((1, probability), (-1, 1 - probability)):
            half = (tail >= 0) & (tail <= 0.5)
            if half.any():
                z[half] = sign * _lower_quantiles(tail[half], self.alpha, sign * self.beta)
        return self.location + self.scale * z[()]

    def avar(self, level: ArrayLike) -> FloatArray:
        """Average value at risk, a positive loss; infinite if alpha <= 1 and the left is heavy."""
        levels = as_levels(level)
        quantiles = self._standardise(self.ppf(levels))
        gaps = [_mean_shortfall(float(z), self.alpha, self.beta) for z in quantiles.ravel()]
        return self.scale * (np.reshape(gaps, levels.shape) / levels - quantiles) - self.location

    def rvs(self, size: Size, rng: Seed = None) -> FloatArray:
        """Independent draws, by the method of Chambers, Mallows and Stuck."""
        generator, alpha, beta = np.random.default_rng(rng), self.alpha, self.beta
        angle = generator.uniform(-np.pi / 2, np.pi / 2, size)
        wait = generator.standard_exponential(size)
        # The general formula loses a digit for each that alpha shares with 1.
        if abs(alpha - 1) < 1e-8:
            lever = 1 + 2 / np.pi * beta * angle
            z = lever * np.tan(angle) - 2 / np.pi * beta * np.log(wait * np.cos(angle) / lever)
        else:
            cosine, wave, rest = np.cos(angle), np.sin(alpha * angle), np.cos((1 - alpha) * angle)
            shift = inversion.twist(alpha, beta) / (alpha - 1)
            if shift:
                wave = wave + shift * np.cos(alpha * angle)
                rest = rest + shift * np.sin((1 - alpha) * angle)
            z = wave / cosine * (rest / (wait * cosine)) ** (1 / alpha - 1) - shift
        return self.location + self.scale * z

    @classmethod
    def fit(cls, x: ArrayLike, start: "Stable | LawFit[Stable] | None" = None) -> LawFit["Stable"]:
        """Maximum likelihood for independent observations, in any unit.

        The search covers alpha up to 1.9999 and |beta| up to 0.999. If the normal law does better
        than all of those, it is returned, with `at_bound` naming alpha. A search that ends at
        alpha = 0.5, as many equal values make it do, has not converged. Standard errors are from
        the outer product of the scores.
        """
        sample = as_sample(x, 20, "a stable fit")
        warn_of_prices(x)
        low, centre, high = np.quantile(sample, [0.25, 0.5, 0.75])
        ties = np.unique(merge_ties(sample), return_counts=True)[1].max() / len(sample)
        if low == high:
            raise InputError(
                f"{ties:.0%} of the values are equal, too many for a stable fit. "
                "Use longer periods."
            )
        unit = (high - low) / 2
        first = [1.5, 0.0, 0.0, 0.0]
        if start is not None:
            first = [start.alpha, start.beta, np.log(start.scale / unit)]
            first.append((start.location - centre) / unit)
        point, scores, converged = maximise((sample - centre) / unit, np.array(first))
        alpha, beta, log_scale, location = point.tolist()
        law = cls(alpha, beta, float(unit * np.exp(log_scale)), float(centre + unit * location))

        free = (point > LOWER) & (point < UPPER)
        errors = np.full(4, np.nan)
        errors[free] = np.sqrt(np.diag(np.linalg.pinv(scores[:, free].T @ scores[:, free])))
        errors *= [1, 1, law.scale, unit]
        loglik = float(law.logpdf(sample).sum())
        normal_loglik = -len(sample) / 2 * float(np.log(2 * np.pi * sample.var()) + 1)
        if normal_loglik > loglik:
            law = cls(2.0, 0.0, float(sample.std() / np.sqrt(2)), float(sample.mean()))
            loglik, converged, free = normal_loglik, True, np.array([False, False, True, True])
            errors = np.array([np.nan, np.nan, 0.5, 1]) * sample.std() / np.sqrt(len(sample))
        if not converged:
            cause = f": {ties:.0%} of the values are equal" if ties > 0.1 else ""
            message = f"The stable fit found no maximum of the likelihood{cause}."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        else:
            check_ties(sample, "a stable fit")
        params = pd.Series([getattr(law, name) for name in _NAMES], _NAMES)
        at_bound = tuple(params.index[~free])
        return LawFit(law, params, pd.Series(errors, _NAMES), loglik, converged, at_bound)


def _log_below(z: FloatArray, alpha: float, beta: float) -> FloatArray:
    outer = inversion.log_outer_probability(z.ravel(), alpha, beta).reshape(z.shape)
    return np.where(z < 0, outer, np.log1p(-np.exp(outer)))[()]


def _lower_quantiles(probabilities: FloatArray, alpha: float, beta: float) -> FloatArray:
    """Standard quantiles at probabilities from 0 to 1/2."""
    bounded = alpha < 1 and beta == 1
    quantiles = np.full(len(probabilities), Stable(alpha, 1).s1_location if bounded else -np.inf)
    inside = np.log(np.maximum(probabilities, 5e-324)) > _log_below(np.sinh([-709]), alpha, beta)
    inside &= probabilities > 0

    def miss(spread: FloatArray, target: FloatArray) -> FloatArray:
        return np.maximum(_log_below(np.sinh(spread), alpha, beta), -1e3) - target

    found = elementwise.find_root(
        miss, (-709.0, 2.0), args=(np.log(probabilities[inside]),), tolerances={"xatol": 1e-13}
    )
    quantiles[inside] = np.sinh(found.x)
    return quantiles


def _mean_shortfall(z: float, alpha: float, beta: float) -> float:
    """E max(z - Z, 0): the integral of the distribution function up to z."""
    weight = inversion.tail_weight(alpha, -beta)
    if alpha <= 1 and weight > 0:
        return np.inf
    if alpha <= 1:
        law = Stable(alpha, beta)
        ends = np.arcsinh([float(law.ppf(1e-20 * law.cdf(z))), z])
        return float(integrate.tanhsinh(lambda t: law.cdf(np.sinh(t)) * np.cosh(t), *ends).integral)
    if z > 1:
        return z - Stable(alpha, beta).s1_location + _mean_shortfall(-z, alpha, -beta)
    # The trapezoid rule in the log of the distance from z. Far out its terms are geometric.
    step = 0.1
    distances = max(1.0, -z) * np.exp(np.arange(-30, np.log(inversion.FAR), step))
    terms = step * distances * np.exp(_log_below(z - distances, alpha, beta))
    return float(terms.sum() + (terms[-1] / np.expm1((alpha - 1) * step) if weight else 0))
