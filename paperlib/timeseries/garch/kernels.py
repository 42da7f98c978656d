"""The compiled loops of ARMA-GARCH: recursions, their derivatives, and simulation.

Every series carries `pad` pre-sample values in front, so that no loop treats its start specially.
"""

import numpy as np
from numba import njit

from paperlib._arrays import FloatArray

# Reordering sums lets them vectorise. Infinities and NaN keep their meaning.
_compiled = njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})


@_compiled
def _dot(first: FloatArray, second: FloatArray) -> float:
    """The inner product over the length of `first`."""
    total = 0.0
    for t in range(len(first)):
        total += first[t] * second[t]
    return total


@_compiled
def _add(target: FloatArray, source: FloatArray, factor: float) -> None:
    """target += factor * source, over the length of `target`."""
    for t in range(len(target)):
        target[t] += factor * source[t]


@_compiled
def _shift(target: FloatArray, amount: float) -> None:
    for t in range(len(target)):
        target[t] += amount


@_compiled
def _feed_back(series: FloatArray, weights: FloatArray, sign: float, pad: int) -> None:
    """series[t] += sign * sum_j weights[j] * series[t - 1 - j], forward in time."""
    if len(weights) == 1:
        # The usual order: the carried value stays in a register.
        weight, last, sample = sign * weights[0], series[pad - 1], series[pad:]
        for t in range(len(sample)):
            last = sample[t] + weight * last
            sample[t] = last
    elif len(weights) > 1:
        for t in range(pad, len(series)):
            for j in range(len(weights)):
                series[t] += sign * weights[j] * series[t - 1 - j]


@_compiled
def _feed_forward(series: FloatArray, weights: FloatArray, sign: float) -> None:
    """The adjoint of `_feed_back`: the same recursion, backward in time."""
    if len(weights) == 1:
        weight, last = sign * weights[0], 0.0
        for t in range(len(series) - 1, -1, -1):
            last = series[t] + weight * last
            series[t] = last
    elif len(weights) > 1:
        for t in range(len(series) - 2, -1, -1):
            for j in range(min(len(weights), len(series) - 1 - t)):
                series[t] += sign * weights[j] * series[t + 1 + j]


@_compiled
def fill_residuals(
    returns: FloatArray,
    residuals: FloatArray,
    const: float,
    ar: FloatArray,
    ma: FloatArray,
    pad: int,
) -> None:
    """Run the ARMA recursion into `residuals`, which holds its pre-sample values and then zeros."""
    _shift(residuals[pad:], -const)
    _add(residuals[pad:], returns[pad:], 1.0)
    for i in range(len(ar)):
        _add(residuals[pad:], returns[pad - 1 - i :], -ar[i])
    _feed_back(residuals, ma, -1.0, pad)


@_compiled
def fill_variances(
    squares: FloatArray,
    variances: FloatArray,
    omega: float,
    alpha: FloatArray,
    beta: FloatArray,
    pad: int,
) -> None:
    """Run the GARCH recursion into `variances`, which holds its pre-sample values, then zeros."""
    _shift(variances[pad:], omega)
    for i in range(len(alpha)):
        _add(variances[pad:], squares[pad - 1 - i :], alpha[i])
    _feed_back(variances, beta, 1.0, pad)


