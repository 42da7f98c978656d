"""The risk of positions that are left alone for several days."""

import numpy as np

from paperlib._support.arrays import FloatArray
from paperlib.distributions.base import Law

_GRID = (np.arange(2000) + 0.5) / 2000


def curvature(returns: FloatArray, weights: FloatArray) -> float:
    """How positions that are left alone compound: the sum of weight times squared beta.

    Betas are on the portfolio. The result is 1 for one long position, which shrinks as it loses,
    -1 for a short one, which grows, and 0 for a balanced pair. It is kept from -2 to 2, since the
    betas on a tight hedge are mostly noise.
    """
    centred = returns - returns.mean(axis=0)
    own = centred @ weights
    return float(np.clip(weights @ (own @ centred / (own @ own)) ** 2, -2, 2))


def held_risk(law: Law, c: float, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
    """VaR and AVaR over a horizon, as shares of the gross exposure at its start.

    `law` is that of the compounded return X of weights whose sizes sum to 1, restored every day.
    Left alone, positions of `curvature` c make from the same daily returns r, to second order,

        sum(r) + c (sum(r)² - sum(r²)) / 2,

    and X is the case c = 1. So (1 - c) (X² - E[X²]) / 2 is added to the loss -X.

    >>> from paperlib.distributions import StandardNormal
    >>> law = StandardNormal().scaled(0, 0.05)
    >>> [held_risk(law, c, np.array([0.01]))[0].round(3).item() for c in (1, 0, -1)]
    [0.116, 0.122, 0.127]
    """
    var, avar = law.value_at_risk(levels), law.avar(levels)
    usual = np.mean(law.ppf(_GRID) ** 2)
    in_tail = np.array([np.mean(law.ppf(level * _GRID) ** 2) for level in levels])
    return var + (1 - c) * (var**2 - usual) / 2, avar + (1 - c) * (in_tail - usual) / 2


def held_returns(returns: FloatArray, weights: FloatArray, days: int) -> FloatArray:
    """What positions bought at `weights` and left alone made in each run of `days` rows.

    >>> held_returns(np.array([[0.1], [0.1], [-0.5]]), np.array([-1.0]), 2).round(2)
    array([-0.21,  0.45])
    """
    levels = np.vstack([np.zeros_like(weights), np.log1p(returns).cumsum(axis=0)])
    return np.expm1(levels[days:] - levels[:-days]) @ weights
