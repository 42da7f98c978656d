"""Kim (2015): fractional NTS against its two rivals, and what its estimator can recover."""

from paperlib.experiments.kim2015.models import ThreeModels, hurst_table
from paperlib.experiments.kim2015.portfolios import optimal_portfolios
from paperlib.experiments.kim2015.repetitions import in_windows, recover_hurst, recover_parameters

__all__ = [
    "ThreeModels",
    "hurst_table",
    "in_windows",
    "optimal_portfolios",
    "recover_hurst",
    "recover_parameters",
]
