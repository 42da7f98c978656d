"""Optimal portfolios and risk contributions under a normal or NTS law, without simulation."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from paperlib._support.arrays import FloatArray
from paperlib._support.labels import Assets, ByAsset, as_weights, assets_of, by_asset
from paperlib.distributions.multivariate_normal import JointLaw
from paperlib.errors import InputError
from paperlib.risk.portfolio._solver import Measure, RiskModel, minimise


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Weights that sum to 1, with the mean and risk of their return over any benchmark."""

    weights: FloatArray
    """One per asset, the benchmark left out."""
    mean: float
    """The expected return per period."""
    risk: float
    """The deviation, VaR or AVaR, whichever was asked for."""
    converged: bool
    """Whether the search reached an optimum."""
    assets: Assets = None
    """The names that go with `weights`; None if the law has none."""

    def to_frame(self) -> pd.DataFrame:
        """A column `weight`, by asset."""
        return pd.DataFrame({"weight": self.weights}, self.assets and list(self.assets))

    @property
    def ratio(self) -> float:
        """Mean over risk: the Sharpe ratio, VaR ratio or STARR, by the measure of risk."""
        return self.mean / self.risk


def minimum_risk(
    joint: JointLaw,
    measure: Measure = "avar",
    level: float = 0.01,
    *,
    minimum_mean: float | None = None,
    benchmark: Hashable = None,
    lower: ByAsset | None = None,
    upper: ByAsset | None = None,
) -> Portfolio:
    """The portfolio of least deviation, VaR or AVaR whose mean is at least `minimum_mean`.

    `joint` is a normal or NTS law, or a fit of one. `lower` and `upper` bound each weight: one
    number for all, or one per asset, where an asset that is not named has no bound. `lower=0`
    forbids short sales. `benchmark` is the name or position in `joint` of a series that cannot be
    held and that returns are measured against. Deviation and AVaR are convex, so their optimum is
    global; a VaR optimum is local, and is sought from the portfolio of least variance. (Krause
    2011, appendix C.2.) `measure` is "deviation", "var" or "avar", and `level` its tail
    probability.

    >>> from paperlib.distributions import MultivariateNormal
    >>> joint = MultivariateNormal(np.zeros(2), np.diag([0.01**2, 0.02**2]))
    >>> minimum_risk(joint, "avar", 0.01, lower=0).weights.round(3)
    array([0.8, 0.2])
    """
    model = RiskModel.of(joint, measure, level, benchmark)
    low, high = _as_bounds(lower, upper, model)
    identity = np.eye(len(low))
    rows, floors = np.vstack([identity, -identity]), np.concatenate([low, -high])
    if minimum_mean is not None:
        highest = _highest_mean(model.mean, low, high)
        if not minimum_mean <= highest + 1e-12 * abs(highest):
            raise InputError(
                f"No portfolio within the bounds has a mean of {minimum_mean:.4g}; the highest is "
                f"{highest:.4g}. Ask for less, or widen the bounds."
            )
        unit = np.abs(model.mean).max() or 1.0
        rows, floors = np.vstack([rows, model.mean / unit]), np.append(floors, minimum_mean / unit)
    weights, converged = minimise(model, np.ones(len(low)), rows, floors)
    return _portfolio(model, np.clip(weights, low, high), converged)


def maximum_ratio(
    joint: JointLaw,
    measure: Measure = "avar",
    level: float = 0.01,
    *,
    benchmark: Hashable = None,
    lower: ByAsset | None = None,
    upper: ByAsset | None = None,
) -> Portfolio:
    """The portfolio of highest Sharpe ratio, VaR ratio or STARR (Krause 2011, appendix C.3).

    The arguments are those of `minimum_risk`. The ratio does not change when positions are scaled,
    so this finds the least risk at a fixed mean and then scales the positions to sum to 1.

    >>> from paperlib.distributions import MultivariateNormal
    >>> joint = MultivariateNormal(np.array([0.001, 0.002]), np.diag([0.01**2, 0.02**2]))
    >>> maximum_ratio(joint, "deviation").weights.round(3)
    array([0.667, 0.333])
    """
    model = RiskModel.of(joint, measure, level, benchmark)
    low, high = _as_bounds(lower, upper, model)
    if not _highest_mean(model.mean, low, high) > 0:
        raise InputError(
            "No portfolio within the bounds has a positive mean"
            f"{'' if benchmark is None else ' over the benchmark'}, so a ratio of mean to risk "
            "cannot rank them. Widen the bounds, or minimise risk instead."
        )
    identity, ones = np.eye(len(low)), np.ones(len(low))
    rows = np.vstack([identity - low[:, None], high[:, None] - identity, ones])
    rows = rows[np.isfinite(rows).all(axis=1)]
    budget = model.mean / np.abs(model.mean).max()
    positions, converged = minimise(model, budget, rows, np.zeros(len(rows)))
    if positions.sum() <= 1e-7 * np.abs(positions).sum():
        raise InputError(
            "The ratio has no maximum: it keeps rising as long and short positions grow. "
            "Bound the weights, for example with lower=-1."
        )
    return _portfolio(model, np.clip(positions / positions.sum(), low, high), converged)


