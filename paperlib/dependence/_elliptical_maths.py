"""Numerics behind the Gaussian and t copulas. `nu = inf` stands for the Gaussian throughout."""

import warnings

import numpy as np
from scipy import interpolate, linalg, special

from paperlib._support.arrays import FloatArray
from paperlib.distributions.multivariate_normal import split_covariance
from paperlib.errors import InputError, RepairWarning

_SMALLEST_EIGENVALUE = 1e-4
_MAXIMUM_STEPS = 200
# Gauss-Legendre after the substitution s -> s^4, which crowds the nodes into the boundary layer.
_ROOTS, _ROOT_WEIGHTS = special.roots_sh_legendre(48)
_NODES, _WEIGHTS = _ROOTS**4, 4 * _ROOTS**3 * _ROOT_WEIGHTS


def scores(u: FloatArray, nu: float) -> FloatArray:
    """The margins' quantiles."""
    return special.ndtri(u) if np.isinf(nu) else special.stdtrit(nu, u)


def student_from_normal(normal: FloatArray, nu: float) -> FloatArray:
    """The t quantiles at given normal scores, by a spline: relative error under 1e-7."""
    nodes = np.linspace(0, np.abs(normal).max(), 257)
    exact = -special.stdtrit(nu, special.ndtr(-nodes))
    return np.copysign(
        np.sinh(_spline(nodes, np.arcsinh(exact), np.abs(normal), "natural")), normal
    )


def student_cdf(x: FloatArray, nu: float) -> FloatArray:
    """The t distribution function, by a spline near the centre: relative error under 1e-7."""
    nodes, distance = np.linspace(0, 8, 1025), np.abs(x)
    log_tail = np.log(special.stdtr(nu, -nodes))
    tail = np.exp(_spline(nodes, log_tail, np.minimum(distance, nodes[-1]), "not-a-knot"))
    far = distance > nodes[-1]
    tail[far] = special.stdtr(nu, -distance[far])
    return np.where(x > 0, 1 - tail, tail)


def _spline(nodes: FloatArray, values: FloatArray, x: FloatArray, at_zero: str) -> FloatArray:
    """The cubic spline at x. The nodes are evenly spaced from 0, so no search is needed."""
    spline = interpolate.CubicSpline(nodes, values, bc_type=(at_zero, "not-a-knot"))
    cell = np.minimum((x / nodes[1]).astype(np.intp), len(nodes) - 2)
    offset, value = x - nodes[cell], spline.c[0][cell]
    for coefficients in spline.c[1:]:
        value *= offset
        value += coefficients[cell]
    return value


def pair_cdf(
    x: FloatArray, y: FloatArray, u: FloatArray, v: FloatArray, rho: float | FloatArray, nu: float
) -> FloatArray:
    """P(X <= x, Y <= y) for scores x, y whose probabilities are u, v.

    The derivative in the correlation is elementary (Plackett's identity), so it is integrated
    from the nearer of the two perfect correlations, where the answer is a Fréchet bound.
    """
    sign = np.where(np.asarray(rho) < 0, -1.0, 1.0)
    width = np.arccos(np.abs(rho))
    angle = np.maximum(width, 1e-100)[..., None] * _NODES
    gap, product = ((x - sign * y) ** 2)[..., None], (2 * sign * x * y)[..., None]
    distance = gap / np.sin(angle) ** 2 + product / (1 + np.cos(angle))
    kernel = np.exp(-distance / 2 if np.isinf(nu) else -nu / 2 * np.log1p(distance / nu))
    bound = np.where(sign > 0, np.minimum(u, v), np.maximum(u + v - 1, 0))
    return bound - sign * width * (kernel @ _WEIGHTS) / (2 * np.pi)


def joint_logpdf(
    x: FloatArray, correlation: FloatArray, nu: float
) -> tuple[FloatArray, FloatArray]:
    """The log-density of each row of scores, and its squared Mahalanobis distance."""
    size, factor = len(correlation), np.linalg.cholesky(correlation)
    whitened = x @ linalg.solve_triangular(factor, np.eye(size), lower=True).T
    distance = np.einsum("...i,...i->...", whitened, whitened)
    return _radial_logpdf(distance, size, nu) - np.log(np.diag(factor)).sum(), distance


