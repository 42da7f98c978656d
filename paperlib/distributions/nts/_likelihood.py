"""The likelihood of the standard NTS law, its scores, and its maximisation.

The search runs over α, log Var(T) and ρ = β √Var(T). The feasible set is then a box, and the second
coordinate, which sets the kurtosis, is nearly independent of the first.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from paperlib._support.arrays import FloatArray, merge_ties
from paperlib.distributions._newton import Minimum, descend
from paperlib.distributions.nts._contour import tabulated_kernel

Parameters = tuple[float, float, float]
NAMES = ("alpha", "theta", "beta")

_LOWER = np.array([0.01, math.log(1e-4), -0.995])
_UPPER = np.array([1.999, math.log(1e5), 0.995])
_START_ALPHAS = (1.0, 1.75, 0.15)
# A point counts as a maximum when a scoring step would gain less log-likelihood than this.
_NEGLIGIBLE_GAIN = 1e-3
# Under a narrower peak each observation makes its own bump in the likelihood.
_SHARP_PEAK = 1e-3
# For β alone, such a peak is rounded off over this many deviations.
_BLUR = 0.01
_ATOM_SHARE = 0.02
# Newton's last step promises less than this, in twice the log-likelihood.
_TOLERANCE = 1e-7
_SHIFT, _MOST_STEPS = 1e-5, 100


@dataclass(frozen=True)
class Estimate:
    """A maximum of the likelihood. The arrays follow `NAMES`."""

    parameters: Parameters
    std_errors: FloatArray
    loglik: float
    converged: bool
    at_bound: tuple[str, ...]


def to_point(alpha: float, theta: float, beta: float) -> FloatArray:
    """Search coordinates of a law."""
    variance = (2 - alpha) / (2 * theta)
    return np.array([alpha, math.log(variance), beta * math.sqrt(variance)])


def to_parameters(point: FloatArray) -> Parameters:
    """(α, θ, β) at the search coordinates."""
    alpha, log_variance, rho = map(float, point)
    return alpha, (1 - alpha / 2) * math.exp(-log_variance), rho * math.exp(-log_variance / 2)


def loglik_and_scores(
    sample: FloatArray, point: FloatArray, blur: float = 0.0
) -> tuple[float, FloatArray]:
    """The log-likelihood, and each observation's gradient in the search coordinates, (3, n).

    In the terms of `_contour`, log f = log(radius) + G(radius |y|; a, m, D) + tilt · y.
    `blur` rounds the peak off, by putting √(y² + blur²) for |y|.
    """
    alpha, theta, beta = to_parameters(point)
    rho, a = float(point[2]), alpha / 2
    m, variance = theta / a, 1 - rho**2
    excess = rho**2 / ((2 - alpha) * variance)
    log_d = math.log1p(excess)
    radius, tilt = math.sqrt(2 * theta * (1 + excess) / variance), beta / variance

    y = sample + beta
    distance = np.hypot(y, blur) if blur else np.abs(y)
    width = _peak_width(point)
    unit = max(width, 0.25 * float(distance.min()), 1e-12)
    position = np.arcsinh(distance / unit)
    # Near α = 2 a normal centre, which lies at y = β, gives way abruptly to the tail.
    spacing = 0.17 / (1 + 0.6 * math.log(2 / (2 - alpha)))
    spacing /= math.hypot(1, a**12 * beta / (2 * max(width, 0.01)))
    extent = max(float(np.ptp(position)), 1e-5)
    spacing = min(max(spacing, extent / 2000), extent / 16)
    kernel = tabulated_kernel(position, a, m, log_d, radius * unit, spacing)
    loglik = len(y) * math.log(radius) + kernel[0].sum() + tilt * y.sum()

    d_log_theta = np.array([-1 / (2 - alpha), -1, 0])
    d_log_variance = np.array([0, 0, -2 * rho / variance])
    d_beta = np.array([0, -beta / 2, math.exp(-point[1] / 2)])
    d_a = np.array([0.5, 0, 0])
    d_log_d = np.array([excess, 0, 2 * rho / variance**2]) / ((2 - alpha) * (1 + excess))
    jacobian = np.array(
        [
            0.5 * (d_log_theta + d_log_d - d_log_variance),
            d_beta,
            d_a,
            m * (d_log_theta - d_a / a),
            d_log_d,
            d_beta / variance - tilt * d_log_variance,
        ]
    ).T
    # Rows 0 and 1 become the derivatives in log(radius) and in y.
    kernel[0] = 1 + radius * distance * kernel[1]
    kernel[1] = radius * (y / distance if blur else np.sign(y)) * kernel[1] + tilt
    return float(loglik), jacobian[:, :5] @ kernel + jacobian[:, 5:] * y


def spread_atoms(sample: FloatArray) -> FloatArray:
    """Spread each value that fills 2% of the sample evenly over its rounding interval.

    Prices on a tick grid repeat the return 0. The likelihood would otherwise be maximised by a
    spike on that value, whatever the rest of the data look like.
    """
    ordered = np.sort(merge_ties(sample))
    run = max(5, math.ceil(_ATOM_SHARE * len(sample)))
    atoms = np.unique(ordered[run - 1 :][ordered[run - 1 :] == ordered[: len(ordered) - run + 1]])
    spread = ordered.copy()
    for atom in atoms:
        start, stop = np.searchsorted(ordered, atom), np.searchsorted(ordered, atom, side="right")
        # As many neighbours as the atom has members, so that one stray value cannot set the width.
        neighbours = np.abs(np.concatenate([ordered[:start], ordered[stop:]]) - atom)
        count = stop - start
        tick = np.sort(neighbours)[min(int(count) // 4, len(neighbours) - 1)]
        spread[start:stop] += tick * ((np.arange(count) + 0.5) / count - 0.5)
    return spread


def maximise(sample: FloatArray, alpha: float | None, start: Parameters | None) -> Estimate:
    """Estimate θ and β, and α unless it is given; from `start`, or else from several points."""
    lower, upper = _LOWER.copy(), _UPPER.copy()
    # A fifth of its standard error from the normal limit, where the likelihood is all but flat.
    lower[1] = math.log(0.3 / math.sqrt(len(sample)))
    if alpha is not None:
        lower[0] = upper[0] = alpha
    if start is not None:
        top = _newton(sample, to_point(*start), lower, upper, _MOST_STEPS)
        if top.found and top.point[1] > lower[1] + 1e-6:  # the normal limit can trap a search
            return _estimate(top, lower, upper, True)
    alphas = _START_ALPHAS if alpha is None else (alpha,)
    estimate = _climb(sample, [_cold_start(sample, a) for a in alphas], lower, upper)
    if alpha is not None or (estimate.converged and not _is_sharp(to_point(*estimate.parameters))):
        return estimate
    # On a rough likelihood, rounding decides where a search ends. At α = 1 the peak stays smooth.
    return replace(maximise(sample, 1.0, None), converged=False)


def _cold_start(sample: FloatArray, alpha: float) -> FloatArray:
    """The symmetric law with about the sample's kurtosis."""
    centred = (sample - sample.mean()) / sample.std()
    log_variance = math.log(min(max(np.mean(centred**4) / 3 - 1, 0.05), 10.0))
    # With a small α a large variance makes the peak singular, and the likelihood rough.
    return np.array([alpha, min(log_variance, 3 * alpha - 0.5), 0.0])


