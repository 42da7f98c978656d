"""ARMA-GARCH in compiled code: recursions, densities, exact derivatives and the search.

They share a file because numba's cache does not notice a change to a kernel in another one.
Nothing here allocates; the caller passes the work space. Every series carries `pad` pre-sample
values in front, so that no loop treats its start specially.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from paperlib._support.arrays import FloatArray, IntArray
from paperlib._support.jit import kernel

NORMAL, STUDENT, SKEWED_STUDENT, NIG = range(4)
ONES, RETURNS, RESIDUALS, SQUARES, LOSSES, VARIANCES = range(6)
"""The rows of a filtered series. LOSSES are the SQUARES of negative residuals, or else zero."""
Z, PRECISION, Z_BY_H, FACTORS, BY_Z, BY_ZZ, BY_Z_SHAPE, BY_Z_SKEW = range(8)
BY_MEAN, BY_SQUARE, BY_LOSS, BY_H, BY_EE, BY_EH, BY_HH, FOR_E, FOR_H = range(8, 17)
"""The rows of `Work.slopes`. BY marks a derivative of the log-likelihood, e is the residual, h the
variance, and PRECISION is 1 / √h. The last two weight the derivatives of e and h."""
X, TRIAL, CENTRE, HEIGHTS, STEP, GRADIENT, SCALE, SPARE, TARGET, POINT, SLACK, HELD = range(12)
"""The rows of `Work.vectors`."""
HESSIAN, CURVATURE, BASIS, WALLS, FRAME = range(5)
"""The layers of `Work.matrices`."""

# A step that promises less than this is the last. For a log-likelihood it is about a thousandth
# of a standard error long, and leaves an error of about the square of that.
TOLERANCE = 1e-6
# Steps that promise less than these keep their Hessian; the second is for a search's first step.
SHORT_STEP, WARM_STEP = 2e-3, 0.05
MAX_HALVINGS = 40
FLATTEST = 1e-10
# With ma1 = -ar1 the two cancel, whatever their size. That ridge holds several local maxima.
RIDGE_STARTS = (0.7, -0.7)


class Spec(NamedTuple):
    """A model. Parameter k, up to `shape`, multiplies the row `terms[k, 0]` at lag `terms[k, 1]`.

    The fields from `ar` to `shape` give the position of the first parameter of each kind.
    """

    terms: IntArray
    ar: int
    ma: int
    omega: int
    beta: int
    shape: int
    pad: int
    law: int


class Region(NamedTuple):
    """The points with `rows @ x <= limits`, of which the first row is the persistence."""

    rows: FloatArray
    limits: FloatArray
    box: FloatArray
    """The lower and upper bounds again, to be met without rounding, and the longest step."""


class Work(NamedTuple):
    """Work space. `series[0]` is the filtered sample, and `series[1 + k]` its derivative in k."""

    series: FloatArray
    slopes: FloatArray
    vectors: FloatArray
    matrices: FloatArray


def work_space(spec: Spec, region: Region, count: int) -> Work:
    """Room to fit `count` returns."""
    side = max(len(region.limits), spec.shape + 2)
    return Work(
        np.empty((1 + spec.shape, VARIANCES + 1, spec.pad + count)),
        np.empty((FOR_H + 1, count)),
        np.empty((HELD + 1, side)),
        np.empty((FRAME + 1, side, side)),
    )


# Reordering sums lets them vectorise; infinities and NaN keep their meaning.
_entry = kernel(fastmath={"reassoc", "contract"})
_inner = kernel(cache=False, fastmath={"reassoc", "contract"})
_inner_in_order = kernel(cache=False, fastmath={"contract"})


# Loops over one vector. Each runs over the length of its first argument.


@_inner
def _dot(first: FloatArray, second: FloatArray) -> float:
    total = 0.0
    for t in range(len(first)):
        total += first[t] * second[t]
    return total


@_inner
def _multiply(target: FloatArray, first: FloatArray, second: FloatArray) -> None:
    for t in range(len(target)):
        target[t] = first[t] * second[t]


@_inner
def _mix(target: FloatArray, a: FloatArray, b: FloatArray, c: FloatArray, d: FloatArray) -> None:
    for t in range(len(target)):
        target[t] = a[t] * b[t] + c[t] * d[t]


@_inner
def _fill(target: FloatArray, value: float) -> None:
    for t in range(len(target)):
        target[t] = value


@_inner
def _copy(target: FloatArray, source: FloatArray, factor: float) -> None:
    for t in range(len(target)):
        target[t] = factor * source[t]


@_inner
def _add(target: FloatArray, source: FloatArray, factor: float) -> None:
    for t in range(len(target)):
        target[t] += factor * source[t]


@_inner
def _sum_of_logs(factors: FloatArray) -> float:
    """Take a logarithm only when the product nears overflow. Factors may span 1e-12 to 1e12."""
    total, product = 0.0, 1.0
    for block in range(len(factors) // 16):
        part = 1.0
        for j in range(16):
            part *= factors[16 * block + j]
        product *= part
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    for j in range(len(factors) % 16):
        product *= factors[-1 - j]
    return total + math.log(product)


@_inner_in_order
def _feed_back(y: FloatArray, known: int, weights: FloatArray, sign: float) -> None:
    """y[t] += sign * sum_j weights[j] * y[t - 1 - j], after the first `known` values.

    Callers slice y with a step, 1 or -1, so that one compilation serves both directions of time.
    """
    if len(weights) == 1:
        # The usual order. Four values at a time, so that only one in four waits for the last.
        w, last, rest = sign * weights[0], y[known - 1] if known else 0.0, y[known:]
        for block in range(len(rest) // 4):
            t = 4 * block
            a = rest[t]
            b = rest[t + 1] + w * a
            c = rest[t + 2] + w * b
            d = rest[t + 3] + w * c
            rest[t], rest[t + 1] = a + w * last, b + w * w * last
            rest[t + 2] = c + w * w * w * last
            rest[t + 3] = last = d + w * w * w * w * last
        known += len(rest) // 4 * 4
    for t in range(known, len(y) if len(weights) else 0):
        for j in range(min(len(weights), t)):
            y[t] += sign * weights[j] * y[t - 1 - j]


# The recursions.


@kernel(cache=False, inline="always")
def _lagged(series: FloatArray, spec: Spec, k: int) -> FloatArray:
    """What parameter k multiplies, from the first period on."""
    return series[spec.terms[k, 0], spec.pad - spec.terms[k, 1] :]


@_inner
def _square(series: FloatArray, residuals: FloatArray, factor: float, spec: Spec) -> None:
    """Fill SQUARES and LOSSES with `factor` times `residuals` times the series' own."""
    own = series[RESIDUALS, spec.pad :]
    squares, losses = series[SQUARES, spec.pad :], series[LOSSES, spec.pad :]
    for t in range(len(residuals)):
        square = factor * residuals[t] * own[t]
        squares[t], losses[t] = square, square if residuals[t] < 0 else 0.0


