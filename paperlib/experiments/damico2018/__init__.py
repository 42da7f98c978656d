"""D'Amico and Petroni (2018): semi-Markov chains against GARCH, and the risk of their portfolio."""

from paperlib.experiments.damico2018.clustering import (
    check_chain,
    check_garch,
    describe_grids,
    held_out_errors,
    tuned_garch_curve,
)
from paperlib.experiments.damico2018.portfolio import measure_errors, portfolio_measures
from paperlib.experiments.damico2018.volatility import rolling_volatility, volatility_errors
from paperlib.timeseries.semi_markov.search import percentage_error

__all__ = [
    "check_chain",
    "check_garch",
    "describe_grids",
    "held_out_errors",
    "measure_errors",
    "percentage_error",
    "portfolio_measures",
    "rolling_volatility",
    "tuned_garch_curve",
    "volatility_errors",
]