def margins_logpdf(x: FloatArray, nu: float) -> FloatArray:
    """The sum of the margins' log-densities in each row of scores."""
    return _radial_logpdf(x * x, 1, nu).sum(axis=-1)


def _radial_logpdf(distance: FloatArray, size: int, nu: float) -> FloatArray:
    if np.isinf(nu):
        return -(distance + size * np.log(2 * np.pi)) / 2
    constant = special.gammaln((nu + size) / 2) - special.gammaln(nu / 2)
    return constant - size / 2 * np.log(nu * np.pi) - (nu + size) / 2 * np.log1p(distance / nu)


def best_correlation(x: FloatArray, nu: float, start: FloatArray) -> tuple[FloatArray, float, bool]:
    """The correlation that maximises the copula likelihood, that maximum, and convergence."""
    count, size = x.shape
    correlation = start
    density, distance = joint_logpdf(x, correlation, nu)
    loglik, gain = density.sum(), np.inf
    tolerance = 1e-9 * count * size
    for _ in range(_MAXIMUM_STEPS):
        step = _scoring_step(x, nu, correlation, distance)
        for length in 0.5 ** np.arange(30):
            trial = correlation + length * step
            try:
                density, distance = joint_logpdf(x, trial, nu)
            except np.linalg.LinAlgError:
                continue
            if density.sum() > loglik - tolerance:
                break
        else:
            break
        correlation, gain, loglik = trial, density.sum() - loglik, density.sum()
        if gain < tolerance:
            break
    ratio = float(loglik - margins_logpdf(x, nu).sum())
    return unit_diagonal(correlation), ratio, bool(gain < tolerance)


def _scoring_step(
    x: FloatArray, nu: float, correlation: FloatArray, distance: FloatArray
) -> FloatArray:
    """Fisher scoring among matrices with a unit diagonal.

    With S the scatter of the scores under the EM weights, the optimum satisfies R = S - R D R for
    the diagonal D that keeps R's diagonal at 1. The t law says little about overall scale, so its
    information has a further term of rank one; without it, 300 margins take ten times the steps.
    """
    count, size = x.shape
    weights = np.ones(count) if np.isinf(nu) else (nu + size) / (nu + distance)
    weighted = x * np.sqrt(weights)[:, None]
    scatter = weighted.T @ weighted / count
    targets = np.column_stack([np.diag(scatter) - 1, np.ones(size)])
    for_scatter, for_scale = np.linalg.solve(correlation**2, targets).T
    slope = weights @ distance / count - size - for_scatter.sum()
    stretch = slope / (nu + for_scale.sum())
    constraint = (correlation * (for_scatter + stretch * for_scale)) @ correlation
    return scatter + (stretch - 1) * correlation - constraint


def first_correlation(normal: FloatArray) -> FloatArray:
    """The correlation of normal scores about zero, refusing a singular one."""
    correlation = unit_diagonal(normal.T @ normal)
    if np.linalg.eigvalsh(correlation)[0] < 1e-10:
        raise InputError(
            "One margin is determined by the others, so the copula has no density. Leave it out."
        )
    return correlation


def unit_diagonal(matrix: FloatArray) -> FloatArray:
    """A covariance matrix as a correlation matrix, exactly symmetric."""
    return split_covariance(matrix)[1]


def positive_definite(correlation: FloatArray) -> FloatArray:
    """Correlations that were estimated pair by pair, with impossible eigenvalues raised."""
    values, vectors = np.linalg.eigh(correlation)
    if values[0] >= _SMALLEST_EIGENVALUE:
        return correlation
    warnings.warn(
        f"The pairwise correlations do not form a valid matrix (smallest eigenvalue "
        f"{values[0]:.2g}), so its eigenvalues were raised to {_SMALLEST_EIGENVALUE:g}.",
        RepairWarning,
        stacklevel=3,
    )
    return unit_diagonal((vectors * np.maximum(values, _SMALLEST_EIGENVALUE)) @ vectors.T)
