"""Contour integrals for the standard NTS law: the numba kernels behind `StandardNTS`.

Y = X + β has the cumulant function -m (q(s)^a - 1), with a = α/2, m = θ/a and the quadratic
q(s) = 1 - (βs + σ²s²/2) / θ. Its roots, centre ± radius, are branch points. Reflect so that y >= 0,
and let d be the distance of s below the upper root in units of the radius. Then

    q = D d (2 - d),    s = radius (pole - d),    D = 1 / (pole (2 - pole)),    z = radius |y|,

and (1/2πi) ∫ exp(-m (q^a - 1) - sy) s^-k ds is the density for k = 0, a tail probability for k = 1
and a tail's expected excess for k = 2. The path is chosen for each y so that the integrand is of
the size of the result, which keeps the error relative however far out y is.
"""

import math

import numpy as np

from paperlib._support.arrays import FloatArray
from paperlib._support.jit import kernel

DENSITY, PROBABILITY, EXCESS = 0.0, 1.0, 2.0
_QUANTILE = -1.0
# Minus the logarithm of the relative error that the trapezoid rule aims for.
_EXACT, _LIKELIHOOD = 32.0, 20.0
# The path leans 22.5 degrees from the vertical: halfway to where a normal law stops decaying.
_LEAN = math.pi / 8
_NEAREST, _FARTHEST = 1e-60, 1e60
_STENCIL = 8
_STENCIL_WEIGHTS = np.array([-1.0, 7.0, -21.0, 35.0, -35.0, 21.0, -7.0, 1.0])


@kernel
def _saddle(
    a: float, m: float, log_d: float, z: float, pole: float, order: float, low: float, high: float
) -> tuple[float, float]:
    """Where in (low, high) the integrand is least, kept off the branch points, and its width."""
    d = width = 0.5 * (low + high)
    for _ in range(400):
        power = m * a * math.exp(a * (log_d + math.log(d * (2 - d))))
        first, second = 1 / d - 1 / (2 - d), 1 / d**2 + 1 / (2 - d) ** 2
        slope = z - (power + 1) * first
        curvature = (power + 1) * second - a * power * first**2
        if order > 0:
            slope += order / (pole - d)
            curvature += order / (pole - d) ** 2
        width = 1 / math.sqrt(curvature)
        if abs(slope) * width < 0.1:
            break
        if slope > 0:
            high = d
        else:
            low = d
        d -= slope / curvature
        if not low < d < high:
            d = 0.5 * (low + high) if low > 0 else high / 8
    return d, width