@_inner
def _start_variance(series: FloatArray, variance: float, spec: Spec) -> None:
    for t in range(spec.pad):
        series[SQUARES, t] = series[VARIANCES, t] = variance
        series[LOSSES, t] = variance / 2


@_entry
def run_filter(series: FloatArray, x: FloatArray, spec: Spec, count: int, training: int) -> None:
    """Fill `count` periods of the rows that follow RETURNS.

    The first `training` residuals set the pre-sample variance; with 0 it is in place already.
    """
    pad, end = spec.pad, spec.pad + count
    residuals, variances = series[RESIDUALS, pad:end], series[VARIANCES, pad:end]
    _copy(residuals, series[RETURNS, pad:], 1.0)
    for k in range(spec.ma):
        _add(residuals, _lagged(series, spec, k), -x[k])
    _feed_back(series[RESIDUALS, :end:1], pad, x[spec.ma : spec.omega], -1.0)
    _square(series, residuals, 1.0, spec)
    if training:
        _start_variance(series, _dot(residuals[:training], residuals) / training, spec)
    _fill(variances, x[spec.omega])
    for k in range(spec.omega + 1, spec.beta):
        _add(variances, _lagged(series, spec, k), x[k])
    _feed_back(series[VARIANCES, :end:1], pad, x[spec.beta : spec.shape], 1.0)


@kernel
def simulate_paths(
    innovations: FloatArray,
    series: FloatArray,
    x: FloatArray,
    spec: Spec,
    ceiling: float,
    paths: FloatArray,
) -> None:
    """Fill `paths` with returns and volatilities, each steps by paths, after a pre-sample."""
    for path in range(innovations.shape[1]):
        for step in range(len(innovations)):
            t, mean, variance = spec.pad + step, 0.0, 0.0
            for k in range(spec.shape):
                term = x[k] * series[spec.terms[k, 0], t - spec.terms[k, 1]]
                if k < spec.omega:
                    mean += term
                else:
                    variance += term
            variance = min(variance, ceiling * ceiling)
            deviation = math.sqrt(variance)
            residual = deviation * innovations[step, path]
            series[RETURNS, t], series[RESIDUALS, t] = mean + residual, residual
            series[SQUARES, t], series[VARIANCES, t] = residual * residual, variance
            series[LOSSES, t] = residual * residual if residual < 0 else 0.0
            paths[0, step, path], paths[1, step, path] = mean + residual, deviation


# The densities. Each sums its logarithm over Z, fills the rows from BY_Z to BY_Z_SKEW, and gives
# that sum, its gradient in the two shape coordinates, and the three entries of its Hessian.

Density = tuple[float, float, float, float, float, float]


@_inner
def _log_gamma_ratio(x: float) -> tuple[float, float, float]:
    """log Γ(x + 1/2) - log Γ(x) and its two derivatives, by Stirling's series from x = 20 on."""
    value, first, second = math.lgamma(x + 0.5) - math.lgamma(x), 0.0, 0.0
    while x < 20:
        first += 1 / x - 1 / (x + 0.5)
        second += 1 / ((x + 0.5) * (x + 0.5)) - 1 / (x * x)
        x += 1
    y = 1 / (x * x)
    first += 0.5 / x + y * (1 / 8 - y * (1 / 64 - y * (1 / 128 - y * 17 / 2048)))
    second -= y * (0.5 + (1 / 4 - y * (1 / 16 - y * (3 / 64 - y * 17 / 256))) / x)
    return value, first, second


