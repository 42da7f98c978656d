"""Sun, Rachev, Fabozzi and Kalev (2009): six noises and two copulas, scored on random windows."""

from paperlib.experiments.sun2009.comovement import held_out_gain, pair_table, score_copulas
from paperlib.experiments.sun2009.residual_models import FGN, ResidualModels, score_residual_models
from paperlib.experiments.sun2009.windows import DISTANCES, Scores, Windows

__all__ = [
    "DISTANCES",
    "FGN",
    "ResidualModels",
    "Scores",
    "Windows",
    "held_out_gain",
    "pair_table",
    "score_copulas",
    "score_residual_models",
]
