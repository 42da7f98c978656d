"""The Gaussian and Student t copulas, in any dimension."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from paperlib._support.arrays import FloatArray, Seed
from paperlib._support.labels import Assets, assets_of, by_row_and_column
from paperlib.dependence import _elliptical_maths as maths
from paperlib.dependence._rectangles import Intervals, Rectangles
from paperlib.dependence.base import Copula, CopulaFit, as_uniforms, inside, reported
from paperlib.dependence.empirical import TailDependence
from paperlib.errors import InputError

_NU_RANGE = (1.0, 200.0)
_LARGEST_RHO = 0.999
_MAXIMUM_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class _Elliptical(Copula):
    """What the two families share; the Gaussian is the t with infinite degrees of freedom."""

    correlation: FloatArray
    """The correlations of the underlying vector, shape (dimension, dimension)."""
    assets: Assets = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        assets = self.assets or assets_of(self.correlation)
        matrix = np.array(by_row_and_column(self.correlation, assets, "correlation"), dtype=float)
        if not (
            matrix.ndim == 2
            and matrix.shape[0] == matrix.shape[1] > 0
            and np.allclose(matrix, matrix.T)
            and np.allclose(np.diag(matrix), 1)
            and np.linalg.eigvalsh(matrix)[0] > 0
        ):
            raise InputError(
                "A copula's correlation must be a symmetric, positive definite matrix with ones "
                "on its diagonal."
            )
        self.__dict__.update(correlation=maths.unit_diagonal(matrix), assets=assets)

    @property
    def _degrees(self) -> float:
        return np.inf

    @property
    def dimension(self) -> int:
        return len(self.correlation)

    def logpdf(self, u: ArrayLike) -> FloatArray:
        x = maths.scores(self._points(u), self._degrees)
        joint, _ = maths.joint_logpdf(x, self.correlation, self._degrees)
        return joint - maths.margins_logpdf(x, self._degrees)

    def kendall_tau(self) -> FloatArray:
        return 2 / np.pi * np.arcsin(self.correlation)

    def _diagonal(self, u: float) -> FloatArray:
        point = np.asarray(u)
        x = maths.scores(point, self._degrees)
        return maths.pair_cdf(x, x, point, point, self.correlation, self._degrees)

    def _normals(self, size: int, rng: np.random.Generator) -> FloatArray:
        return rng.standard_normal((size, self.dimension)) @ np.linalg.cholesky(self.correlation).T


@dataclass(frozen=True, eq=False)
class GaussianCopula(_Elliptical):
    """The copula of a normal vector with the given `correlation` matrix R.

    Its density is |R|^(-1/2) exp(-x'(R^-1 - I)x / 2) at the normal scores x of the point.

    >>> u = GaussianCopula([[1, 0.6], [0.6, 1]]).rvs(5000, rng=0)
    >>> GaussianCopula.fit(u).correlation.round(1)
    array([[1. , 0.6],
           [0.6, 1. ]])
    """

    @property
    def parameter_count(self) -> int:
        return self.dimension * (self.dimension - 1) // 2

    @classmethod
    def fit(cls, u: ArrayLike) -> CopulaFit[Self]:
        points = as_uniforms(u)
        x = special.ndtri(points)
        matrix, loglik, converged = maths.best_correlation(x, np.inf, maths.first_correlation(x))
        return reported(CopulaFit(cls(matrix), loglik, converged), u, points)

    @classmethod
    def fit_discrete(cls, lower: ArrayLike, upper: ArrayLike) -> CopulaFit[Self]:
        pairs = _Pairs(Intervals(lower, upper))
        estimate, converged = pairs.best_correlation(np.inf)
        matrix = maths.positive_definite(estimate)
        loglik = pairs.loglik(matrix, np.inf)
        return reported(CopulaFit(cls(matrix), loglik, converged, _bounds_reached(estimate)), lower)

    def rvs(self, size: int, rng: Seed = None) -> FloatArray:
        return inside(special.ndtr(self._normals(size, np.random.default_rng(rng))))

    def _tail_limits(self) -> TailDependence:
        return TailDependence(lower=np.eye(self.dimension), upper=np.eye(self.dimension))


@dataclass(frozen=True, eq=False)
class StudentCopula(_Elliptical):
    """The copula of a Student t vector with a `correlation` matrix and `nu` degrees of freedom.

    Both tails of a pair have the coefficient 2 T(-sqrt((nu + 1)(1 - rho) / (1 + rho))), where T is
    the t distribution function with nu + 1 degrees of freedom. Fits search nu from 1 to 200.

    >>> copula = StudentCopula([[1, 0.5], [0.5, 1]], nu=4)
    >>> round(float(copula.tail_dependence().lower[0, 1]), 3)
    0.253
    >>> round(StudentCopula.fit(copula.rvs(5000, rng=0)).nu)
    4
    """

    nu: float
    """The degrees of freedom: the fewer, the more often extremes come together."""
    _shape = ("nu",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.nu < np.inf:
            raise InputError(f"nu must be positive and finite, not {self.nu}.")

    @property
    def _degrees(self) -> float:
        return self.nu

    @property
    def parameter_count(self) -> int:
        return self.dimension * (self.dimension - 1) // 2 + 1

    @classmethod
    def fit(cls, u: ArrayLike) -> CopulaFit[Self]:
        points = as_uniforms(u)
        normal = special.ndtri(points)
        matrix = maths.first_correlation(normal)
        if len(matrix) == 1:  # every copula of one margin is the same
            return reported(CopulaFit(cls(matrix, _NU_RANGE[1]), 0.0, True, ("nu",)), u)
        visited: dict[float, tuple[FloatArray, float, bool]] = {}

        def negative_profile(log_nu: float) -> float:
            nearest = min(visited, key=lambda other: abs(other - log_nu), default=None)
            start = matrix if nearest is None else visited[nearest][0]
            x = maths.student_from_normal(normal, np.exp(log_nu))
            visited[log_nu] = maths.best_correlation(x, np.exp(log_nu), start)
            return -visited[log_nu][1]

        search = optimize.minimize_scalar(
            negative_profile, bounds=np.log(_NU_RANGE), options={"xatol": 3e-3}
        )
        best, loglik, converged = visited[search.x]
        nu = float(np.exp(search.x))
        converged = converged and bool(search.success)
        fit = CopulaFit(cls(best, nu), loglik, converged, _bounds_reached(best, nu))
        return reported(fit, u, points)

    @classmethod
    def fit_discrete(cls, lower: ArrayLike, upper: ArrayLike) -> CopulaFit[Self]:
        pairs = _Pairs(Intervals(lower, upper))
        nu, converged = 8.0, False
        # The correlations barely depend on nu, so taking turns settles in two or three rounds.
        for _ in range(_MAXIMUM_ROUNDS):
            estimate, found = pairs.best_correlation(nu)
            previous, nu = nu, pairs.best_nu(estimate)
            if abs(np.log(nu / previous)) < 0.02:
                converged = found
                break
        matrix = maths.positive_definite(estimate)
        loglik, at_bound = pairs.loglik(matrix, nu), _bounds_reached(estimate, nu)
        return reported(CopulaFit(cls(matrix, nu), loglik, converged, at_bound), lower)

    def rvs(self, size: int, rng: Seed = None) -> FloatArray:
        generator = np.random.default_rng(rng)
        normals = self._normals(size, generator)
        mixing = np.sqrt(generator.chisquare(self.nu, (size, 1)) / self.nu)
        return inside(maths.student_cdf(normals / mixing, self.nu))

    def _tail_limits(self) -> TailDependence:
        spread = (1 - self.correlation) / (1 + self.correlation)
        coefficient = 2 * special.stdtr(self.nu + 1, -np.sqrt((self.nu + 1) * spread))
        return TailDependence(lower=coefficient, upper=coefficient.copy())


class _Pairs:
    """The pairwise likelihood of an elliptical copula on discrete margins."""

    def __init__(self, intervals: Intervals) -> None:
        self.dimension, self.knots = intervals.dimension, intervals.knots
        self.tables = {
            pair: intervals.pair(*pair) for pair in combinations(range(self.dimension), 2)
        }

    def _pair_loglik(self, table: Rectangles, rho: float, nu: float) -> float:
        u, x = self.knots, maths.scores(self.knots, nu)
        return table.loglik(lambda i, j: maths.pair_cdf(x[i], x[j], u[i], u[j], rho, nu))

    def loglik(self, matrix: FloatArray, nu: float) -> float:
        parts = [self._pair_loglik(table, matrix[pair], nu) for pair, table in self.tables.items()]
        return float(sum(parts))

    def best_correlation(self, nu: float) -> tuple[FloatArray, bool]:
        matrix, converged = np.eye(self.dimension), True
        for (i, j), table in self.tables.items():
            search = optimize.minimize_scalar(
                lambda rho, table: -self._pair_loglik(table, rho, nu),
                bounds=(-_LARGEST_RHO, _LARGEST_RHO),
                args=(table,),
                options={"xatol": 1e-4},
            )
            matrix[i, j] = matrix[j, i] = search.x
            converged = converged and bool(search.success)
        return matrix, converged

    def best_nu(self, matrix: FloatArray) -> float:
        search = optimize.minimize_scalar(
            lambda log_nu: -self.loglik(matrix, np.exp(log_nu)),
            bounds=np.log(_NU_RANGE),
            options={"xatol": 5e-3},
        )
        return float(np.exp(search.x))


def _bounds_reached(matrix: FloatArray, nu: float | None = None) -> tuple[str, ...]:
    reached = {
        "correlation": np.abs(np.triu(matrix, 1)).max() > _LARGEST_RHO - 5e-4,
        "nu": nu is not None and np.abs(np.log(nu / np.array(_NU_RANGE))).min() < 0.02,
    }
    return tuple(name for name, hit in reached.items() if hit)
