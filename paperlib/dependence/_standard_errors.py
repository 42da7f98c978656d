"""Standard errors of a copula's maximum-likelihood estimates."""

from collections.abc import Callable

import numpy as np
from scipy import special

from paperlib._support.arrays import FloatArray
from paperlib.errors import InputError

_STEP = 1e-4


def standard_errors(
    logpdf: Callable[[FloatArray, FloatArray], FloatArray],
    estimates: FloatArray,
    free: np.ndarray,
    u: FloatArray,
) -> FloatArray:
    """Of the `free` estimates, from the scores of `logpdf(parameters, u)`; NaN if singular.

    Ranks stand in for unknown margins, which adds to each row's score its effect on the ranks of
    the others (Genest, Ghoudi and Rivest 1995).
    """
    count, base = len(u), logpdf(estimates, u)
    try:
        moves = _STEP * np.eye(len(estimates))[free]
        scores = np.column_stack([logpdf(estimates + move, u) - base for move in moves]) / _STEP
        inverse = np.linalg.inv(scores.T @ scores)
    except (InputError, np.linalg.LinAlgError):  # at the edge of the family
        return np.full(free.sum(), np.nan)

    effects = np.zeros_like(scores)
    if np.allclose(u.mean(axis=0), 0.5, rtol=0, atol=1e-10):
        for margin, column in enumerate(u.T):
            moved, order = u.copy(), np.argsort(-column)
            moved[:, margin] = special.ndtr(special.ndtri(column) + _STEP)
            slope = (logpdf(estimates, moved) - base) / (moved[:, margin] - column)
            effects[order] -= np.cumsum((scores * slope[:, None])[order], axis=0) / count
    spread = (effects - effects.mean(axis=0)) @ inverse
    return np.sqrt(np.abs(np.diag(inverse)) + np.sum(spread**2, axis=0))
