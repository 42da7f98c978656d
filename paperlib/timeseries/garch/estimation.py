"""Maximum likelihood for ARMA-GARCH: constraints, starting values and covariance matrices.

Everything here works on returns divided by their standard deviation, so the unit cannot matter.
"""

from functools import cache, partial
from typing import Literal

import numpy as np
from scipy import linalg

from paperlib._arrays import FloatArray
from paperlib.errors import InputError
from paperlib.timeseries.garch.likelihood import Layout, Likelihood
from paperlib.timeseries.garch.newton import TOLERANCE, Maximum, Region, maximise

Covariance = Literal["hessian", "outer_product", "sandwich"]

MAX_PERSISTENCE = 1 - 1e-6
MAX_ROOT = 0.9999
MIN_OMEGA = 1e-10
# Pairs of (sum of alphas, sum of betas), from slow daily data to smooth or jumpy series.
VARIANCE_STARTS = ((0.04, 0.95), (0.1, 0.87), (0.2, 0.6), (0.9, 0.09))
# With ma1 = -ar1 the two cancel, whatever their size. That ridge holds several local maxima.
RIDGE_STARTS = (0.7, -0.7)


@cache
def feasible_region(layout: Layout) -> Region:
    """Positive variance, persistence below 1, and a stationary, invertible mean."""
    size, omega, shape = len(layout.names), layout.omega, layout.shape
    lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
    lower[omega], lower[omega + 1 : shape] = MIN_OMEGA, 0.0
    lower[shape:], upper[shape:] = layout.family.lower, layout.family.upper
    rows, limits = [np.zeros(size)], [MAX_PERSISTENCE]
    rows[0][omega + 1 : shape] = 1.0
    for first, order, sign in (
        (int(layout.constant), layout.ar, 1),
        (omega - layout.ma, layout.ma, -1),
    ):
        if order > 0:
            lower[first + order - 1], upper[first + order - 1] = -MAX_ROOT, MAX_ROOT
        for root in (1, -1) if order > 1 else ():
            rows.append(np.zeros(size))
            rows[-1][first : first + order] = sign * root ** np.arange(1, order + 1)
            limits.append(MAX_ROOT)
    all_rows = np.vstack([rows, -np.eye(size), np.eye(size)])
    all_limits = np.concatenate([limits, -lower, upper])
    finite = np.isfinite(all_limits)
    reach = np.full(size, 0.3)
    reach[shape:] = (upper[shape:] - lower[shape:]) / 4
    return Region(all_rows[finite], all_limits[finite], lower, upper, reach)


def estimate(layout: Layout, returns: FloatArray, start: FloatArray | None) -> Maximum[Likelihood]:
    """The maximum nearest to `start`; without one, or if that fails, the best of several."""
    objective = partial(Likelihood, layout, layout.padded(returns))
    region = feasible_region(layout)
    found: list[Maximum[Likelihood]] = []

    def climb(x: FloatArray) -> Maximum[Likelihood]:
        """Search from `x`, and give the best so far. Convergence breaks a near tie."""
        found.append(maximise(objective, x, region))
        return max(found, key=lambda end: _height(end.point) + 1e3 * TOLERANCE * end.converged)

    def is_settled(end: Maximum[Likelihood]) -> bool:
        # Without an ARCH effect the betas are not identified, which makes a false summit.
        return end.converged and (layout.p == 0 or layout.split(end.x).alpha.sum() > 1e-8)

    with np.errstate(all="ignore"):
        if start is not None and is_settled(best := climb(_made_feasible(layout, start))):
            return best
        starts = _cold_starts(layout, returns)
        for x in sorted(starts, key=lambda x: -_height(objective(x))):
            best = climb(x)
            if has_collapsed(layout, returns, best.x):
                return best
            if is_settled(best):
                break
        if layout.ar and layout.ma:
            centre = best.x
            for root in RIDGE_STARTS:
                best = climb(_on_ridge(layout, centre, root, float(returns.mean())))
    return best


