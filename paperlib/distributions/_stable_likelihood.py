"""Maximum likelihood for the stable law, from a table of its log density."""

import numpy as np
from scipy import interpolate, optimize, special

from paperlib._support.arrays import FloatArray
from paperlib.distributions._stable_inversion import exponent, log_density, tail_weight
from paperlib.distributions.fourier import fft_pdf

SMALLEST_ALPHA = 0.5

# A point is (alpha, beta, log scale, S0 location). It stays just short of the laws with a light
# tail, whose likelihood one outlier sends to minus infinity.
LOWER = np.array([SMALLEST_ALPHA, -0.999, -5.0, -20.0])
UPPER = np.array([1.9999, 0.999, 5.0, 20.0])

_PERIOD, _SIZE = 512, 8192
_FFT_REACH = 32
_DIFFERENCE = 1e-6
_ROUNDS = 2


def maximise(sample: FloatArray, start: FloatArray) -> tuple[FloatArray, FloatArray, bool]:
    """The best point, each observation's scores there, and whether it is a maximum.

    `sample` is centred on its median and has an interquartile range of about 2.
    """
    point = np.clip(start, LOWER, UPPER)

    def objective(candidate: FloatArray) -> tuple[float, FloatArray]:
        values, scores = _log_likelihoods(sample, candidate)
        return -values.mean(), -scores.mean(axis=0)

    for _ in range(_ROUNDS):
        point = optimize.minimize(
            objective,
            point,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(LOWER, UPPER),
            options={"gtol": 1e-3 / np.sqrt(len(sample)), "ftol": 1e-13, "maxfun": 40},
        ).x
        _, scores = _log_likelihoods(sample, point)
        if point[0] == LOWER[0] or point[2] == LOWER[2]:  # collapsing onto a repeated value
            break
        # The optimiser's own verdict depends on rounding; what a scoring step would gain does not.
        slopes = scores.sum(axis=0)
        steps = np.clip(slopes / (scores**2).sum(axis=0), LOWER - point, UPPER - point)
        if slopes @ steps < 0.01:
            return point, scores, True
    return point, scores, False


def _log_likelihoods(sample: FloatArray, point: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each observation's log density, and its derivatives by the four coordinates."""
    alpha, beta, log_scale, location = point
    scale = np.exp(log_scale)
    z = (sample - location) / scale
    spread = np.arcsinh(z)
    nodes = _nodes(spread.min(), spread.max(), alpha)
    table = _table(nodes, [(alpha, beta), (alpha + _DIFFERENCE, beta), (alpha, beta + _DIFFERENCE)])
    table[:, 1:] = (table[:, 1:] - table[:, :1]) / _DIFFERENCE
    spline = interpolate.CubicSpline(np.arcsinh(nodes), table)
    values, by_alpha, by_beta = spline(spread).T
    slope = interpolate.PPoly(spline.c[..., 0], spline.x)(spread, 1) / np.hypot(1, z)
    return values - log_scale, np.column_stack([by_alpha, by_beta, -1 - z * slope, -slope / scale])


def _nodes(lowest: float, highest: float, alpha: float) -> FloatArray:
    """Points that cover sinh(lowest) to sinh(highest): dense in the body, sparse in the tails."""
    body = np.sinh(np.arange(-96, 97) / 32)
    beyond = np.sinh(3 + np.cumsum(np.minimum(0.04 * 1.2 ** np.arange(30), 1)))
    beyond = np.append(beyond, beyond[-1] * np.e ** np.arange(1, 660))
    counts = np.searchsorted(beyond, np.sinh([-lowest, highest])) + 2
    nodes = np.concatenate([-beyond[: counts[0]][::-1], body, beyond[: counts[1]]])
    if _fft_suffices(alpha):
        return np.unique(np.round(nodes * _SIZE / _PERIOD)) * _PERIOD / _SIZE
    return np.union1d(nodes, np.sinh((np.arange(-48, 48) + 0.5) / 32))  # the peak is sharp


def _fft_suffices(alpha: float) -> bool:
    """Whether the characteristic function has died away by the last frequency of the FFT."""
    return (np.pi * _SIZE / _PERIOD) ** alpha > 23


def _table(nodes: FloatArray, shapes: list[tuple[float, float]]) -> FloatArray:
    """Log densities, nodes by (alpha, beta): by FFT in the body and along a ray in the tails.

    The first shape decides which is which, so that differences between columns are smooth.
    """
    table = np.empty((len(nodes), len(shapes)))
    body = (np.abs(nodes) < _FFT_REACH) & _fft_suffices(shapes[0][0])
    for column, (alpha, beta) in enumerate(shapes):
        if body.any():
            density, folded = _by_fft(nodes[body], alpha, beta)
            if column == 0:
                trusted = density > 1000 * folded + 1e-6
                density, body[body] = density[trusted], trusted
            table[body, column] = np.log(density)
        table[~body, column] = log_density(nodes[~body], alpha, beta)
    return table


def _by_fft(nodes: FloatArray, alpha: float, beta: float) -> tuple[FloatArray, FloatArray]:
    """The density at nodes of the FFT's grid, and the mass of the power tails folded onto them."""
    _, periodic = fft_pdf(lambda u: np.exp(exponent(u, alpha, beta)), _SIZE, 2 * np.pi / _PERIOD)
    right, left = tail_weight(alpha, beta), tail_weight(alpha, -beta)
    # Two terms of sum_j (j + node / period)^(-alpha - 1), for each tail.
    level, tilt = special.zeta(alpha + 1), (alpha + 1) * special.zeta(alpha + 2) * nodes / _PERIOD
    folded = alpha * ((right + left) * level - (right - left) * tilt) / _PERIOD ** (alpha + 1)
    return periodic[np.round(nodes * _SIZE / _PERIOD).astype(int) + _SIZE // 2] - folded, folded