@kernel
def _integral(
    a: float, m: float, log_d: float, z: float, pole: float, order: float, upper: bool, aim: float
) -> tuple[float, float, float, float, bool]:
    """log |(1/2πi) ∫ exp(-m (q^a - 1) + zd) (pole - d)^-order dd| and its derivatives.

    Also returns the integrand's averages of d, q^a - 1 and q^a log q, and whether the path passed
    on the upper tail's side of the pole; `upper` is a wish that the path along the cut overrides.
    """
    z = min(max(z, _NEAREST), _FARTHEST)
    reach = 50 / z
    # Where exp(zd) dies before q^a has grown, all but a sliver of any crossing path cancels.
    # Along the cut d < 0 that sliver is the imaginary part, and nothing cancels.
    on_cut = m * math.exp(a * (log_d + math.log(reach * (2 + reach)))) < 5
    if on_cut:
        upper, step, t = True, 8 / aim, -3.6
        origin, size, level = 0.0, 0.2 * min(1 / z, pole, 1.0), m
    else:
        step, t = 2 * math.pi * _LEAN / aim, 0.0
        low = pole if order > 0 and not upper else 0.0
        high = pole if order > 0 and upper else 2.0
        origin, width = _saddle(a, m, log_d, z, pole, order, low, high)
        size = 2.2 * width
        level = -m * math.expm1(a * (log_d + math.log(origin * (2 - origin))))
    across, up = size * math.sin(_LEAN), size * math.cos(_LEAN)
    growth, ratio, negligible = math.exp(t), math.exp(step), math.exp(-aim - 2)
    total = sum_d = sum_power = sum_log = 0.0
    for node in range(4000):
        if on_cut:
            offset = complex(-size * growth * math.exp(-1 / growth), 0.0)
            weight = offset * (1 + 1 / growth)
            if -offset.real > reach:
                break
        else:
            cosh, sinh = 0.5 * (growth + 1 / growth), 0.5 * (growth - 1 / growth)
            offset = complex(across * (1 - cosh), up * sinh)
            weight = complex(-across * sinh, up * cosh) * (0.5 if node == 0 else 1.0)
        d = origin + offset
        q = d * (2 - d)
        angle = math.pi if on_cut else math.atan2(q.imag, q.real)
        log_q = complex(log_d + 0.5 * math.log(q.real**2 + q.imag**2), angle)
        # q^a - 1 without cancellation, because m is huge when α is small.
        rise = math.expm1(a * log_q.real)
        modulus = rise + 1 if rise > -0.99 else math.exp(a * log_q.real)
        sine, cosine = math.sin(0.5 * a * angle), math.cos(0.5 * a * angle)
        power = complex(rise - 2 * modulus * sine**2, 2 * modulus * sine * cosine)
        exponent = z * offset - m * power - level
        term = weight * complex(math.cos(exponent.imag), math.sin(exponent.imag))
        term *= math.exp(exponent.real)
        for _ in range(int(order)):
            term /= pole - d
        total += term.imag
        sum_d += (term * d).imag
        sum_power += (term * power).imag
        sum_log += (term * (power + 1) * log_q).imag
        if not on_cut and abs(term.real) + abs(term.imag) < negligible * abs(total):
            break
        growth *= ratio
    value = level + z * origin + math.log(abs(total) * step / math.pi)
    return value, sum_d / total, sum_power / total, sum_log / total, upper


@kernel
def _at(y: float, alpha: float, theta: float, beta: float, order: float) -> tuple[float, float]:
    """The logarithm of f(y), P(Y <= y) or E(y - Y)+; for P also its derivative in y."""
    side = 1.0 if y >= 0 else -1.0
    variance = 1 - beta**2 * (2 - alpha) / (2 * theta)
    drift, root = side * beta, math.sqrt(beta**2 + 2 * theta * variance)
    radius = root / variance
    pole = 2 * theta * variance / (root * (root + drift)) if drift > 0 else 1 - drift / root
    log_d = math.log1p(beta**2 / (2 * theta * variance))
    z = radius * abs(y)
    value, mean_d, _, _, upper = _integral(
        alpha / 2, 2 * theta / alpha, log_d, z, pole, order, abs(y) >= drift, _EXACT
    )
    value += (1 - order) * math.log(radius) - z * pole
    hazard = abs(radius * (pole - mean_d))
    if order == DENSITY or upper == (side < 0):
        return value, hazard
    if order == EXCESS:
        return math.log(math.exp(value) + y - beta), hazard
    other = math.exp(min(value, -1e-16))
    return math.log1p(-other), hazard * other / (1 - other)


def log_integrals(
    x: FloatArray, alpha: float, theta: float, beta: float, order: float
) -> FloatArray:
    """The logarithm of f(x), P(X <= x) or E(x - X)+ at each finite x, by `order`."""
    result = np.array(x, dtype=float)
    _solve(result, result, alpha, theta, beta, order)
    return result


def lower_quantiles(
    log_p: FloatArray, guess: FloatArray, alpha: float, theta: float, beta: float
) -> FloatArray:
    """The x with log P(X <= x) = log_p, for 0 < p <= 1/2: Newton's method inside a bracket."""
    result = np.array(log_p, dtype=float)
    _solve(result, np.array(guess, dtype=float), alpha, theta, beta, _QUANTILE)
    return result


