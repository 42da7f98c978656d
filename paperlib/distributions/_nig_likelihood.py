"""The NIG likelihood with its derivatives, and the search for its maximum.

A point is the mean, the log deviation, zeta^(-1/2) and u0, in the terms of `nig`.
"""

import math
from functools import partial

import numpy as np
from scipy import special

from paperlib._support.arrays import FloatArray, IntArray
from paperlib.distributions._newton import descend

BOUNDS = np.array([(-50, 50), (-8, 8), (1e-3, 30), (-3, 3)])
# Within 0.1% of the normal kurtosis the likelihood is too flat to reach the bound itself.
NEARLY_NORMAL = 0.03
_MAXIMUM_STEPS = 200


def negative_loglik(point: FloatArray, sample: FloatArray) -> tuple[float, FloatArray, FloatArray]:
    """Minus the mean log density, its gradient and its Hessian."""
    mean, log_deviation, spread, tilt = point.tolist()
    zeta, cosh, sinh, skew = spread**-2, math.cosh(tilt), math.sinh(tilt), math.tanh(tilt)
    rate = math.exp(-log_deviation) * spread * cosh
    step = (sample - mean) * rate
    sinh_u = sinh + step
    cosh_u = np.sqrt(1 + sinh_u**2)
    tanh_u, sinh_w = sinh_u / cosh_u, sinh_u * cosh - cosh_u * sinh
    pull = zeta * sinh_w
    decay = pull * sinh_w / (1 + np.sqrt(1 + sinh_w**2))
    argument = zeta * cosh * cosh_u
    bessel = special.k1e(argument)
    shortfall = argument * (1 - special.k0e(argument) / bessel)
    # The first two derivatives of log K1e in the logarithm of its argument.
    elasticity, bend = shortfall - 1, shortfall * (2 * argument - shortfall + 2) - argument
    if zeta * cosh > 1000:  # the difference cancels, and its expansion does not
        bend = (0.375 - 0.75 / argument) / argument
    by_u, bend_u, stiffness = (elasticity - 1) * tanh_u - pull, bend * tanh_u, zeta + decay
    by_u_twice = (bend_u - by_u) * tanh_u + (elasticity - 1) / cosh_u**2 - stiffness
    # In sinh u: the slope, and its own slopes in sinh u, log zeta and u0.
    slopes = (
        np.array([by_u, by_u_twice / cosh_u, bend_u - pull, bend_u * skew + stiffness]) / cosh_u
    )
    moments = slopes @ np.array([np.ones(len(step)), step, step**2]).T / len(step)
    terms = np.array([np.log(bessel / cosh_u), decay, elasticity, bend, pull])
    level, fall, elastic, bent, lean = (terms.sum(axis=1) / len(step)).tolist()

    # First in the mean, log rate, log zeta and u0, where sinh u moves by `moves` @ (1, step).
    moves = np.array([[-rate, 0], [0, 1], [0, 0], [cosh, 0]])
    shift, stretch = moments[0, :2].tolist()
    gradient = moves @ moments[0, :2] + [0, 1, 1 + elastic - fall, skew * (1 + elastic) + lean]
    half = moves @ np.array([moments[1, :2], moments[1, 1:]]) @ moves.T / 2
    half[2:] += moments[2:, :2] @ moves.T
    half[0, 1] -= rate * shift
    half[2, 3] += bent * skew + lean
    in_tilt = sinh * shift + bent * skew**2 + (1 + elastic + gradient[1]) / cosh**2 - zeta - fall
    hessian = half + half.T + np.diag([0, stretch, bent - fall, in_tilt])
    chain = np.array(
        [[1, 0, 0, 0], [0, -1, 1 / spread, skew], [0, 0, -2 / spread, 0], [0, 0, 0, 1]]
    )
    hessian = chain.T @ hessian @ chain
    hessian[2, 2] += zeta * (2 * gradient[2] - gradient[1])
    return fall - level - math.log(zeta * cosh * rate / np.pi), -gradient @ chain, -hessian


def minimise(
    sample: FloatArray, first: FloatArray, free: IntArray
) -> tuple[FloatArray, float, FloatArray, FloatArray]:
    """The best point in the coordinates `free`, and `negative_loglik` there: Newton's method."""
    lower, upper = first.copy(), first.copy()
    lower[free], upper[free] = BOUNDS[free].T

    def stretch(point: FloatArray, step: FloatArray) -> float:
        return max(2 * np.abs(step).max(), -2 * step[2] / point[2])

    cost = partial(negative_loglik, sample=sample)
    return descend(cost, first, lower, upper, 1e-13, _MAXIMUM_STEPS, stretch)[:4]
