"""Optimal portfolios under the normal and the NTS law, and their record (section 5.5)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from paperlib.distributions import Law, MultivariateNormal, MultivariateNTS
from paperlib.distributions.multivariate_normal import JointLaw
from paperlib.risk import highest_mean, maximum_ratio, minimum_risk, performance
from paperlib.risk.portfolio._solver import Measure

_ROWS = [
    *["Mean", "Largest gain", "Cumulative return", "VaR of gains", "AVaR of gains"],
    *["Deviation", "Range", "Range between the VaRs", "Largest loss", "VaR", "AVaR"],
    *["Sharpe ratio", "VaR ratio", "STARR", "Rachev ratio"],
]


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
    clock_share: float
    """Var(T) β'C⁻¹β of the estimates. From 1 on equation 5.15 has no solution, and β was shrunk."""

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
        fit = MultivariateNTS.fit(returns, index, correlation_window=correlation_window)
        nts, drift = fit.law, fit.law.scale * fit.beta.to_numpy()
        share = fit.index_fit.law.subordinator_variance * drift @ np.linalg.pinv(normal.covariance)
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
        table = pd.DataFrame(positions, list(returns))
        return cls(table, pd.DataFrame(optima).T, laws, can_gain, float(share @ drift))

    def earned(self, returns: pd.DataFrame) -> pd.DataFrame:
        """What the Sharpe and the NTS STARR portfolio earn over the benchmark, on `returns`."""
        return returns @ self.positions[["Sharpe", "NTS STARR"]]


def record(earned: pd.DataFrame, level: float = 0.01) -> pd.DataFrame:
    """The rows of Tables 5.13 and 5.14 for each column of `earned`, with tails at `level`."""
    return earned.apply(performance, level=level).set_axis(_ROWS)