@kernel
def _solve(
    result: FloatArray, guess: FloatArray, alpha: float, theta: float, beta: float, order: float
) -> None:
    """Replace the arguments in `result` by the answers. One entry compiles `_integral` once."""
    for i in range(len(result)):
        if order != _QUANTILE:
            result[i] = _at(result[i] + beta, alpha, theta, beta, order)[0]
            continue
        log_p = result[i]
        # Cantelli's inequality brackets the quantile of any law with mean 0 and variance 1.
        low, high = beta - math.exp(-0.5 * log_p), beta + 1.0
        y, last_miss = beta + guess[i], math.inf
        if i >= 4 and abs(guess[i] - guess[i - 4]) < 1:
            # Along a run of nearby levels, the cubic through the last four quantiles is closer.
            ahead = beta
            for j in range(i - 4, i):
                term = result[j]
                for k in range(i - 4, i):
                    term *= 1.0 if k == j else (guess[i] - guess[k]) / (guess[j] - guess[k])
                ahead += term
            y = ahead if low < ahead < high else y
        for _ in range(200):
            value, slope = _at(y, alpha, theta, beta, PROBABILITY)
            miss = value - log_p
            if miss > 0:
                high = y
            else:
                low = y
            proposal = y - miss / slope
            if abs(miss) < 1e-13 or (abs(miss) < 1e-8 and abs(proposal - y) < 1e-8 * abs(y)):
                y = proposal if low <= proposal <= high else y
                break
            if not low < proposal < high or abs(miss) > 0.7 * last_miss:
                # Halve on a logarithmic scale: a sharp peak spreads over many powers of ten.
                middle = 0.5 * (math.asinh(low / _NEAREST) + math.asinh(high / _NEAREST))
                proposal = _NEAREST * math.sinh(middle)
            y, last_miss = proposal, abs(miss)
            if high - low < 1e-12 * abs(y) + _NEAREST:
                break
        result[i] = y - beta


def tabulated_kernel(
    position: FloatArray, a: float, m: float, log_d: float, z_unit: float, spacing: float
) -> FloatArray:
    """G = log(density integral) - z and its derivatives in z, a, m and log D: shape (5, n).

    G is even in z and smooth in asinh(z / z_unit), which is what `position` holds. It is computed
    on a grid with the given spacing and interpolated through the eight nearest nodes.
    """
    lowest, highest = position.min(), position.max()
    first = math.floor(lowest / spacing - 0.5) - _STENCIL // 2 + 1
    count = math.floor(highest / spacing - 0.5) + _STENCIL // 2 + 1 - first
    table, result = np.empty((count, 5)), np.empty((5, len(position)))
    _interpolate(position, a, m, log_d, z_unit, spacing, first, table, result)
    return result


@kernel
def _interpolate(
    position: FloatArray,
    a: float,
    m: float,
    log_d: float,
    z_unit: float,
    spacing: float,
    first: int,
    table: FloatArray,
    result: FloatArray,
) -> None:
    for row in range(len(table) - 1, -1, -1):
        node = first + row
        if node < 0:
            for column in range(5):
                table[row, column] = table[-1 - node - first, column]
            table[row, 1] *= -1
            continue
        z = z_unit * math.sinh((node + 0.5) * spacing)
        value, mean_d, power, power_log, _ = _integral(
            a, m, log_d, z, 1.0, DENSITY, z > 0, _LIKELIHOOD
        )
        table[row, 0], table[row, 1] = value - z, mean_d - 1
        table[row, 2], table[row, 3], table[row, 4] = -m * power_log, -power, -m * a * (power + 1)
    for i in range(len(position)):
        place = position[i] / spacing - 0.5
        start = math.floor(place) - _STENCIL // 2 + 1
        norm = g = by_z = by_a = by_m = by_d = 0.0
        for j in range(_STENCIL):
            # The barycentric formula; the tiny shift keeps it defined on a node.
            weight = _STENCIL_WEIGHTS[j] / (place - (start + j) + 1e-200)
            row = start - first + j
            norm += weight
            g += weight * table[row, 0]
            by_z += weight * table[row, 1]
            by_a += weight * table[row, 2]
            by_m += weight * table[row, 3]
            by_d += weight * table[row, 4]
        result[0, i], result[1, i], result[2, i] = g / norm, by_z / norm, by_a / norm
        result[3, i], result[4, i] = by_m / norm, by_d / norm
