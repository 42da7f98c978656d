"""Density and tail probability of the standard stable law, by Fourier inversion along a ray.

Everything here is in Nolan's S0 form, which is continuous at alpha = 1. Its characteristic
exponent, for Re u > 0, is psi(u) = -u^alpha + i beta tan(pi alpha / 2) (u^alpha - u).
"""

from functools import partial

import numpy as np
from scipy import special

from paperlib._support.arrays import FloatArray
from paperlib.distributions._interpolation import evaluate_smooth
from paperlib.distributions.fourier import ComplexArray

FAR = 1e20
"""Beyond this distance the leading power of the tail is right to ten digits."""

_ANGLE = np.pi / 8
_STEP = 0.06
_DECAY = 40.0
_NEARLY_LIGHT = 1e-9
_LIGHT_RATE = 12.0


def exponent(u: FloatArray, alpha: float, beta: float) -> ComplexArray:
    """psi(u) at real u >= 0."""
    bend = u * special.boxcox(np.maximum(u, 1e-300), alpha - 1)
    return -(u**alpha) + 1j * twist(alpha, beta) * bend


def twist(alpha: float, beta: float) -> float:
    """beta (alpha - 1) tan(pi alpha / 2), which stays finite at alpha = 1."""
    return -2 / np.pi * beta * np.sin(np.pi * (2 - alpha) / 2) / np.sinc((alpha - 1) / 2)


def tail_weight(alpha: float, beta: float) -> float:
    """c in P(X > x) ~ c x^-alpha."""
    return (1 + beta) * np.sin(np.pi * (2 - alpha) / 2) * special.gamma(alpha) / np.pi


def log_density(x: FloatArray, alpha: float, beta: float) -> FloatArray:
    """log f(x) for a vector x."""
    return _both_sides(x, alpha, beta, density=True)


def log_outer_probability(x: FloatArray, alpha: float, beta: float) -> FloatArray:
    """log P(X > x) where x >= 0, and log P(X <= x) where x < 0."""
    return _both_sides(x, alpha, beta, density=False)


def _both_sides(x: FloatArray, alpha: float, beta: float, density: bool) -> FloatArray:
    values = np.where(np.isnan(x), np.nan, -np.inf)
    for side, skew in ((x >= 0, beta), (x < 0, -beta)):
        chosen = side & np.isfinite(x)
        if chosen.any():
            function = partial(_right_side, alpha=alpha, beta=skew, density=density)
            with np.errstate(all="ignore"):  # a bounded support gives log 0
                values[chosen] = evaluate_smooth(function, np.arcsinh(np.abs(x[chosen])))
    return values


def _right_side(spread: FloatArray, alpha: float, beta: float, density: bool) -> FloatArray:
    """The logarithm at x = sinh(spread) >= 0, each point by the method that is accurate there."""
    x, weight = np.sinh(spread), tail_weight(alpha, beta)
    values = np.log(weight) - alpha * np.log(x) + (np.log(alpha / x) if density else 0)
    on_ray = x < FAR
    if weight < _NEARLY_LIGHT:
        rate, light = _light_tail(x, alpha, density)
        on_ray = rate < _LIGHT_RATE
        values = np.logaddexp(values, light)
    values[on_ray] = np.log(_along_ray(x[on_ray], alpha, beta, density))
    return values


def _along_ray(x: FloatArray, alpha: float, beta: float, density: bool) -> FloatArray:
    """f(x) or P(X > x), from the integral of exp(psi(u) - iux) over u = t exp(-i angle).

    Turning the path towards the side on which exp(-iux) decays removes the oscillation, so one
    trapezoid rule in a doubly exponential variable serves every x.
    """
    skew, excess = twist(alpha, beta), alpha - 1
    log_reach = np.full(len(x), np.log(1.5 * _DECAY) / alpha)
    frequency = x - skew * special.boxcox(np.exp(log_reach), excess)
    angle = np.where(frequency >= 0, _ANGLE, -_ANGLE)

    def parts(log_length: FloatArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """At u = length exp(-i angle): u, u^alpha and psi(u)."""
        log_u = log_length - 1j * angle
        u, power = np.exp(log_u), np.exp(alpha * log_u)
        return u, power, 1j * skew * u * _boxcox(log_u, excess) - power

    # End each ray where its integrand has died away, by Newton's method on the log of its decay.
    log_reach = np.minimum(log_reach, np.log(3 * _DECAY / np.abs(frequency)))
    for _ in range(2):
        u, power, psi = parts(log_reach)
        decay = (1j * u * x - psi).real
        slope = decay + ((excess - 1j * skew) * power).real
        log_reach += np.clip(np.log(_DECAY / decay) * decay / slope, -1, 1)
    u, power, psi = (part[:, None] for part in parts(log_reach))

    # psi(u tau) = tau psi(u) + (i skew - excess) u^alpha tau boxcox(tau): no complex power needed.
    knee = np.log(_DECAY) / alpha + 1
    v = np.arange(-4.2, knee + 0.2, _STEP)
    log_tau = v - np.exp(-v) - knee
    tau, weights = np.exp(log_tau), _STEP * (1 + np.exp(-v))
    psi = psi * tau + (1j * skew - excess) * power * (tau * special.boxcox(tau, excess))

    # In the tail, take out the point mass at the centre: its integral is zero, and it would
    # swamp the rest. Above alpha = 1 the S1 centre leaves no linear term behind.
    shift = skew / excess if alpha > 1.1 else 0.0
    tail = (u.imag[:, 0] * (x + shift) < -0.9 * _DECAY) & (angle > 0) & (x > 4)
    terms = np.empty_like(psi)
    terms[~tail] = np.exp(psi[~tail] - 1j * (u * x[:, None])[~tail] * tau)
    path = 1j * u[tail] * tau
    power_part = (1j * shift - 1) * power[tail] * tau**alpha if shift else psi[tail]
    terms[tail] = np.exp(-path * (x[tail, None] + shift)) * special.expm1(power_part)
    if density:
        return (u[:, 0] * (terms @ (tau * weights))).real / np.pi
    return (terms.imag @ weights + np.where(tail, 0, np.pi / 2 - angle)) / np.pi


def _light_tail(x: FloatArray, alpha: float, density: bool) -> tuple[FloatArray, FloatArray]:
    """The rate of decay and the log value on the right of the law with beta = -1.

    That side has exponential moments, so the path can cross the saddle point s, around which the
    integrand is nearly Gaussian. The rate is s x less the cumulant generating function at s.
    """
    excess = alpha - 1
    factor = 2 / np.pi / np.sinc(excess / 2)
    slope = ((x - np.tan(np.pi * excess / 4)) / factor - 1) / alpha
    log_saddle = np.log1p(np.maximum(excess * slope, -1)) / excess if excess else slope
    rate = factor * np.exp(alpha * log_saddle)
    capped = np.clip(rate, _LIGHT_RATE, 1e8)[:, None]
    z = 0.5j * np.arange(60) / np.sqrt(alpha * capped)
    terms = np.exp(capped * ((1 + z) * _boxcox(special.log1p(z), excess) - z))
    total = (terms if density else terms / (1 + z)).real.sum(axis=1) - 0.5
    values = np.log(0.5 * total / np.pi / np.sqrt(alpha * rate)) - rate
    return rate, np.where(np.isinf(rate), -np.inf, values + (log_saddle if density else 0))


def _boxcox(log_z: ComplexArray, power: float) -> ComplexArray:
    """(z^power - 1) / power, and its limit log z."""
    return special.expm1(power * log_z) / power if power else log_z