def efficient_frontier(
    joint: JointLaw,
    means: ArrayLike,
    measure: Measure = "avar",
    level: float = 0.01,
    *,
    lower: ByAsset | None = None,
    upper: ByAsset | None = None,
) -> pd.DataFrame:
    """`minimum_risk` at each least mean in `means`: columns mean, risk, converged and weights."""
    targets = np.atleast_1d(np.asarray(means, dtype=float))
    portfolios = [
        minimum_risk(joint, measure, level, minimum_mean=target, lower=lower, upper=upper)
        for target in targets
    ]
    return pd.DataFrame(
        [(each.mean, each.risk, each.converged, each.weights) for each in portfolios],
        pd.Index(targets, name="minimum_mean"),
        ["mean", "risk", "converged", "weights"],
    )


def risk_contributions(
    joint: JointLaw, weights: ByAsset, measure: Measure = "avar", level: float = 0.01
) -> FloatArray | pd.Series:
    """Euler contributions w_k · ∂risk/∂w_k, which sum to the portfolio's risk.

    For AVaR, asset k's is its expected loss in the periods when the portfolio is beyond its VaR.
    The result is an array in the order of the law's assets. If `weights` names them in another
    order, or only some of them, it comes as a Series by asset, so that it cannot be misread. The
    other arguments are those of `minimum_risk`.
    """
    model = RiskModel.of(joint, measure, level, None)
    w = as_weights(weights, model.assets, len(model.mean))
    parts = w * model.risk_and_gradient(w)[1]
    if model.assets is None or assets_of(weights) in (None, model.assets):
        return parts
    return pd.Series(parts, list(model.assets))


def highest_mean(
    joint: JointLaw,
    *,
    benchmark: Hashable = None,
    lower: ByAsset | None = None,
    upper: ByAsset | None = None,
) -> float:
    """The highest mean of any portfolio within the bounds; infinite if they do not limit it."""
    model = RiskModel.of(joint, "deviation", 0.01, benchmark)
    return _highest_mean(model.mean, *_as_bounds(lower, upper, model))


def _portfolio(model: RiskModel, weights: FloatArray, converged: bool) -> Portfolio:
    risk = model.risk_and_gradient(weights)[0]
    return Portfolio(weights, float(weights @ model.mean), risk, converged, model.assets)


def _as_bounds(
    lower: ByAsset | None, upper: ByAsset | None, model: RiskModel
) -> tuple[FloatArray, FloatArray]:
    layout = model.assets, len(model.mean)
    low = by_asset(-np.inf if lower is None else lower, *layout, "lower", missing=-np.inf)
    high = by_asset(np.inf if upper is None else upper, *layout, "upper", missing=np.inf)
    if np.any(low > high) or low.sum() > 1 + 1e-12 or high.sum() < 1 - 1e-12:
        raise InputError(
            f"No weights within the bounds sum to 1: the lower bounds sum to {low.sum():g} and the "
            f"upper to {high.sum():g}, and each lower bound must be below its upper. Widen them."
        )
    return low, high


def _highest_mean(mean: FloatArray, low: FloatArray, high: FloatArray) -> float:
    costs = -mean / (np.abs(mean).max() or 1.0)
    bounds = np.column_stack([low, high])
    result = optimize.linprog(costs, A_eq=np.ones((1, len(mean))), b_eq=[1.0], bounds=bounds)
    return float(mean @ result.x) if result.success else np.inf