def maximise_beta(
    sample: FloatArray,
    alpha: float,
    theta: float,
    start: float,
    start_error: float = math.nan,
) -> Estimate:
    """Estimate β alone: secant steps on the score, inside a bracket that always holds a maximum.

    The standard error of an earlier estimate `start` gives the first step its length.
    """
    point = to_point(alpha, theta, start)
    blur = _BLUR if _is_sharp(to_point(alpha, theta, 0.0)) else 0.0
    low, high = limits = float(_LOWER[2]), float(_UPPER[2])
    rho = min(max(float(point[2]), low), high)
    previous, last_move, converged = None, math.inf, False
    for _ in range(80):
        point[2] = rho
        loglik, scores = loglik_and_scores(sample, point, blur)
        slope, information = float(scores[2].sum()), float(scores[2] @ scores[2])
        if previous is None and 0.5 < information * start_error**2 * math.exp(point[1]) < 2:
            information = math.exp(-point[1]) / start_error**2
        # A secant stands for the curvature only over a short move.
        local = previous is not None and last_move < 0.05
        if previous is not None and local:
            secant = (previous[1] - slope) / (rho - previous[0])
            information = secant if secant > 0 else information
        low, high = (rho, high) if slope > 0 else (low, rho)
        step = min(max(slope / information, -0.2), 0.2)
        # The last test ends the search at a bound.
        converged = slope * step < (1e-4 if local else 1e-8) or high - low < 1e-7
        if converged:
            if low < rho + step < high:
                point[2], loglik = rho + step, loglik + slope * step / 2
            break
        proposal = min(max(rho + step, limits[0]), limits[1])
        bracketed = limits[0] < low and high < limits[1]
        stalled = bracketed and abs(step) > last_move / 2
        if stalled or not (
            low < proposal < high or (proposal in limits and low <= proposal <= high)
        ):
            proposal = (low + high) / 2
        rho, previous, last_move = proposal, (rho, slope), abs(proposal - rho)
    on_bound = min(point[2] - limits[0], limits[1] - point[2]) < 1e-6
    error = math.nan if on_bound else math.exp(-point[1] / 2) / math.sqrt(information)
    return Estimate(
        (alpha, theta, to_parameters(point)[2]),
        np.array([math.nan, math.nan, error]),
        loglik_and_scores(sample, point)[0] if blur else loglik,
        converged,
        ("beta",) if on_bound else (),
    )