@_inner
def _student(
    slopes: FloatArray, count: int, inverse_nu: float, skew: float, skewed: bool
) -> Density:
    """Hansen's (1994) skewed t, in the coordinates 1 / nu and skew; Student's has no skew.

    With his a, b and c, the log-density is log(b c) - (nu + 1) / 2 log(1 + w²), where
    w = r (z - m), the mode is m = -a / b, and r = b / ((1 ± skew) √(nu - 2)) on its two sides.
    Suffixes n and s mark derivatives in nu and skew; those of b, c, k and r are of their logs.
    """
    nu = 1 / inverse_nu
    power, u, v = (nu + 1) / 2, 1 / (nu - 2), 1 / (nu - 1)
    log_c, c_n, c_nn = _log_gamma_ratio(nu / 2)
    log_c, c_n, c_nn = log_c + math.log(u / math.pi) / 2, (c_n - u) / 2, c_nn / 4 + u * u / 2
    k, k_n, k_nn = 4 * math.exp(log_c) * v / u, c_n + u - v, c_nn - u * u + v * v
    a = skew * k
    bb = 1 + 3 * skew * skew - a * a
    b, b_n, b_s = math.sqrt(bb), -a * a * k_n / bb, (3 * skew - a * k) / bb
    b_nn = -a * a * (k_nn + 2 * k_n * k_n) / bb - 2 * b_n * b_n
    b_ns, b_ss = -2 * a * k * k_n / bb - 2 * b_n * b_s, (3 - k * k) / bb - 2 * b_s * b_s
    m = -a / b
    m_n, m_s = m * (k_n - b_n), -k / b - m * b_s
    m_nn = m_n * (k_n - b_n) + m * (k_nn - b_nn)
    m_ns, m_ss = m_s * (k_n - b_n) - m * b_ns, (k / b - m_s) * b_s - m * b_ss
    r_n, r_nn, middle = b_n - u / 2, b_nn + u * u / 2, b * math.sqrt(u)
    below, above = -1 / (1 - skew), 1 / (1 + skew)
    n = s = nn = ns = ss = 0.0
    # Student's t is the next loop without the terms in the skew, which are half of its work.
    for t in range(0 if skewed else count):
        w = middle * slopes[Z, t]
        share = 1 / (1 + w * w)
        pull, w_n = w * share, r_n * w
        first, second = 2 * power * pull, 2 * power * share * (2 * share - 1)
        slopes[FACTORS, t] = 1 + w * w
        slopes[BY_Z, t], slopes[BY_ZZ, t] = -first * middle, -second * middle * middle
        slopes[BY_Z_SHAPE, t] = nu * nu * middle * (pull + second * w_n + first * r_n)
        n += first * w_n
        nn += (2 * pull + second * w_n) * w_n + first * (r_nn * w + r_n * w_n)
    for t in range(count if skewed else 0):
        side = below if slopes[Z, t] < m else above
        r, r_s = middle * abs(side), b_s - side
        w = r * (slopes[Z, t] - m)
        share = 1 / (1 + w * w)
        pull = w * share
        first, second = 2 * power * pull, 2 * power * share * (2 * share - 1)
        w_n, w_s = r_n * w - r * m_n, r_s * w - r * m_s
        w_nn = r_nn * w + r_n * w_n - r * (r_n * m_n + m_nn)
        w_ns = b_ns * w + r_n * w_s - r * (r_s * m_n + m_ns)
        w_ss = (b_ss + side * side) * w + r_s * w_s - r * (r_s * m_s + m_ss)
        slopes[FACTORS, t] = 1 + w * w
        slopes[BY_Z, t], slopes[BY_ZZ, t] = -first * r, -second * r * r
        slopes[BY_Z_SHAPE, t] = nu * nu * r * (pull + second * w_n + first * r_n)
        slopes[BY_Z_SKEW, t] = -r * (second * w_s + first * r_s)
        n, s = n + first * w_n, s + first * w_s
        nn += (2 * pull + second * w_n) * w_n + first * w_nn
        ns += (pull + second * w_n) * w_s + first * w_ns
        ss += second * w_s * w_s + first * w_ss
    logs = _sum_of_logs(slopes[FACTORS, :count])
    n, nn = count * (b_n + c_n) - logs / 2 - n, count * (b_nn + c_nn) - nn
    value, square = count * (math.log(b) + log_c) - power * logs, nu * nu
    s, ns, ss = count * b_s - s, count * b_ns - ns, count * b_ss - ss
    return value, -square * n, s, square * (square * nn + 2 * nu * n), -square * ns, ss