@_compiled
def sensitivities(
    series: FloatArray,
    constant: int,
    ar_order: int,
    ma: FloatArray,
    alpha: FloatArray,
    beta: FloatArray,
    pad: int,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Derivatives of the residuals, their squares and the variances, one row per parameter.

    The rows of `series` are returns, residuals, squared residuals and variances. The pre-sample
    variance is the mean squared residual, so it moves with the parameters of the mean.
    """
    returns, residuals, squares, variances = series[0], series[1], series[2], series[3]
    length = len(returns)
    means = constant + ar_order + len(ma)
    d_residuals = np.zeros((means, length))
    d_squares = np.zeros((means, length))
    d_variances = np.zeros((means + 1 + len(alpha) + len(beta), length))
    for k in range(means):
        row, square = d_residuals[k], d_squares[k]
        if k < constant:
            _shift(row[pad:], -1.0)
        elif k < constant + ar_order:
            _add(row[pad:], returns[pad - 1 - (k - constant) :], -1.0)
        else:
            _add(row[pad:], residuals[pad - 1 - (k - constant - ar_order) :], -1.0)
        _feed_back(row, ma, -1.0, pad)
        for t in range(length):
            square[t] = 2 * residuals[t] * row[t]
        presample = 2 * _dot(residuals, row) / (length - pad)
        _shift(square[:pad], presample)
        _shift(d_variances[k][:pad], presample)
        fill_variances(square, d_variances[k], 0.0, alpha, beta, pad)
    _shift(d_variances[means][pad:], 1.0)
    for i in range(len(alpha)):
        _add(d_variances[means + 1 + i][pad:], squares[pad - 1 - i :], 1.0)
    for j in range(len(beta)):
        _add(d_variances[means + 1 + len(alpha) + j][pad:], variances[pad - 1 - j :], 1.0)
    for k in range(means, len(d_variances)):
        _feed_back(d_variances[k], beta, 1.0, pad)
    return d_residuals, d_squares, d_variances


@_compiled
def _add_symmetric(matrix: FloatArray, row: int, column: int, amount: float) -> None:
    matrix[row, column] += amount
    matrix[column, row] += amount


@_compiled
def accumulate(
    gradient: FloatArray,
    hessian: FloatArray,
    d_residuals: FloatArray,
    d_squares: FloatArray,
    d_variances: FloatArray,
    z: FloatArray,
    precision: FloatArray,
    slope: FloatArray,
    curvature: FloatArray,
    mixed: FloatArray,
    ma: FloatArray,
    alpha: FloatArray,
    beta: FloatArray,
) -> None:
    """Add all that involves the mean and variance parameters to `gradient` and `hessian`.

    `precision` is 1 / volatility. `slope`, `curvature` and `mixed` are the log-density's
    derivatives in z, twice in z, and in z and each shape parameter. Second derivatives of the
    recursions are never formed: one backward (adjoint) pass weights their forcing terms instead.
    """
    count, means, dynamic = len(z), len(d_residuals), len(d_variances)
    pad = d_variances.shape[1] - count
    work = np.zeros((8, count))
    by_e, by_h, by_ee, by_eh = work[0], work[1], work[2], work[3]
    by_hh, by_square, left, right = work[4], work[5], work[6], work[7]
    for t in range(count):
        by_e[t] = slope[t] * precision[t]
        by_h[t] = -0.5 * (z[t] * slope[t] + 1) * precision[t] ** 2
    for t in range(count):
        by_eh[t] = -0.5 * (slope[t] + z[t] * curvature[t]) * precision[t] ** 3
        by_hh[t] = 0.25 * (z[t] * (z[t] * curvature[t] + 3 * slope[t]) + 2) * precision[t] ** 4
    for k in range(dynamic):
        gradient[k] += _dot(by_h, d_variances[k][pad:])
        if k < means:
            gradient[k] += _dot(by_e, d_residuals[k][pad:])

    # From here on by_h, by_square and by_e are total derivatives, through all later periods.
    _feed_forward(by_h, beta, 1.0)
    presample = 0.0
    for i in range(len(alpha)):
        _add(by_square[: count - 1 - i], by_h[i + 1 :], alpha[i])
        for t in range(i + 1):
            presample += alpha[i] * by_h[t]
    for j in range(len(beta)):
        for t in range(j + 1):
            presample += beta[j] * by_h[t]
    _shift(by_square, presample / count)
    for t in range(count):
        by_e[t] += 2 * by_square[t] * z[t] / precision[t]
        by_ee[t] = curvature[t] * precision[t] ** 2 + 2 * by_square[t]
    _feed_forward(by_e, ma, -1.0)

    for k in range(dynamic + len(mixed)):
        if k < means:
            d_e, d_h = d_residuals[k][pad:], d_variances[k][pad:]
            for t in range(count):
                left[t] = by_ee[t] * d_e[t] + by_eh[t] * d_h[t]
                right[t] = by_eh[t] * d_e[t] + by_hh[t] * d_h[t]
        elif k < dynamic:
            d_h = d_variances[k][pad:]
            for t in range(count):
                left[t] = by_eh[t] * d_h[t]
                right[t] = by_hh[t] * d_h[t]
        else:
            cross = mixed[k - dynamic]
            for t in range(count):
                left[t] = cross[t] * precision[t]
                right[t] = -0.5 * cross[t] * z[t] * precision[t] ** 2
        for m in range(min(k + 1, dynamic)):
            entry = _dot(right, d_variances[m][pad:])
            if m < means:
                entry += _dot(left, d_residuals[m][pad:])
            _add_symmetric(hessian, k, m, entry if m < k else entry / 2)

    for k in range(means):
        for j in range(len(ma)):
            entry = -_dot(by_e, d_residuals[k][pad - 1 - j :])
            _add_symmetric(hessian, k, means - len(ma) + j, entry)
        for i in range(len(alpha)):
            _add_symmetric(hessian, k, means + 1 + i, _dot(by_h, d_squares[k][pad - 1 - i :]))
    for k in range(dynamic):
        for j in range(len(beta)):
            entry = _dot(by_h, d_variances[k][pad - 1 - j :])
            _add_symmetric(hessian, k, dynamic - len(beta) + j, entry)


@njit(cache=True, error_model="numpy")
def simulate_paths(
    innovations: FloatArray,
    history: FloatArray,
    const: float,
    ar: FloatArray,
    ma: FloatArray,
    omega: float,
    alpha: FloatArray,
    beta: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Returns and volatilities, steps by paths, after the four rows of `history`."""
    steps, paths = innovations.shape
    pad = history.shape[1]
    returns, volatility = np.zeros((steps, paths)), np.zeros((steps, paths))
    series = np.zeros((4, pad + steps))
    for row in range(4):
        for t in range(pad):
            series[row, t] = history[row, t]
    for path in range(paths):
        for t in range(pad, pad + steps):
            mean, variance = const, omega
            for i in range(len(ar)):
                mean += ar[i] * series[0, t - 1 - i]
            for i in range(len(ma)):
                mean += ma[i] * series[1, t - 1 - i]
            for i in range(len(alpha)):
                variance += alpha[i] * series[2, t - 1 - i]
            for i in range(len(beta)):
                variance += beta[i] * series[3, t - 1 - i]
            deviation = np.sqrt(variance)
            residual = deviation * innovations[t - pad, path]
            series[0, t], series[1, t] = mean + residual, residual
            series[2, t], series[3, t] = residual * residual, variance
            returns[t - pad, path], volatility[t - pad, path] = mean + residual, deviation
    return returns, volatility