def _peak_width(point: FloatArray) -> float:
    """About one over the frequency u at which u |φ(u)| has died away."""
    alpha, theta, _ = to_parameters(point)
    log_frequency = 0.0
    for _ in range(12):
        log_frequency = min(math.log1p((8 + log_frequency) * alpha / (2 * theta)) / alpha, 50.0)
    return math.sqrt(2 * (1 - point[2] ** 2) / (theta * math.expm1(2 * log_frequency)))


def _is_sharp(point: FloatArray) -> bool:
    return _peak_width(point) < _SHARP_PEAK


def _climb(
    sample: FloatArray, starts: list[FloatArray], lower: FloatArray, upper: FloatArray
) -> Estimate:
    """The best of the local maxima above `starts`."""
    # About one standard error of each coordinate, so that the first step has the right length.
    unit = np.array([8.0, 5.0, 1.5]) / math.sqrt(len(sample))

    def objective(scaled: FloatArray) -> tuple[float, FloatArray]:
        loglik, scores = loglik_and_scores(sample, scaled * unit)
        return -loglik, -scores.sum(axis=1) * unit

    for _ in range(4):
        results = [
            optimize.minimize(
                objective,
                np.clip(start, lower, upper) / unit,
                jac=True,
                method="L-BFGS-B",
                bounds=optimize.Bounds(lower / unit, upper / unit),
                options={"ftol": 1e-6 / len(sample), "gtol": 1e-3, "maxfun": 150},
            )
            for start in starts
        ]
        point = np.clip(min(results, key=lambda result: result.fun).x * unit, lower, upper)
        loglik, scores = loglik_and_scores(sample, point)
        step = _scoring_step(point, scores, lower, upper)
        converged = bool(scores.sum(axis=1) @ step < 2 * _NEGLIGIBLE_GAIN)
        if converged or _is_sharp(point):
            break
        # Close to the normal limit the likelihood is flat, and the step promises more than it
        # gains.
        trials = [np.clip(point + step / 4**k, lower, upper) for k in range(6)]
        gains = [loglik_and_scores(sample, trial)[0] - loglik for trial in trials]
        converged = max(gains) < _NEGLIGIBLE_GAIN
        if converged:
            break
        starts = [trials[int(np.argmax(gains))]]

    steps = _MOST_STEPS if converged else 0
    return _estimate(_newton(sample, point, lower, upper, steps), lower, upper, converged)


