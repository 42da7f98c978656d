"""Maximum likelihood for a standardised t law, symmetric or skewed."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, check_ties
from paperlib.distributions._newton import by_differences, descend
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
        return -float(law(point).logpdf(sample).sum())

    first = np.array([1 / 6, 0.0])[: len(names)]
    best = descend(by_differences(cost, 1e-4), first, bounds[:, 0], bounds[:, 1], 1e-8)
    free = np.abs(bounds - best.point[:, None]).min(axis=1) > 1e-6
    converged = bool(best.found and best.point[0] < bounds[0, 1] - 1e-6)
    if not converged:
        message = "The t fit found no maximum. Many equal values, or no variance, can cause that."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)

    information = best.hessian[np.ix_(free, free)]
    errors = np.full(len(names), np.nan)
    if np.all(np.linalg.eigvalsh(information) > 0):
        errors[free] = np.sqrt(np.diag(np.linalg.inv(information)))
    errors[0] /= best.point[0] ** 2
    params = pd.Series([1 / best.point[0], *best.point[1:]], names)
    loglik, at_bound = -best.value, tuple(params.index[~free])
    return LawFit(law(best.point), params, pd.Series(errors, names), loglik, converged, at_bound)
