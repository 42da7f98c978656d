"""The standard NTS law by least squares on the distribution function (Kim 2015, section 5)."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from paperlib._support.arrays import FloatArray, merge_ties
from paperlib.distributions._newton import by_differences, descend
from paperlib.distributions.base import LawFit
from paperlib.distributions.nts._likelihood import NAMES, loglik_and_scores, to_parameters, to_point
from paperlib.distributions.nts.standard import StandardNTS, as_nts_sample
from paperlib.errors import ConvergenceWarning

_POINTS = 32
_MOST_STEPS = 100
_MARGIN = 0.05
# The search runs over alpha, log Var(T) and beta sqrt(Var(T)). Below Var(T) = 0.01 the law cannot
# be told from the normal, and theta would only drift.
_LOWER = np.array([0.05, np.log(0.01), -0.99])
_UPPER = np.array([1.95, np.log(1000.0), 0.99])


def fit_nts_curve(x: ArrayLike, start: StandardNTS | None = None) -> LawFit[StandardNTS]:
    """Minimise the squared gaps between the law's and the sample's distribution functions.

    The gaps are taken at 32 sample quantiles, evenly spaced in normal scores from -2.8 to 2.8. The
    sample must have mean about 0 and variance about 1. The method gives no standard errors. `start`
    is an earlier estimate to search from.

    >>> sample = StandardNTS(1.0, 0.5, -0.2).ppf((np.arange(2000) + 0.5) / 2000)
    >>> fit_nts_curve(sample).params.round(2).to_dict()
    {'alpha': 1.0, 'theta': 0.5, 'beta': -0.2}
    """
    sample = merge_ties(as_nts_sample(x))
    lowest = max(-2.8, special.ndtri(0.5 / len(sample)))
    shares = special.ndtr(np.linspace(lowest, -lowest, _POINTS))
    points = np.quantile(sample, shares, method="hazen")
    # A value that the sample repeats is read as rounded, so its probability is the middle one.
    tied = np.flatnonzero(np.sum(sample == points[:, None], axis=1) > 1)
    shares[tied] = [(np.mean(sample < at) + np.mean(sample <= at)) / 2 for at in points[tied]]

    def gaps(point: FloatArray) -> FloatArray:
        law = StandardNTS(*to_parameters(point))
        return np.sqrt(len(sample)) * (law.cdf(points) - shares)

    start = start or StandardNTS(1.0, 1.0, 0.0)
    # From a bound the search would creep, so it starts a little inside.
    first = np.clip(
        to_point(start.alpha, start.theta, start.beta), _LOWER + _MARGIN, _UPPER - _MARGIN
    )
    near = optimize.least_squares(
        gaps, first, bounds=(_LOWER, _UPPER), ftol=1e-3, max_nfev=_MOST_STEPS
    )
    cost = by_differences(lambda point: float(np.sum(gaps(point) ** 2)), 3e-4)
    result = descend(cost, near.x, _LOWER, _UPPER, 1e-8, _MOST_STEPS)
    on_bound = np.minimum(result.point - _LOWER, _UPPER - result.point) < _MARGIN / 10
    law = StandardNTS(*to_parameters(result.point))
    if not result.found:
        warnings.warn(
            f"The least-squares NTS fit stopped short of a minimum, at alpha {law.alpha:.3g}, "
            f"theta {law.theta:.3g}, beta {law.beta:.3g}.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return LawFit(
        law,
        pd.Series([law.alpha, law.theta, law.beta], NAMES),
        pd.Series(np.nan, NAMES),
        loglik_and_scores(sample, result.point)[0],
        result.found,
        tuple(name for name, bound in zip(NAMES, on_bound, strict=True) if bound),
    )
