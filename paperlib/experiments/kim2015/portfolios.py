"""Equal weights against the portfolios of least VaR and AVaR (Kim 2015, section 6)."""

import numpy as np
import pandas as pd

from paperlib.distributions import MultivariateNTS
from paperlib.risk import minimum_risk


def optimal_portfolios(
    law: MultivariateNTS, level: float = 0.01, lower: float = 0.0
) -> tuple[pd.DataFrame, pd.DataFrame, bool]:
    """The weights and the scores, a column per portfolio, and whether both searches converged.

    Under the joint `law` of returns, the optima have the least risk at tail probability `level`
    among portfolios with no weight below `lower` and at least the mean of equal weights.
    """
    equal = np.full(len(law.mean), 1 / len(law.mean))
    floor = float(equal @ law.mean)
    by_var = minimum_risk(law, "var", level, minimum_mean=floor, lower=lower)
    by_avar = minimum_risk(law, "avar", level, minimum_mean=floor, lower=lower)
    weights = {
        "Equal weights": equal,
        "Minimum VaR": by_var.weights,
        "Minimum AVaR": by_avar.weights,
    }
    scores = pd.DataFrame(index=["Expected return", "VaR", "AVaR", "VaR ratio", "STARR"])
    for name, own in weights.items():
        held, mean = law.portfolio(own), own @ law.mean
        var, avar = held.value_at_risk(level), held.avar(level)
        scores[name] = mean, var, avar, mean / var, mean / avar
    return pd.DataFrame(weights), scores, by_var.converged and by_avar.converged