def has_collapsed(layout: Layout, returns: FloatArray, x: FloatArray) -> bool:
    """Whether the fit is a spike on a value that most returns share, usually zero.

    A heavy-tailed likelihood then has no maximum: only the bounds stop the spike from narrowing.
    """
    family = layout.family
    if not family.names:
        return False
    on_edge = x[layout.shape] > 0.999 * family.upper[0] or x[layout.omega] < 2 * MIN_OMEGA
    return bool(on_edge and np.mean(returns == np.median(returns)) > 0.5)


def _height(point: Likelihood) -> float:
    return point.value if np.isfinite(point.value) else -np.inf


def _made_feasible(layout: Layout, start: FloatArray) -> FloatArray:
    region = feasible_region(layout)
    x = np.minimum(np.maximum(start, region.lower), region.upper)
    weights = x[layout.omega + 1 : layout.shape]
    weights *= MAX_PERSISTENCE / max(weights.sum(), MAX_PERSISTENCE)
    if (region.rows @ x - region.limits).max() > 1e-9:
        x[int(layout.constant) : layout.omega] = 0.0
    return x


def _cold_starts(layout: Layout, returns: FloatArray) -> list[FloatArray]:
    level = float(returns.mean()) if layout.constant else 0.0
    centred = returns - level
    variance = float(centred @ centred) / len(centred)
    lag_one = float(centred[1:] @ centred[:-1]) / (len(centred) * variance) if layout.ar else 0.0
    mean = np.zeros(layout.omega)
    if layout.constant:
        mean[0] = level * (1 - lag_one)
    if layout.ar:
        mean[int(layout.constant)] = lag_one
    starts = []
    for alpha, beta in VARIANCE_STARTS if layout.p else VARIANCE_STARTS[:1]:
        weights = [alpha / max(layout.p, 1)] * layout.p + [beta / max(layout.q, 1)] * layout.q
        omega = variance * (1 - lag_one**2) * (1 - sum(weights))
        starts.append(
            _made_feasible(layout, np.array([*mean, omega, *weights, *layout.family.start]))
        )
    return starts


def _on_ridge(layout: Layout, centre: FloatArray, root: float, level: float) -> FloatArray:
    """`centre` with its mean equation replaced by a cancelling pair of roots."""
    x = centre.copy()
    x[: layout.omega] = 0.0
    x[int(layout.constant)], x[layout.omega - layout.ma] = root, -root
    if layout.constant:
        x[0] = level * (1 - root)
    return x


def binding_rows(layout: Layout, x: FloatArray) -> FloatArray:
    """The normals of the constraints that `x` touches."""
    region = feasible_region(layout)
    return region.rows[region.limits - region.rows @ x < 1e-11]


def covariance(layout: Layout, returns: FloatArray, x: FloatArray, kind: Covariance) -> FloatArray:
    """Covariance of the reported parameters, with every binding constraint held as an equality.

    NaN throughout if the information matrix is singular, as when a parameter is not identified.
    """
    if kind not in ("hessian", "outer_product", "sandwich"):
        raise InputError(f"kind is 'hessian', 'outer_product' or 'sandwich', not {kind!r}.")
    point = Likelihood(layout, layout.padded(returns), x)
    binding = binding_rows(layout, x)
    free = linalg.null_space(binding) if len(binding) else np.eye(len(x))
    scores = free.T @ point.scores()
    outer = scores @ scores.T
    information = outer if kind == "outer_product" else -free.T @ point.derivatives()[1] @ free
    try:
        inverse = linalg.cho_solve(linalg.cho_factor(information), np.eye(len(information)))
    except (linalg.LinAlgError, ValueError):
        return np.full((len(x), len(x)), np.nan)
    to_params = linalg.block_diag(np.eye(layout.shape), layout.family.jacobian(x[layout.shape :]))
    directions = to_params @ free
    return (
        directions @ (inverse @ outer @ inverse if kind == "sandwich" else inverse) @ directions.T
    )
