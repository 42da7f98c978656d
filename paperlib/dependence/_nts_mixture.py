"""The multivariate NTS density, as a mixture of normal laws over the random clock."""

from functools import lru_cache

import numpy as np
from scipy import linalg, special

from paperlib._support.arrays import FloatArray

# The clock's nodes reach as far as its density has fallen by the factor exp(-_DEPTH).
_DEPTH = 60.0


@lru_cache(maxsize=4)  # a search often moves the skew alone
def clock_nodes(alpha: float, theta: float, dimension: int) -> tuple[FloatArray, FloatArray]:
    """Times and log-weights that integrate over the subordinator, evenly spaced in log time.

    With a = α/2, Zolotarev's function z and y = (z / t^a)^(1/(1-a)), the density of log T is
    (θ/π) ∫ y exp(θ/a - θ t - θ y (1-a)/a) du over (0, π). Both integrals use the trapezoid rule,
    which converges geometrically here. Given `dimension` coordinates, log T is known to within
    √(2 / dimension), and the spacing resolves that too.
    """
    a, rest = alpha / 2, 1 - alpha / 2
    search = np.sinh(np.linspace(-5.5, 3.5, 721))
    with np.errstate(over="ignore"):
        fall = theta * (np.expm1(search) + rest / a * np.expm1(-a / rest * search))
    first, last = np.flatnonzero(fall < _DEPTH)[[0, -1]]
    spacing = min(0.4 * rest / a, 0.6 * np.sqrt(rest / (theta + 1)), 1.2 / np.sqrt(dimension + 8))
    low, high = search[max(first - 1, 0)], search[min(last + 1, len(search) - 1)]
    log_time = np.arange(low, high, spacing)

    # The substitution u = π tanh(w) opens up the pole of z at π, where long times get their mass.
    step = min(0.2 * rest, 0.3 / np.sqrt(theta + a * _DEPTH))
    w = np.arange(step / 2, 12, step)
    share, remainder = np.tanh(w), 2 * special.expit(-2 * w)
    log_z = a * np.log(np.sinc(a * share)) + rest * np.log(np.sinc(rest * share))
    log_z -= np.log(np.sinc(remainder) * remainder / share)
    log_y = np.minimum((log_z - a * log_time[:, None]) / rest, 200)
    exponent = log_y - theta * rest / a * np.exp(log_y) - 2 * np.log(np.cosh(w))
    peak = exponent.max(axis=1)
    log_weight = peak + np.log(np.exp(np.maximum(exponent - peak[:, None], -100)).sum(axis=1))
    log_weight -= theta * np.exp(log_time)
    return np.exp(log_time), log_weight - np.logaddexp.reduce(log_weight)


def clock_quantiles(alpha: float, theta: float, u: FloatArray) -> FloatArray:
    """The subordinator's quantiles, from fine nodes with each one's mass spread over its cell."""
    time, log_weight = clock_nodes(alpha, theta, dimension=2000)
    half = np.log(time[1] / time[0]) / 2
    edges = np.append(np.log(time[0]) - half, np.log(time) + half)
    return np.exp(np.interp(u, np.append(0.0, np.cumsum(np.exp(log_weight))), edges))


def mixture_logpdf(
    y: FloatArray, drift: float, correlation: FloatArray, nodes: tuple[FloatArray, FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """Log-density of each row of y = drift T + √T V, and the posterior of T over the nodes."""
    time, log_weight = nodes
    factor = np.linalg.cholesky(correlation)
    whiten = linalg.solve_triangular(factor, np.eye(len(factor)), lower=True)
    white, direction = y @ whiten.T, drift * whiten.sum(axis=1)
    prior = log_weight - len(factor) / 2 * np.log(2 * np.pi * time)
    prior -= direction @ direction * time / 2
    terms = prior - np.outer(np.einsum("ij,ij->i", white, white), 0.5 / time)
    peak = terms.max(axis=1)
    # The floor keeps exp away from subnormal numbers, which are slow.
    posterior = np.exp(np.maximum(terms - peak[:, None], -100))
    total = posterior.sum(axis=1)
    log_density = peak + np.log(total) + white @ direction - np.log(np.diag(factor)).sum()
    return log_density, posterior / total[:, None]


def expected_scatter(
    y: FloatArray, drift: float, time: FloatArray, posterior: FloatArray
) -> FloatArray:
    """The mean of E[V V' | y] over the rows: one step of the EM algorithm for V's covariance."""
    weighted = y * np.sqrt(posterior @ (1 / time))[:, None]
    pull = drift * y.mean(axis=0)
    own = drift**2 * (posterior @ time).mean()
    return weighted.T @ weighted / len(y) - pull - pull[:, None] + own
