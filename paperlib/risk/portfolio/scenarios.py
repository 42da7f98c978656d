"""Portfolio choice and risk attribution from equally likely scenarios of the assets' returns."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from paperlib._support.arrays import FloatArray, as_levels, warn_of_prices
from paperlib._support.labels import ByAsset, as_weights, assets_of, by_asset
from paperlib.distributions.empirical import Empirical
from paperlib.errors import InputError, PaperlibError


def minimum_avar_weights(scenarios: ArrayLike, level: float, upper: ByAsset = 1.0) -> FloatArray:
    """The weights in [0, `upper`] that sum to 1 and have the least AVaR over the scenarios.

    `scenarios` is draws by assets, and the weights come in the order of its columns. `upper` is
    one cap for all or one per asset; an asset that it does not name has none.

    This is the dual of Rockafellar and Uryasev's linear programme, which has one constraint per
    asset. It starts from the worst scenarios and adds any other that enters the tail, so the
    answer is exact though most scenarios never reach the solver.

    >>> minimum_avar_weights([[-0.03, 0.01], [0.01, -0.01], [0.02, 0.02]], 1 / 3).round(3)
    array([0.333, 0.667])
    """
    returns = _as_scenarios(scenarios)
    returns = returns / (returns.std() or 1.0)  # the solver's tolerances are absolute
    count, assets = returns.shape
    tail = float(as_levels(level)) * count
    caps = by_asset(upper, assets_of(scenarios), assets, "upper", missing=1.0)
    check_upper_bound(float(caps.mean()), assets)
    weights, active = np.full(assets, 1 / assets), np.zeros(count, dtype=bool)
    while True:
        worst = np.argsort(returns @ weights)
        if active[worst[: int(tail) + 1]].all():
            return weights
        active[worst[: 2 * int(tail) + assets]] = True
        chosen = returns[active]
        # Variables: a probability per scenario, the least expected loss, a slack per weight's cap.
        result = optimize.linprog(
            np.concatenate([np.zeros(len(chosen)), [-1.0], caps]),
            A_ub=np.hstack([chosen.T, np.ones((assets, 1)), -np.eye(assets)]),
            b_ub=np.zeros(assets),
            A_eq=[[1.0] * len(chosen) + [0.0] * (assets + 1)],
            b_eq=[1.0],
            bounds=[(0, 1 / tail)] * len(chosen) + [(None, None)] + [(0, None)] * assets,
            options={"presolve": False},
        )
        if not result.success:
            raise PaperlibError(f"The minimum-AVaR programme was not solved: {result.message}")
        weights = np.clip(-result.ineqlin.marginals, 0, caps)
        weights /= weights.sum()


def scenario_contributions(scenarios: ArrayLike, weights: ByAsset, level: float) -> pd.DataFrame:
    """Each asset's Euler share of the portfolio's VaR and AVaR, in columns `var` and `avar`.

    A position's part of AVaR is its mean loss over the portfolio's tail. Its part of VaR is its
    expected loss when the portfolio's equals VaR, read off a line fitted through the scenarios
    between half the level and twice it. Each column sums to the portfolio's figure.
    """
    returns = _as_scenarios(scenarios)
    losses = -returns * as_weights(weights, assets_of(scenarios), returns.shape[1])
    total, tail = losses.sum(axis=1), float(as_levels(level)) * len(returns)
    order = np.argsort(-total, kind="stable")
    avar = np.clip(tail - np.arange(len(order)), 0, 1) @ losses[order] / tail

    near = order[int(tail / 2) : int(2 * tail) + 1]
    var, gaps = losses[near].mean(axis=0), total[near] - total[near].mean()
    if np.ptp(total[near]) > 0:
        var += (Empirical(-total).value_at_risk(level) - var.sum()) * (
            gaps @ (losses[near] - var) / (gaps @ gaps)
        )
    return pd.DataFrame({"var": var, "avar": avar}, index=getattr(scenarios, "columns", None))


def check_upper_bound(upper: float, assets: int) -> None:
    """Refuse a cap under which the weights cannot sum to 1."""
    if upper * assets < 1 - 1e-12:
        raise InputError(
            f"{assets} weights of at most {upper:g} cannot sum to 1. Allow at least 1/{assets}."
        )


def _as_scenarios(scenarios: ArrayLike) -> FloatArray:
    returns = np.asarray(scenarios, dtype=float)
    if returns.ndim != 2 or returns.size == 0 or not np.isfinite(returns).all():
        raise InputError("Scenarios must be a table of finite returns, draws by assets.")
    warn_of_prices(scenarios)
    return returns