def _polynomial(function: Callable[[Any, Any], Any]) -> np.ndarray:
    """Coefficients in 1.4 y - 1, highest first, of a function of r and y = 1 / (0.6 + √r)."""
    series = chebyshev.chebinterpolate(
        lambda x: function((1.4 / (x + 1) - 0.6) ** 2, (x + 1) / 1.4), 25
    )
    return chebyshev.cheb2poly(series)[::-1].copy()


# Polynomials vectorise and Bessel functions do not. These hold to 1e-11 from r = 0.01 on, which
# is as low as the bounds on the NIG's shape let it go.
_BESSEL = _polynomial(lambda r, y: special.k1e(r) * r * y)
_BESSEL_GAP = _polynomial(lambda r, y: (1 - special.k0e(r) / special.k1e(r)) / y**2)


@_inner
def _nig(slopes: FloatArray, count: int, v: float, s: float) -> Density:
    """`StandardNIG(theta, beta)`, in the coordinates s = beta / 2 theta and v = 1 / 2 theta - s².

    Skewness is 3 s and excess kurtosis 3 v + 15 s². With k = 1 / v, m = 1 + s z and
    u = k² m² + k z², the log-density is 1.5 log k - log pi + k m + F(u), F(u) = log(K1(√u) / √u).
    """
    k = 1 / v
    total = by_v = by_s = vv = vs = ss = 0.0
    for t in range(count):
        z = slopes[Z, t]
        m = 1 + s * z
        u = k * (k * m * m + z * z)
        root = math.sqrt(u)
        inverse, width = 1 / root, 0.6 + math.sqrt(root)
        y, bessel, gap = 1 / width, 0.0, 0.0
        for j in range(len(_BESSEL)):
            bessel = bessel * (1.4 * y - 1) + _BESSEL[j]
            gap = gap * (1.4 * y - 1) + _BESSEL_GAP[j]
        excess = 2 * inverse - gap * y * y  # K2 / K1 - 1
        first = -(1 + excess) * inverse / 2
        second = (-2 * first - excess * (2 + excess) / 4) * inverse * inverse
        u_z, u_v, u_s = 2 * k * (k * s * m + z), -k * (u + k * k * m * m), 2 * k * k * m * z
        slopes[FACTORS, t] = bessel * width * inverse * inverse
        slopes[BY_Z, t] = first * u_z + k * s
        slopes[BY_ZZ, t] = second * u_z * u_z + 2 * k * (k * s * s + 1) * first
        slopes[BY_Z_SHAPE, t] = second * u_z * u_v - k * k * (first * (4 * k * s * m + 2 * z) + s)
        slopes[BY_Z_SKEW, t] = second * u_z * u_s + 2 * k * k * first * (2 * m - 1) + k
        total += k * m - root
        by_v, by_s = by_v + first * u_v - k * (1.5 + k * m), by_s + first * u_s + k * z
        vv += second * u_v * u_v + k * k * (first * (6 * u - 4 * k * z * z) + 1.5 + 2 * k * m)
        vs += second * u_v * u_s - 2 * k * first * u_s - k * k * z
        ss += second * u_s * u_s + 2 * k * k * first * z * z
    total += _sum_of_logs(slopes[FACTORS, :count]) + count * (1.5 * math.log(k) - math.log(math.pi))
    return total, by_v, by_s, vv, vs, ss


# The likelihood.


