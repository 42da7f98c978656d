"""The standard normal tempered stable (NTS) law."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from paperlib._support.arrays import FloatArray, Seed, as_levels, check_ties
from paperlib.distributions._interpolation import evaluate_smooth
from paperlib.distributions.base import Law, LawFit, Size, as_standardised
from paperlib.distributions.fourier import ComplexArray
from paperlib.distributions.nts import _contour as contour
from paperlib.distributions.nts import _likelihood as likelihood
from paperlib.distributions.nts.subordinator import TemperedStableSubordinator
from paperlib.errors import ConvergenceWarning, InputError

MINIMUM_SAMPLE = 30
_NAMES = pd.Index(likelihood.NAMES)


@dataclass(frozen=True)
class StandardNTS(Law):
    """X = β(T - 1) + σ √T Z, with mean 0 and variance 1 (Krause 2011, equation 3.29).

    Z is standard normal, T an independent tempered stable time with mean 1 and variance
    (2 - α) / (2θ), and σ² = 1 - β² Var(T). Krause writes (a, λ, γ) for (α, θ, β). At α = 1 the law
    is normal inverse Gaussian; it tends to variance gamma as α → 0, and to normal as θ → ∞.

    Density, probabilities, quantiles and AVaR have a relative error under 1e-6, far tails included.

    >>> law = StandardNTS(alpha=1.2, theta=0.8, beta=-0.3)
    >>> print(f"{law.value_at_risk(0.01):.6f} {law.avar(0.01):.6f} {law.cdf(-2):.6f}")
    2.807922 3.540872 0.031921
    """

    alpha: float
    """In (0, 2): the larger, the more of the variance comes from small jumps."""
    theta: float
    """Positive: the smaller, the heavier the tails."""
    beta: float
    """Skew, with |β| < √(2θ / (2 - α)): negative makes losses the heavier tail."""

    def __post_init__(self) -> None:
        for name in likelihood.NAMES:
            object.__setattr__(self, name, float(getattr(self, name)))
        if not 0 < self.alpha < 2:
            raise InputError(f"The NTS law needs alpha between 0 and 2; got {self.alpha}.")
        if not 0 < self.theta < math.inf:
            raise InputError(f"The NTS law needs a positive, finite theta; got {self.theta}.")
        if not self.beta**2 * self.subordinator_variance < 1:
            raise InputError(
                f"With alpha {self.alpha:g} and theta {self.theta:g}, a variance of 1 needs |beta| "
                f"below {self.subordinator_variance**-0.5:.6g}; got {self.beta}."
            )

    @property
    def subordinator_variance(self) -> float:
        """Var(T) = (2 - α) / (2θ)."""
        return (2 - self.alpha) / (2 * self.theta)

    @property
    def sigma(self) -> float:
        """The Brownian part's volatility, √(1 - β² Var(T))."""
        return math.sqrt(1 - self.beta**2 * self.subordinator_variance)

    @property
    def skewness(self) -> float:
        """E[X³]."""
        bracket = 3 + self.beta**2 * (self.alpha - 1) / self.theta
        return self.beta * self.subordinator_variance * bracket

    @property
    def excess_kurtosis(self) -> float:
        """E[X⁴] - 3."""
        second = self.subordinator_variance
        third = second * (2 - self.alpha / 2) / self.theta
        fourth = third * (3 - self.alpha / 2) / self.theta
        beta, sigma = self.beta, self.sigma
        return 3 * sigma**4 * second + 6 * (sigma * beta) ** 2 * third + beta**4 * fourth

    def characteristic_function(self, u: ArrayLike) -> ComplexArray:
        """E[exp(iuX)] = exp(-iuβ + (2θ/α) (1 - (1 - (iβu - σ²u²/2) / θ)^(α/2)))."""
        frequency = np.asarray(u)
        drift = 1j * self.beta * frequency
        base = special.log1p((self.sigma**2 * frequency**2 / 2 - drift) / self.theta)
        return np.exp(-drift - 2 * self.theta / self.alpha * special.expm1(self.alpha / 2 * base))

    def logpdf(self, x: ArrayLike) -> FloatArray:
        return self._log_integral(x, contour.DENSITY, at_infinity=-np.inf)

    def logcdf(self, x: ArrayLike) -> FloatArray:
        points = np.asarray(x, dtype=float)
        flat = points.ravel()
        result, right = np.empty(flat.shape), flat > 1
        # Each tail is interpolated on its own side, where its logarithm carries relative accuracy.
        result[~right] = self._log_integral(flat[~right], contour.PROBABILITY, at_infinity=0.0)
        if right.any():
            beyond = self._mirrored()._log_integral(-flat[right], contour.PROBABILITY, 0.0)
            result[right] = np.log1p(-np.exp(beyond))
        return result.reshape(points.shape)[()]

    def logsf(self, x: ArrayLike) -> FloatArray:
        return self._mirrored().logcdf(-np.asarray(x, dtype=float))

    def ppf(self, q: ArrayLike) -> FloatArray:
        probabilities = np.asarray(q, dtype=float)
        flat = probabilities.ravel()
        # Right as it stands at 0, at 1 and outside; elsewhere it is replaced.
        result = special.ndtri(flat)
        lower, upper = (flat > 0) & (flat <= 0.5), (flat > 0.5) & (flat < 1)
        result[lower] = self._lower_quantiles(flat[lower])
        if upper.any():
            result[upper] = -self._mirrored()._lower_quantiles(1 - flat[upper])
        return result.reshape(probabilities.shape)[()]

    def avar(self, level: ArrayLike) -> FloatArray:
        return self._tail_risk(as_levels(level))[1]

    def _tail_risk(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        quantile = self.ppf(levels)
        excess = np.exp(self._log_integral(quantile, contour.EXCESS, np.inf))
        return -quantile, excess / levels - quantile

    def rvs(self, size: Size, rng: Seed = None) -> FloatArray:
        generator = np.random.default_rng(rng)
        time = TemperedStableSubordinator(self.alpha, self.theta).rvs(size, generator)
        return self.beta * (time - 1) + self.sigma * np.sqrt(time) * generator.standard_normal(size)

    @classmethod
    def fit(
        cls,
        x: ArrayLike,
        start: "StandardNTS | LawFit[StandardNTS] | None" = None,
        *,
        alpha: float | None = None,
        theta: float | None = None,
    ) -> "LawFit[StandardNTS]":
        """Maximum likelihood on a sample with mean about 0 and variance about 1.

        The likelihood can have several maxima, so the search starts from a small, a middle and a
        large α, with α kept in [0.01, 1.999]. Given `start`, an earlier fit or a law, it climbs
        from there alone. Fix `alpha` for a profile likelihood, or `alpha` and `theta` to estimate β
        only. A value that fills 2% of the sample, as the return 0 does on a tick grid, is read as
        rounded. With no maximum, or a singular peak, α is held at 1 and the fit is not `converged`.

        >>> sample = StandardNTS(1.0, 0.5, -0.2).ppf((np.arange(2000) + 0.5) / 2000)
        >>> StandardNTS.fit(sample).params.round(1).to_dict()
        {'alpha': 1.0, 'theta': 0.5, 'beta': -0.2}
        """
        sample = likelihood.spread_atoms(as_nts_sample(x))
        if alpha is None and theta is not None:
            raise InputError("An NTS fit can fix theta only together with alpha. Give both.")
        if alpha is not None:
            cls(alpha, 1.0 if theta is None else theta, 0.0)
        if alpha is not None and theta is not None:
            beta = 0.0 if start is None else start.beta
            estimate = likelihood.maximise_beta(sample, alpha, theta, beta)
        else:
            point = None if start is None else (start.alpha, start.theta, start.beta)
            estimate = likelihood.maximise(sample, alpha, point)
        law = cls(*estimate.parameters)
        if not estimate.converged:
            warnings.warn(
                f"The NTS fit stopped short of a maximum, with alpha held at {law.alpha:.3g}. Its "
                "likelihood is rough when much of the sample sits at nearly one value.",
                ConvergenceWarning,
                stacklevel=2,
            )
        return LawFit(
            law,
            pd.Series(estimate.parameters, _NAMES),
            pd.Series(estimate.std_errors, _NAMES),
            estimate.loglik,
            estimate.converged,
            estimate.at_bound,
        )

    def _mirrored(self) -> "StandardNTS":
        return StandardNTS(self.alpha, self.theta, -self.beta)

    def _log_integral(self, x: ArrayLike, order: float, at_infinity: float) -> FloatArray:
        points = np.asarray(x, dtype=float)
        flat = points.ravel()
        result, finite = np.where(flat > 0, at_infinity, flat), np.isfinite(flat)
        result[finite] = evaluate_smooth(
            lambda at: contour.log_integrals(at, self.alpha, self.theta, self.beta, order),
            flat[finite],
        )
        return result.reshape(points.shape)[()]

    def _lower_quantiles(self, probabilities: FloatArray) -> FloatArray:
        def solve(scores: FloatArray) -> FloatArray:
            log_p = special.log_ndtr(scores)
            return contour.lower_quantiles(log_p, scores, self.alpha, self.theta, self.beta)

        return evaluate_smooth(solve, special.ndtri(probabilities))


def as_nts_sample(x: ArrayLike, purpose: str = "an NTS fit") -> FloatArray:
    """A standardised sample, after a warning if it has many ties."""
    sample = as_standardised(x, MINIMUM_SAMPLE, "NTS", slack=20)
    check_ties(sample, purpose)
    return sample
