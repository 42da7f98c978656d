"""The copula of the multivariate NTS law, which Krause (2011, section 7.2) proposes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from paperlib._support.arrays import FloatArray, Seed
from paperlib._support.labels import Assets
from paperlib.dependence import _elliptical_maths as maths
from paperlib.dependence._nts_mixture import (
    clock_nodes,
    clock_quantiles,
    expected_scatter,
    mixture_logpdf,
)
from paperlib.dependence.base import Copula, CopulaFit, as_uniforms, inside, reported
from paperlib.dependence.elliptical import GaussianCopula
from paperlib.dependence.empirical import TailDependence
from paperlib.distributions.nts.multivariate import MultivariateNTS
from paperlib.distributions.nts.standard import StandardNTS
from paperlib.errors import InputError

# The search runs over α, log Var(T) and β √Var(T), in which the feasible set is a box.
_BOUNDS = {"alpha": (0.5, 1.8), "theta": (np.log(0.005), np.log(1.5)), "beta": (-0.8, 0.8)}
_COLD_START = (1.0, np.log(0.3), 0.0)
# Rough standard errors of the three, times the root of the number of values in the sample.
_ERRORS = (80.0, 13.0, 5.0)
_EM_STEPS = 2


@dataclass(frozen=True, eq=False)
class NTSCopula(Copula):
    """The copula of β(T - 1) + σ √T V, with one clock T for all margins and V ~ N(0, correlation).

    Every margin of that vector is `StandardNTS(alpha, theta, beta)`. The shared clock makes
    extremes come together, and a negative `beta` makes joint falls likelier than joint rises,
    which no Gaussian or t copula can.

    >>> copula = NTSCopula(1.0, 0.5, -0.4, [[1, 0.4], [0.4, 1]])
    >>> tails = copula.tail_dependence(0.05)
    >>> print(f"{tails.lower[0, 1]:.2f} {tails.upper[0, 1]:.2f}")
    0.39 0.21
    """

    alpha: float
    """The clock's index, in (0, 2)."""
    theta: float
    """The clock's tempering: the smaller, the more often extremes come together."""
    beta: float
    """The skew that all margins share."""
    correlation: FloatArray
    """The correlations of V, shape (dimension, dimension)."""
    assets: Assets = field(default=None, kw_only=True)
    _shape = ("alpha", "theta", "beta")

    def __post_init__(self) -> None:
        StandardNTS(self.alpha, self.theta, self.beta)
        checked = GaussianCopula(self.correlation, assets=self.assets)
        self.__dict__.update(correlation=checked.correlation, assets=checked.assets)

    @property
    def dimension(self) -> int:
        return len(self.correlation)

    @property
    def parameter_count(self) -> int:
        return 3 + self.dimension * (self.dimension - 1) // 2

    @classmethod
    def fit(cls, u: ArrayLike, start: "NTSCopula | None" = None) -> CopulaFit[Self]:
        """Maximum likelihood in α, θ and β, with the correlation profiled out by EM steps.

        α is kept in [0.5, 1.8] and Var(T) in [0.005, 1.5]. `start` is an earlier estimate.
        """
        points = as_uniforms(u)
        first = maths.first_correlation(special.ndtri(points))
        # Ranks repeat from column to column, so each quantile is computed once.
        distinct, where, counts = np.unique(points, return_inverse=True, return_counts=True)

        def profile(point: FloatArray) -> tuple[float, StandardNTS, FloatArray]:
            alpha, variance, skew = point[0], np.exp(point[1]), point[2]
            law = StandardNTS(alpha, (2 - alpha) / (2 * variance), skew / np.sqrt(variance))
            quantiles = law.ppf(distinct)
            y, drift = ((quantiles + law.beta) / law.sigma)[where], law.beta / law.sigma
            nodes, correlation = clock_nodes(law.alpha, law.theta, len(first)), first
            density, posterior = mixture_logpdf(y, drift, correlation, nodes)
            for _ in range(_EM_STEPS):
                correlation = maths.unit_diagonal(expected_scatter(y, drift, nodes[0], posterior))
                density, posterior = mixture_logpdf(y, drift, correlation, nodes)
            margins = counts @ (law.logpdf(quantiles) + np.log(law.sigma))
            return float(density.sum() - margins), law, correlation

        point, converged = np.array(_COLD_START if start is None else start._search_point), True
        if len(first) > 1:
            # In units of standard errors, the search's first guess at the curvature is fair.
            unit = np.array(_ERRORS) / np.sqrt(points.size)
            box = np.array(list(_BOUNDS.values())) / unit[:, None]
            best = optimize.minimize(
                lambda scaled: -profile(unit * scaled)[0],
                np.clip(point / unit, *box.T),
                method="SLSQP",
                bounds=box,
                options={"eps": 1e-3, "ftol": 0.005},
            )
            point, converged = unit * best.x, bool(best.success)
        loglik, law, correlation = profile(point)
        at_bound = tuple(
            name
            for (name, bounds), value in zip(_BOUNDS.items(), point, strict=True)
            if np.isclose(value, bounds).any()
        )
        copula = cls(law.alpha, law.theta, law.beta, correlation)
        return reported(CopulaFit(copula, loglik, converged, at_bound), u, points)

    @classmethod
    def fit_discrete(cls, lower: ArrayLike, upper: ArrayLike) -> CopulaFit[Self]:
        """Refused: this family is estimated from continuous margins only."""
        raise InputError(
            "The NTS copula is fitted to continuous margins only. For discrete ones use the "
            "Gaussian, t or Gumbel copula."
        )

    def logpdf(self, u: ArrayLike) -> FloatArray:
        law = self._margin
        x = law.ppf(self._points(u))
        y = np.atleast_2d((x + law.beta) / law.sigma)
        nodes = clock_nodes(self.alpha, self.theta, self.dimension)
        joint, _ = mixture_logpdf(y, law.beta / law.sigma, self.correlation, nodes)
        return joint.reshape(x.shape[:-1]) - (law.logpdf(x) + np.log(law.sigma)).sum(axis=-1)

    def rvs(self, size: int, rng: Seed = None) -> FloatArray:
        joint = MultivariateNTS(self.alpha, self.theta, self.beta, self.correlation)
        return inside(self._margin.cdf(joint.rvs(size, rng)))

    def quasi_random(self, size: int, rng: Seed = None) -> FloatArray:
        """Points of this copula from a scrambled Sobol sequence; best when `size` is a power of 2.

        The clock and V's principal components take the first, most even coordinates. A portfolio's
        tail is then far more precise than from `rvs`, and moves smoothly with the parameters.
        """
        from scipy.stats import qmc

        sequence = qmc.Sobol(self.dimension + 1, rng=np.random.default_rng(rng))
        even = inside(sequence.random_base2(int(size - 1).bit_length())[:size])
        time = clock_quantiles(self.alpha, self.theta, even[:, :1])
        variances, axes = np.linalg.eigh(self.correlation)
        loadings = (axes * np.copysign(np.sqrt(variances), axes[0])).T[::-1]
        noise, law = special.ndtri(even[:, 1:]) @ loadings, self._margin
        return inside(law.cdf(law.beta * (time - 1) + law.sigma * np.sqrt(time) * noise))

    def kendall_tau(self) -> FloatArray:
        # Given two independent clocks, the difference of two draws is normal.
        time, weight = self._pair_nodes
        drift = self.beta / self._margin.sigma
        edge = (drift * (time - time[:, None]) / np.sqrt(time + time[:, None])).ravel()
        weights = np.outer(weight, weight).ravel()
        return self._by_pair(lambda rho: 4 * weights @ _both_below(edge, rho) - 1)

    def _diagonal(self, u: float) -> FloatArray:
        law, (time, weight) = self._margin, self._pair_nodes
        edge = (law.ppf(u) - law.beta * (time - 1)) / (law.sigma * np.sqrt(time))
        return self._by_pair(lambda rho: weight @ _both_below(edge, rho))

    def _tail_limits(self) -> TailDependence:
        # The clock's tail is exponential, so the dependence fades, if slowly, in the limit.
        return TailDependence(lower=np.eye(self.dimension), upper=np.eye(self.dimension))

    @cached_property
    def _margin(self) -> StandardNTS:
        return StandardNTS(self.alpha, self.theta, self.beta)

    @property
    def _search_point(self) -> tuple[float, float, float]:
        variance = self._margin.subordinator_variance
        return self.alpha, np.log(variance), self.beta * np.sqrt(variance)

    @property
    def _pair_nodes(self) -> tuple[FloatArray, FloatArray]:
        time, log_weight = clock_nodes(self.alpha, self.theta, 2)
        return time, np.exp(log_weight)

    def _by_pair(self, function: Callable[[float], ArrayLike]) -> FloatArray:
        distinct, where = np.unique(self.correlation, return_inverse=True)
        return np.array([function(rho) for rho in distinct])[where]


def _both_below(edge: FloatArray, rho: float) -> FloatArray:
    """P(X <= edge, Y <= edge) for standard normals with correlation rho (Owen 1956)."""
    return special.ndtr(edge) - 2 * special.owens_t(edge, np.sqrt((1 - rho) / (1 + rho)))