@_inner
def _is_stable(weights: FloatArray, sign: float, spare: FloatArray) -> bool:
    """Whether the recursion with `sign * weights` dies out, by the Schur-Cohn test."""
    _copy(spare[: len(weights)], weights, sign)
    for last in range(len(weights) - 1, -1, -1):
        reflection = spare[last]
        if not abs(reflection) < 1:
            return False
        for j in range((last + 1) // 2):
            near, far, shrink = spare[j], spare[last - 1 - j], 1 - reflection * reflection
            spare[j] = (near + reflection * far) / shrink
            spare[last - 1 - j] = (far + reflection * near) / shrink
    return True


@_inner
def _evaluate(x: FloatArray, spec: Spec, work: Work, count: int) -> float:
    """The log-likelihood of the returns in `work`, or -inf. Its derivatives in shape come free."""
    series, slopes, spare, shape = work.series[0], work.slopes, work.vectors[SPARE], spec.shape
    ar, ma = x[spec.ar : spec.ma], x[spec.ma : spec.omega]
    if not (_is_stable(ar, 1.0, spare) and _is_stable(ma, -1.0, spare)):
        return -np.inf
    run_filter(series, x, spec, count, count)
    residuals, variances = series[RESIDUALS, spec.pad :], series[VARIANCES, spec.pad :]
    for t in range(count):
        precision = 1 / math.sqrt(variances[t])
        slopes[Z, t], slopes[PRECISION, t] = residuals[t] * precision, precision
    if spec.law == NORMAL:
        z = slopes[Z, :count]
        _copy(slopes[BY_Z, :count], z, -1.0)
        _fill(slopes[BY_ZZ, :count], -1.0)
        value = -(_dot(z, z) + count * math.log(2 * math.pi)) / 2
    else:
        skew = 0.0 if spec.law == STUDENT else x[shape + 1]
        if spec.law == NIG:
            density = _nig(slopes, count, x[shape], skew)
        else:
            density = _student(slopes, count, x[shape], skew, spec.law != STUDENT)
        gradient, hessian = work.vectors[GRADIENT], work.matrices[HESSIAN]
        value, gradient[shape], gradient[shape + 1] = density[0], density[1], density[2]
        hessian[shape, shape], hessian[shape + 1, shape + 1] = density[3], density[5]
        hessian[shape + 1, shape] = density[4]
    value -= _sum_of_logs(variances[:count]) / 2
    return value if abs(value) < np.inf else -np.inf


@_inner
def _fill_gradient(x: FloatArray, spec: Spec, work: Work, count: int) -> None:
    """After `_evaluate`, complete the gradient, by one pass backward in time.

    It leaves the adjoints: derivatives in each period's mean and h, through all later periods.
    """
    slopes, known = work.slopes, np.int64(0)  # a literal would be compiled apart
    for t in range(count):
        z, p, first, second = slopes[Z, t], slopes[PRECISION, t], slopes[BY_Z, t], slopes[BY_ZZ, t]
        slopes[Z_BY_H, t], slopes[BY_H, t] = -0.5 * z * p * p, -0.5 * (z * first + 1) * p * p
        slopes[BY_EH, t] = -0.5 * (first + z * second) * p * p * p
        slopes[BY_HH, t] = 0.25 * (z * (z * second + 3 * first) + 2) * p * p * p * p
    by_h, by_mean = slopes[BY_H, :count], slopes[BY_MEAN, :count]
    _feed_back(by_h[::-1], known, x[spec.beta : spec.shape], 1.0)
    if spec.omega:
        by_square, by_loss, presample = slopes[BY_SQUARE, :count], slopes[BY_LOSS, :count], 0.0
        _fill(by_square, 0.0)
        _fill(by_loss, 0.0)
        for k in range(spec.omega + 1, spec.shape):
            row, lag = spec.terms[k, 0], spec.terms[k, 1]
            if k < spec.beta:
                _add(
                    slopes[BY_LOSS if row == LOSSES else BY_SQUARE, : count - lag], by_h[lag:], x[k]
                )
            # The pre-sample variance is the mean squared residual: each square has a share in it.
            for t in range(lag):
                presample += x[k] * by_h[t] * (0.5 if row == LOSSES else 1.0) / count
        residuals = work.series[0, RESIDUALS, spec.pad :]
        for t in range(count):
            e, p, of_loss = residuals[t], slopes[PRECISION, t], by_loss[t]
            total = by_square[t] + presample + (of_loss if e < 0 else 0.0)
            by_mean[t] = -slopes[BY_Z, t] * p - 2 * total * e
            slopes[BY_EE, t] = slopes[BY_ZZ, t] * p * p + 2 * total
        _feed_back(by_mean[::-1], known, x[spec.ma : spec.omega], -1.0)
    for k in range(spec.shape):
        adjoint = by_mean if k < spec.omega else by_h
        work.vectors[GRADIENT, k] = _dot(adjoint, _lagged(work.series[0], spec, k))


@_inner
def _fill_hessian(x: FloatArray, spec: Spec, work: Work, count: int) -> None:
    """After `_fill_gradient`, complete the lower triangle of the exact Hessian.

    First derivatives of the filter obey its own recursions. Second ones are never formed: the
    adjoints weight what drives them.
    """
    series, slopes, pad, end, means = (
        work.series,
        work.slopes,
        spec.pad,
        spec.pad + count,
        spec.omega,
    )
    residuals, hessian = series[0, RESIDUALS, pad:end], work.matrices[HESSIAN]
    for_e, for_h = slopes[FOR_E, :count], slopes[FOR_H, :count]
    for k in range(len(x)):
        if k < spec.shape:
            own, source = series[1 + k], _lagged(series[0], spec, k)
            e_k, h_k = own[RESIDUALS, pad:end], own[VARIANCES, pad:end]
            if k < means:
                _fill(own[RESIDUALS, :pad], 0.0)
                _copy(e_k, source, -1.0)
                _feed_back(own[RESIDUALS, :end:1], pad, x[spec.ma : means], -1.0)
                _square(own, residuals, 2.0, spec)
                _start_variance(own, 2 * _dot(residuals, e_k) / count, spec)
                _fill(h_k, 0.0)
                for m in range(means + 1, spec.beta):
                    _add(h_k, _lagged(own, spec, m), x[m])
            else:
                _start_variance(own, 0.0, spec)
                _copy(h_k, source, 1.0)
            _feed_back(own[VARIANCES, :end:1], pad, x[spec.beta : spec.shape], 1.0)
        if k < means:
            _mix(for_e, slopes[BY_EE], e_k, slopes[BY_EH], h_k)
            _mix(for_h, slopes[BY_EH], e_k, slopes[BY_HH], h_k)
        else:
            of_shape = k >= spec.shape
            moved = slopes[BY_Z_SHAPE + k - spec.shape] if of_shape else h_k
            if means:
                _multiply(for_e, moved, slopes[PRECISION if of_shape else BY_EH])
            _multiply(for_h, moved, slopes[Z_BY_H if of_shape else BY_HH])
        for m in range(min(k + 1, spec.shape)):
            hessian[k, m] = _dot(for_h, series[1 + m, VARIANCES, pad:])
        for m in range(min(k + 1, means)):
            hessian[k, m] += _dot(for_e, series[1 + m, RESIDUALS, pad:])
    for k in range(spec.shape):
        row, adjoint = spec.terms[k, 0], slopes[BY_MEAN if k < means else BY_H, :count]
        for m in range(spec.shape if row == VARIANCES else means if row >= RESIDUALS else 0):
            entry = _dot(adjoint, _lagged(series[1 + m], spec, k))
            hessian[max(k, m), min(k, m)] += 2 * entry if k == m else entry


# Newton's step under linear inequality constraints.


@_inner
def _diagonalise(matrix: FloatArray, vectors: FloatArray, size: int) -> float:
    """Jacobi's rotations: eigenvalues on the diagonal, eigenvectors in rows. Gives the least."""
    for i in range(size):
        _fill(vectors[i], 0.0)
        vectors[i, i] = 1.0
    for _ in range(30):
        least, settled = np.inf, True
        for i in range(size):
            least = min(least, matrix[i, i])
            for j in range(i):
                off, first, second = matrix[i, j], matrix[i, i], matrix[j, j]
                if off * off <= 1e-18 * abs(first * second) + 1e-40:
                    continue
                settled, gap = False, (second - first) / 2
                tangent = off / (gap + math.copysign(math.sqrt(gap * gap + off * off), gap))
                cosine = 1 / math.sqrt(1 + tangent * tangent)
                for k in range(size):
                    a, b = matrix[i, k], matrix[j, k]
                    matrix[i, k] = matrix[k, i] = cosine * (a - tangent * b)
                    matrix[j, k] = matrix[k, j] = cosine * (b + tangent * a)
                    a, b = vectors[i, k], vectors[j, k]
                    vectors[i, k] = cosine * (a - tangent * b)
                    vectors[j, k] = cosine * (b + tangent * a)
                matrix[i, i], matrix[j, j] = first - tangent * off, second + tangent * off
                matrix[i, j] = matrix[j, i] = 0.0
        if settled:
            break
    return least


@_inner
def _project(vector: FloatArray, matrices: FloatArray, held: FloatArray) -> None:
    """Keep the part of `vector` that runs along the WALLS that are `held`, by Gram-Schmidt."""
    frame, rank, size = matrices[FRAME], 0, len(vector)
    for wall in range(len(held) + 1):
        if wall == len(held):
            current = vector
        elif held[wall] and rank < size:
            current = frame[rank, :size]
            _copy(current, matrices[WALLS, wall], 1.0)
        else:
            continue
        before = _dot(current, current)
        for j in range(2 * rank):  # the second round removes the rounding of the first
            _add(current, frame[j % rank], -_dot(current, frame[j % rank]))
        after = _dot(current, current)
        if wall < len(held) and after > 1e-26 * before:
            _copy(current, current, 1 / math.sqrt(after))
            rank += 1


@_inner
def _approach(vectors: FloatArray, matrices: FloatArray, size: int, walls: int) -> None:
    """Move POINT from 0 to the nearest to TARGET with WALLS @ POINT <= SLACK, by active sets."""
    point, way, held = vectors[POINT, :size], vectors[SPARE, :size], vectors[HELD, :walls]
    _fill(point, 0.0)
    _fill(held, 0.0)
    for _ in range(4 * walls):
        _copy(way, vectors[TARGET], 1.0)
        _add(way, point, -1.0)
        _project(way, matrices, held)
        share, blocker = 1.0, -1
        for wall in range(walls):
            speed = _dot(way, matrices[WALLS, wall])
            room = max(vectors[SLACK, wall] - _dot(point, matrices[WALLS, wall]), 0.0)
            if not held[wall] and room < share * speed:
                share, blocker = room / speed, wall
        _add(point, way, share)
        if blocker >= 0:
            held[blocker] = 1.0
            continue
        # Let go of a wall that the target pulls away from. If there is none, this is the point.
        for wall in range(walls):
            if held[wall]:
                held[wall] = 0.0
                _copy(way, vectors[TARGET], 1.0)
                _add(way, point, -1.0)
                _project(way, matrices, held)
                if _dot(way, matrices[WALLS, wall]) < 0:
                    break
                held[wall] = 1.0
        else:
            return


@_inner
def _newton_step(x: FloatArray, region: Region, vectors: FloatArray, matrices: FloatArray) -> bool:
    """Fill STEP with the feasible maximum of a quadratic model, made concave. Was it already?"""
    size, walls, binding = len(x), len(region.limits), False
    hessian, curvature, basis = matrices[HESSIAN], matrices[CURVATURE], matrices[BASIS]
    scale, step, held = vectors[SCALE], vectors[STEP, :size], vectors[HELD, :walls]
    for i in range(size):
        scale[i] = 1 / math.sqrt(abs(hessian[i, i]) + 1e-8)
    for wall in range(walls):
        vectors[SLACK, wall] = region.limits[wall] - _dot(x, region.rows[wall])
        if vectors[SLACK, wall] >= 1e-12:
            held[wall] = 0.0
        binding |= held[wall] > 0
        for i in range(size):
            matrices[WALLS, wall, i] = region.rows[wall, i] * scale[i]
    for along_walls in range(2):
        for i in range(size):
            for j in range(i + 1):
                curvature[i, j] = curvature[j, i] = -hessian[i, j] * scale[i] * scale[j]
        # If it is not concave, keep exact the part that matters, the curvature along the binding
        # walls: with P their projector, P (curvature - I) P + I.
        for side in range(2 * along_walls):
            for i in range(size):
                curvature[i, i] -= 1 - side
                _project(curvature[i, :size], matrices, held)
                curvature[i, i] += side
            for i in range(size):
                for j in range(i):
                    curvature[i, j], curvature[j, i] = curvature[j, i], curvature[i, j]
        concave = _diagonalise(curvature, basis, size) >= FLATTEST
        if concave or not binding:
            break
    # In the coordinates u, where step = u @ basis, the model is a round bowl about TARGET.
    for i in range(size):
        direction, width = basis[i, :size], 1 / math.sqrt(max(abs(curvature[i, i]), FLATTEST))
        for j in range(size):
            direction[j] *= scale[j] * width
        vectors[TARGET, i] = _dot(direction, vectors[GRADIENT])
        for wall in range(walls):
            matrices[WALLS, wall, i] = _dot(direction, region.rows[wall])
    _approach(vectors, matrices, size, walls)
    _fill(step, 0.0)
    for i in range(size):
        _add(step, basis[i], vectors[POINT, i])
    return concave


# The search.


@_inner
def _make_feasible(x: FloatArray, spec: Spec, region: Region) -> None:
    for i in range(len(x)):
        x[i] = min(max(x[i], region.box[0, i]), region.box[1, i])
    weights, limit = x[spec.omega + 1 : spec.shape], region.limits[0]
    _copy(weights, weights, limit / max(_dot(x, region.rows[0]), limit))
    for wall in range(len(region.limits)):
        if _dot(x, region.rows[wall]) > region.limits[wall] + 1e-9:
            _fill(x[spec.ar : spec.omega], 0.0)


@_inner
def _heads_for(summit: FloatArray, x: FloatArray, vectors: FloatArray) -> bool:
    """Whether the STEP from `x` takes away two thirds of the distance to a known `summit`."""
    before = after = 0.0
    for i in range(len(x)):
        far, step = (summit[i] - x[i]) / vectors[SCALE, i], vectors[STEP, i] / vectors[SCALE, i]
        before, after = before + far * far, after + (far - step) * (far - step)
    return 9 * after < before


@_inner
def _climb(
    x: FloatArray,
    summit: FloatArray,
    top: float,
    spec: Spec,
    region: Region,
    work: Work,
    count: int,
    patience: int,
) -> tuple[float, bool, int]:
    """Newton's method with backtracking, in place. Gives height, convergence and iterations.

    It gives up once it is only closing in on a known `summit`, whose height is `top`.
    """
    step, trial = work.vectors[STEP, : len(x)], work.vectors[TRIAL, : len(x)]
    _fill(work.vectors[HELD], 0.0)
    _make_feasible(x, spec, region)
    height, stale = _evaluate(x, spec, work, count), False
    for iteration in range(1, patience + 1):
        if height == -np.inf:
            break
        _fill_gradient(x, spec, work, count)
        if not stale:
            _fill_hessian(x, spec, work, count)
        concave = _newton_step(x, region, work.vectors, work.matrices)
        promise = _dot(step, work.vectors[GRADIENT])
        if not abs(promise) < np.inf:
            break
        near = concave and promise / 3 < top - height < promise < 4
        if near and _heads_for(summit, x, work.vectors):
            break
        # A short step leaves the curvature as it was, so the next can do without a new Hessian.
        stale = concave and not stale and promise < (SHORT_STEP if iteration > 1 else WARM_STEP)
        finished, stretch = abs(promise) < 2 * TOLERANCE, 0.0
        for i in range(len(x)):
            stretch = max(stretch, abs(step[i]) / region.box[2, i])
        length = 1 / max(stretch, 1.0)
        # Over so short a last step the quadratic model gives the height, without another pass.
        # Beyond two lags, only a pass can tell whether the mean is still stable.
        sure = finished and concave and stretch < 1e-3 and spec.pad <= 2
        for _ in range(1 if finished else MAX_HALVINGS):
            _copy(trial, x, 1.0)
            _add(trial, step, length)
            _make_feasible(trial, spec, region)
            reached = height + promise / 2 if sure else _evaluate(trial, spec, work, count)
            # The gain of the last step can be smaller than the rounding of the height.
            needed = -TOLERANCE / 100 if finished else 1e-4 * length * max(promise, 0.0)
            if reached - height >= needed:
                _copy(x, trial, 1.0)
                height = reached
                break
            length /= 2
        else:
            return height, finished, iteration
        if finished:
            return height, True, iteration
    return height, False, iteration


@_inner
def _load(sample: FloatArray, spec: Spec, series: FloatArray) -> float:
    """Put the `sample` in `series` at a deviation of 1, and give the scale that was taken out."""
    pad, count = spec.pad, len(sample)
    returns = series[RETURNS, pad : pad + count]
    _fill(series[ONES], 1.0)
    level = _dot(sample, series[ONES]) / count if spec.ar else 0.0
    _fill(returns, -level)
    _add(returns, sample, 1.0)
    scale = math.sqrt(_dot(returns, returns) / count)
    _copy(returns, sample, 1 / scale)
    _fill(series[RETURNS, :pad], level / scale)
    _fill(series[RESIDUALS, :pad], 0.0)
    return scale


@_inner
def _rescale(x: FloatArray, spec: Spec, factor: float) -> None:
    x[0] *= factor if spec.ar else 1.0
    x[spec.omega] *= factor * factor


@_inner
def _cold_start(
    x: FloatArray, start: FloatArray, spec: Spec, series: FloatArray, count: int
) -> None:
    """A `start` made for white noise, adapted to the sample's mean and first autocorrelation."""
    level, lag_one = series[RETURNS, 0], 0.0
    _copy(x, start, 1.0)
    if spec.ma > spec.ar:
        centred = series[RESIDUALS, spec.pad : spec.pad + count]
        _fill(centred, -level)
        _add(centred, series[RETURNS, spec.pad :], 1.0)
        x[spec.ar] = lag_one = _dot(centred[1:], centred) / count
    x[0] += level * (1 - lag_one)
    x[spec.omega] *= 1 - lag_one * lag_one


@_entry
def search(
    returns: FloatArray,
    windows: IntArray,
    points: FloatArray,
    outcomes: FloatArray,
    chained: bool,
    starts: FloatArray,
    spec: Spec,
    region: Region,
    work: Work,
    patience: int,
) -> None:
    """Fit `returns[first:last]` for each row of `windows`, into that row of `points`.

    A row of `points` holds a warm start or NaN; if `chained`, later ones take the fit before. Only
    if that does not settle come the cold `starts`, best first, until one does, and then the ridge.
    A row of `outcomes` gets the scale, log-likelihood, convergence and iterations.

    With no `patience` it only differentiates the likelihood of what is in `work` at `points[0]`.
    A second entry for that would have most of this file compiled twice.
    """
    if not patience:
        point, count = points[0], len(returns)
        outcomes[0, 1] = _evaluate(point, spec, work, count)
        _fill_gradient(point, spec, work, count)
        _fill_hessian(point, spec, work, count)
        return
    series, size, cold = work.series[0], points.shape[1], len(starts)
    x, centre, heights = work.vectors[X, :size], work.vectors[CENTRE, :size], work.vectors[HEIGHTS]
    ridges = len(RIDGE_STARTS) if spec.ar < spec.ma < spec.omega else 0
    for w in range(len(windows)):
        best, outcome, count = points[w], outcomes[w], windows[w, 1] - windows[w, 0]
        scale = _load(returns[windows[w, 0] : windows[w, 1]], spec, series)
        _copy(x, points[w - 1] if chained and w else best, 1.0)
        _rescale(x, spec, 1 / scale)
        record, settled = np.nan, False
        for attempt in range(0 if math.isnan(x[0]) else -1, cold + ridges):
            if attempt == 0:
                if settled:
                    break
                for j in range(cold):
                    _cold_start(x, starts[j], spec, series, count)
                    heights[j] = _evaluate(x, spec, work, count)
            if attempt >= cold:
                if attempt == cold:
                    _copy(centre, best, 1.0)
                root = RIDGE_STARTS[attempt - cold]
                _copy(x, centre, 1.0)
                _fill(x[: spec.omega], 0.0)
                x[0] = series[RETURNS, 0] * (1 - root)
                x[spec.ar], x[spec.ma] = root, -root
            elif settled:
                continue
            elif attempt >= 0:
                highest = 0
                for j in range(cold):
                    highest = j if heights[j] > heights[highest] else highest
                _cold_start(x, starts[highest], spec, series, count)
                heights[highest] = -np.inf
            top = record - 1e3 * TOLERANCE if settled else -np.inf
            height, converged, iterations = _climb(
                x, best, top, spec, region, work, count, patience
            )
            merit = height + 1e3 * TOLERANCE * converged  # convergence breaks a near tie
            if not merit <= record + TOLERANCE / 100:  # rounding must not pick the winner
                record = merit
                _copy(best, x, 1.0)
                outcome[0], outcome[1] = scale, height - count * math.log(scale)
                outcome[2], outcome[3] = converged, iterations
                # Without an ARCH effect the betas are not identified, which makes a false summit.
                news = _dot(x[: spec.beta], region.rows[0])
                settled = converged and (spec.beta == spec.omega + 1 or news > 1e-8)
        _rescale(best, spec, scale)
