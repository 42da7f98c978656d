"""The experiments of Yang, Chatpatanasiri and Sattayatham (2016)."""

from paperlib.experiments.yang2016.lookahead import LookAheadForecaster
from paperlib.experiments.yang2016.regimes import REGIMES, Regime, RegimeExperiment

__all__ = ["REGIMES", "LookAheadForecaster", "Regime", "RegimeExperiment"]