def _newton(
    sample: FloatArray, start: FloatArray, lower: FloatArray, upper: FloatArray, steps: int
) -> Minimum:
    """Newton's method, with the observed information from differences of the scores.

    It runs over -log(2 - α), which straightens the likelihood's ridge towards the normal law.
    """

    def straightened(point: FloatArray) -> FloatArray:
        return np.array([-math.log(2 - point[0]), *point[1:]])

    def usual(at: FloatArray) -> FloatArray:
        return np.array([2 - math.exp(-at[0]), *at[1:]])

    def cost(at: FloatArray) -> tuple[float, FloatArray]:
        loglik, scores = loglik_and_scores(sample, usual(at))
        return -loglik, -scores.sum(axis=1) * [math.exp(-at[0]), 1, 1]

    def derivatives(at: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        (value, gradient), information = cost(at), np.zeros((3, 3))
        for k in np.flatnonzero(lower < upper):
            information[k] = (cost(at + _SHIFT * np.eye(3)[k])[1] - gradient) / _SHIFT
        return value, gradient, (information + information.T) / 2

    first, low, high = map(straightened, (start, lower, upper))
    end = descend(
        derivatives, first, low, high, _TOLERANCE, steps, is_rough=lambda at: _is_sharp(usual(at))
    )
    slopes = np.array([math.exp(end.point[0]), 1, 1])
    point = np.clip(usual(end.point), lower, upper)
    return Minimum(
        point, end.value, end.gradient * slopes, end.hessian * np.outer(slopes, slopes), end.found
    )


def _estimate(top: Minimum, lower: FloatArray, upper: FloatArray, converged: bool) -> Estimate:
    on_bound = (top.point - lower < 1e-6) | (upper - top.point < 1e-6)
    std_errors = _standard_errors(top.point, top.hessian, ~on_bound)
    at_bound = tuple(NAMES[i] for i in np.flatnonzero(on_bound & (lower < upper)))
    return Estimate(to_parameters(top.point), std_errors, -top.value, converged, at_bound)


def _scoring_step(
    point: FloatArray, scores: FloatArray, lower: FloatArray, upper: FloatArray
) -> FloatArray:
    """The outer-product (BHHH) step in the coordinates that no bound holds back."""
    gradient = scores.sum(axis=1)
    held = ((point - lower < 1e-6) & (gradient <= 0)) | ((upper - point < 1e-6) & (gradient >= 0))
    step = np.zeros(3)
    step[~held] = np.linalg.lstsq(scores[~held].T, np.ones(scores.shape[1]), rcond=1e-7)[0]
    return step


def _standard_errors(point: FloatArray, information: FloatArray, free: np.ndarray) -> FloatArray:
    """Of (α, θ, β), from the observed information; NaN where that is not positive definite."""
    information, std_errors = information[np.ix_(free, free)], np.full(3, np.nan)
    if free.any() and np.linalg.eigvalsh(information)[0] > 0:
        alpha, theta, beta = to_parameters(point)
        jacobian = np.array(
            [[1, 0, 0], [-theta / (2 - alpha), -theta, 0], [0, -beta / 2, math.exp(-point[1] / 2)]]
        )[np.ix_(free, free)]
        std_errors[free] = np.sqrt(np.diag(jacobian @ np.linalg.solve(information, jacobian.T)))
    return std_errors
