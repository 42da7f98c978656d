"""Maximum likelihood for a standardised t law, symmetric or skewed."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from paperlib._support.arrays import FloatArray, check_ties
from paperlib.distributions.base import FittedLaw, LawFit, as_standardised
from paperlib.errors import ConvergenceWarning

# The search runs over 1 / nu, in which the likelihood is nearly quadratic, and the skew.
_BOUNDS = np.array([(1 / 500, 1 / 2.01), (-0.99, 0.99)])


def fit_t(family: Callable[..., FittedLaw], x: ArrayLike, names: list[str]) -> LawFit[FittedLaw]:
    """`names` is nu, and perhaps the skew. Standard errors are from the observed information."""
    sample, bounds = as_standardised(x, 20, "t"), _BOUNDS[: len(names)]
    check_ties(sample, "a t fit")

    def law(point: FloatArray) -> FittedLaw:
        return family(1 / float(point[0]), *point[1:].tolist())

    def cost(point: FloatArray) -> float:
        return -float(law(point).logpdf(sample).mean())

    first = [1 / 6, 0.0][: len(names)]
    best = optimize.minimize(cost, first, method="SLSQP", bounds=bounds, options={"ftol": 1e-12})
    free = np.abs(bounds - best.x[:, None]).min(axis=1) > 1e-6
    converged = bool(best.success and best.x[0] < bounds[0, 1] - 1e-6)
    if not converged:
        message = "The t fit found no maximum. Many equal values, or no variance, can cause that."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)

    hessian = optimize.approx_fprime(best.x, lambda p: optimize.approx_fprime(p, cost, 1e-5), 1e-5)
    information = len(sample) * np.atleast_2d(hessian)[np.ix_(free, free)]
    errors = np.full(len(names), np.nan)
    if np.all(np.linalg.eigvalsh(information) > 0):
        errors[free] = np.sqrt(np.diag(np.linalg.inv(information)))
    errors[0] /= best.x[0] ** 2
    params = pd.Series([1 / best.x[0], *best.x[1:]], names)
    loglik, at_bound = -len(sample) * float(best.fun), tuple(params.index[~free])
    return LawFit(law(best.x), params, pd.Series(errors, names), loglik, converged, at_bound)
