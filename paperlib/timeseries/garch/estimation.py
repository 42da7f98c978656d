"""Maximum likelihood for ARMA-GARCH: the call to the search, and covariance matrices."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from paperlib._support.arrays import ROUNDING, FloatArray, IntArray, merge_ties
from paperlib.errors import InputError
from paperlib.timeseries.garch import kernels
from paperlib.timeseries.garch.layout import MIN_OMEGA, Layout

Covariance = Literal["hessian", "outer_product", "sandwich"]

MAX_ITERATIONS = 200
# It gives no figure, so that the many fits of a study repeat one warning.
TIES = (
    "A tenth or more of the values are equal{where}, as stale or coarsely rounded prices make "
    "them. That distorts the tails of a GARCH fit, and so its VaR. Use longer periods."
)


def estimate(
    layout: Layout, returns: FloatArray, windows: IntArray, points: FloatArray, chained: bool
) -> FloatArray:
    """Replace the starts in `points` by maxima, and give the outcomes; see `kernels.search`."""
    spec, region, outcomes = layout.spec, layout.region, np.empty((len(windows), 4))
    work = kernels.work_space(spec, region, max(_lengths(windows)))
    task = (returns, windows, points, outcomes, chained)
    kernels.search(*task, layout.starts, spec, region, work, MAX_ITERATIONS)
    return outcomes


def _lengths(windows: IntArray) -> list[int]:
    return [last - first for first, last in windows.tolist()]


def has_collapsed(layout: Layout, returns: FloatArray, x: FloatArray, scale: float) -> bool:
    """Whether the fit is a spike on a value that many returns share, usually zero.

    A heavy-tailed likelihood then has no maximum: only the bounds stop the spike from narrowing.
    """
    family, spec = layout.family, layout.spec
    if not family.names:
        return False
    on_edge = x[spec.shape] > 0.999 * family.upper[0] or x[spec.omega] < 2 * MIN_OMEGA * scale**2
    return bool(on_edge and np.mean(np.abs(returns - np.median(returns)) < ROUNDING * scale) > 0.4)


def has_ties(returns: FloatArray, windows: IntArray) -> NDArray[np.bool_]:
    """For each window, whether a tenth of its returns, and at least ten, are equal."""
    (first, last), fewest = windows.T, min(_lengths(windows)) / 10
    # Ties share their leading bits, and counting twelve of them is much quicker than sorting.
    keys = returns.view(np.uint16)[2::4] >> 4
    crowded = np.bincount(keys) >= fewest
    if not np.count_nonzero(crowded):
        return np.zeros(len(windows), dtype=bool)
    most, returns = np.zeros(len(windows)), merge_ties(returns)
    values, counts = np.unique(returns[crowded[keys]], return_counts=True)
    for value in values[counts >= fewest]:
        places = np.flatnonzero(returns == value)
        most = np.maximum(most, places.searchsorted(last) - places.searchsorted(first))
    return most >= np.maximum((last - first) / 10, 10)


class Derivatives(NamedTuple):
    """The log-likelihood with its derivatives; `scores` is parameters by observations."""

    value: float
    gradient: FloatArray
    hessian: FloatArray
    scores: FloatArray


def derivatives(layout: Layout, returns: FloatArray, x: FloatArray) -> Derivatives:
    """The log-likelihood of `returns` at the coordinates `x`, as the search sees it."""
    spec, family, count, size = layout.spec, layout.family, len(returns), len(x)
    series, slopes, vectors, matrices = work = kernels.work_space(spec, layout.region, count)
    series[0] = layout.after(layout.presample(returns.mean() * layout.constant), count)
    series[0, kernels.RETURNS, spec.pad :] = returns
    outcomes = np.empty((1, 4))
    task = np.array(returns), np.array([[0, count]]), np.array([x]), outcomes, False
    kernels.search(*task, layout.starts, spec, layout.region, work, 0)
    value = float(outcomes[0, 1])
    gradient, lower = (
        vectors[kernels.GRADIENT, :size],
        np.tril(matrices[kernels.HESSIAN, :size, :size]),
    )
    z, precision, by_z = slopes[[kernels.Z, kernels.PRECISION, kernels.BY_Z]]
    scores = -0.5 * (z * by_z + 1) * precision**2 * series[1:, kernels.VARIANCES, spec.pad :]
    of_mean = series[1 : 1 + spec.omega, kernels.RESIDUALS, spec.pad :]
    scores[: spec.omega] += by_z * precision * of_mean

    def logpdf(shift: FloatArray) -> FloatArray:
        return family.law(*family.to_params(x[spec.shape :] + shift)).logpdf(z)

    # The search takes no logarithm of a single observation, so these scores are differences.
    of_shape = [(logpdf(h) - logpdf(-h)) / 2e-6 for h in 1e-6 * np.eye(size - spec.shape)]
    return Derivatives(
        value, gradient, lower + np.tril(lower, -1).T, np.vstack([scores, *of_shape])
    )


def binding_rows(layout: Layout, x: FloatArray) -> FloatArray:
    """The normals of the constraints that `x` touches."""
    rows, limits, _ = layout.region
    return rows[limits - rows @ x < 1e-11]


def covariance(layout: Layout, returns: FloatArray, x: FloatArray, kind: Covariance) -> FloatArray:
    """Covariance of the reported parameters, with every binding constraint held as an equality.

    NaN throughout if the information matrix is singular, as when a parameter is not identified.
    """
    if kind not in ("hessian", "outer_product", "sandwich"):
        raise InputError(f"kind is 'hessian', 'outer_product' or 'sandwich', not {kind!r}.")
    point, shape = derivatives(layout, returns, x), layout.spec.shape
    binding = binding_rows(layout, x)
    free = linalg.null_space(binding) if len(binding) else np.eye(len(x))
    scores = free.T @ point.scores
    outer = scores @ scores.T
    information = outer if kind == "outer_product" else -free.T @ point.hessian @ free
    try:
        inverse = linalg.cho_solve(linalg.cho_factor(information), np.eye(len(information)))
    except (linalg.LinAlgError, ValueError):
        return np.full((len(x), len(x)), np.nan)
    directions = linalg.block_diag(np.eye(shape), layout.family.jacobian(x[shape:])) @ free
    return (
        directions @ (inverse @ outer @ inverse if kind == "sandwich" else inverse) @ directions.T
    )
