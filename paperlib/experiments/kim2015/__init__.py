"""Kim (2015): fractional NTS against its two rivals, and what its estimator can recover."""

from paperlib.experiments.kim2015.memory import hurst_readings, joint_hurst, memory_rules
from paperlib.experiments.kim2015.models import ThreeModels, hurst_table
from paperlib.experiments.kim2015.portfolios import optimal_portfolios
from paperlib.experiments.kim2015.repetitions import in_windows, recover_hurst, recover_parameters
from paperlib.experiments.kim2015.rules import forecast_rules, window_rules
from paperlib.experiments.kim2015.worlds import quick_backtest, simulated_worlds

__all__ = [
    "ThreeModels",
    "forecast_rules",
    "hurst_readings",
    "hurst_table",
    "in_windows",
    "joint_hurst",
    "memory_rules",
    "optimal_portfolios",
    "quick_backtest",
    "recover_hurst",
    "recover_parameters",
    "simulated_worlds",
    "window_rules",
]
