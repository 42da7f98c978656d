"""Risk measures, portfolios, walk-forward forecasts and backtests."""

from paperlib.risk.backtests import (
    Significance,
    backtest_table,
    berkowitz_independence,
    berkowitz_tail,
    christoffersen,
    expected_shortfall_test,
    kupiec,
    traffic_light,
)
from paperlib.risk.entrants import ENTRANTS, Entrant
from paperlib.risk.forecaster import Forecast, Forecaster, JointForecaster
from paperlib.risk.forecasters.baselines import (
    Ewma,
    FilteredHistoricalSimulation,
    GjrGarch,
    HistoricalSimulation,
)
from paperlib.risk.forecasters.copula_fgn import GaussianCopulaFgn, StudentCopulaFgn
from paperlib.risk.forecasters.devolatilised import MultiScaleForecaster, SingleScaleForecaster
from paperlib.risk.forecasters.fractional_nts import FractionalNTSForecaster
from paperlib.risk.forecasters.garch_joint import NormalGarch, NTSGarch
from paperlib.risk.forecasters.nts_copula import NTSCopulaGarch
from paperlib.risk.forecasters.semi_markov import SemiMarkovForecaster
from paperlib.risk.fractional_copula import FractionalCopula
from paperlib.risk.portfolio import (
    Portfolio,
    efficient_frontier,
    maximum_ratio,
    minimum_risk,
    risk_contributions,
)
from paperlib.risk.ranking import rank_models
from paperlib.risk.realised import performance
from paperlib.risk.rolling import Backtest, forecast_next, walk_forward
from paperlib.risk.scores import (
    diebold_mariano,
    fissler_ziegel_loss,
    model_confidence_set,
    qlike,
    quantile_loss,
)
from paperlib.risk.semi_markov_copula import SemiMarkovCopula

__all__ = [
    "ENTRANTS",
    "Backtest",
    "Entrant",
    "Ewma",
    "FilteredHistoricalSimulation",
    "Forecast",
    "Forecaster",
    "FractionalCopula",
    "FractionalNTSForecaster",
    "GaussianCopulaFgn",
    "GjrGarch",
    "HistoricalSimulation",
    "JointForecaster",
    "MultiScaleForecaster",
    "NTSCopulaGarch",
    "NTSGarch",
    "NormalGarch",
    "Portfolio",
    "SemiMarkovCopula",
    "SemiMarkovForecaster",
    "Significance",
    "SingleScaleForecaster",
    "StudentCopulaFgn",
    "backtest_table",
    "berkowitz_independence",
    "berkowitz_tail",
    "christoffersen",
    "diebold_mariano",
    "efficient_frontier",
    "expected_shortfall_test",
    "fissler_ziegel_loss",
    "forecast_next",
    "kupiec",
    "maximum_ratio",
    "minimum_risk",
    "model_confidence_set",
    "performance",
    "qlike",
    "quantile_loss",
    "rank_models",
    "risk_contributions",
    "traffic_light",
    "walk_forward",
]
