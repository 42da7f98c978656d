"""Optimal portfolios under the normal and the NTS law, and their record (section 5.5)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from paperlib._arrays import FloatArray, Seed
from paperlib.distributions import Law, MultivariateNormal, MultivariateNTS
from paperlib.distributions.multivariate_normal import JointLaw
from paperlib.risk import highest_mean, maximum_ratio, minimum_risk, performance
from paperlib.risk.portfolio._solver import Measure

_RATIOS = ["sharpe_ratio", "var_ratio", "starr"]


@dataclass(frozen=True, eq=False)
class Strategies:
    """The five portfolios of Table 5.11, each with the highest ratio of mean to one risk."""

    positions: pd.DataFrame
    """Series by strategies: weights that sum to 1, and -1 for a benchmark."""
    optima: pd.DataFrame
    """Each strategy's `ratio`, `mean` and `risk` per period, under its own model."""
    laws: dict[str, Law]
    """The law of each strategy's return over the benchmark, under its own model."""
    can_gain: bool
    """Whether an allowed portfolio has a positive mean. If none has, risk was minimised."""

    @classmethod
    def choose(
        cls,
        returns: pd.DataFrame,
        benchmark: str | None = None,
        level: float = 0.01,
        short_limit: float = 1.0,
        correlation_window: int | None = None,
    ) -> "Strategies":
        """Fit both laws to simple `returns` and optimise, with VaR and AVaR at `level`.

        The column `benchmark` gives the tails and cannot be held. No weight falls below minus
        `short_limit`. Correlations come from the latest `correlation_window` rows, or from all.
        """
        index = returns[benchmark] if benchmark else None
        at = list(returns).index(benchmark) if benchmark else None
        normal = MultivariateNormal.fit(returns, correlation_window)
        nts = MultivariateNTS.fit(returns, index, correlation_window=correlation_window).law
        problems: dict[str, tuple[JointLaw, Measure]] = {
            "Sharpe": (normal, "deviation"),
            "Normal VaR ratio": (normal, "var"),
            "Normal STARR": (normal, "avar"),
            "NTS VaR ratio": (nts, "var"),
            "NTS STARR": (nts, "avar"),
        }
        can_gain = highest_mean(normal, benchmark=at, lower=-short_limit) > 0
        optimise = maximum_ratio if can_gain else minimum_risk
        positions, optima, laws = {}, {}, {}
        for name, (joint, measure) in problems.items():
            best = optimise(joint, measure, level, benchmark=at, lower=-short_limit)
            positions[name] = best.weights if at is None else np.insert(best.weights, at, -1.0)
            optima[name] = {"ratio": best.ratio, "mean": best.mean, "risk": best.risk}
            laws[name] = joint.portfolio(positions[name])
        return cls(pd.DataFrame(positions, list(returns)), pd.DataFrame(optima).T, laws, can_gain)


def ratio_gaps(pair: pd.DataFrame, level: float, replications: int, rng: Seed) -> pd.DataFrame:
    """The second column's Sharpe ratio, VaR ratio and STARR at `level`, less the first's.

    `pair` holds two portfolios' n returns. The columns are `difference`, and `lower` and `upper`
    of a 95% interval from `replications` stationary bootstraps with blocks of mean length √n.
    """
    from arch.bootstrap import StationaryBootstrap

    def gaps(returns: FloatArray) -> FloatArray:
        first, second = (performance(column, level).to_dict() for column in returns.T)
        return np.array([second[ratio] - first[ratio] for ratio in _RATIOS])

    values = pair.to_numpy()
    blocks = StationaryBootstrap(len(values) ** 0.5, values, seed=np.random.default_rng(rng))
    lower, upper = np.nanquantile(blocks.apply(gaps, replications), [0.025, 0.975], axis=0)
    return pd.DataFrame({"difference": gaps(values), "lower": lower, "upper": upper}, _RATIOS)
