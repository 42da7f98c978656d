"""The field of the model race: the five papers' models, and the baselines."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType

from paperlib._support.messages import did_you_mean
from paperlib.errors import InputError
from paperlib.risk.forecasters.baselines import (
    Ewma,
    FilteredHistoricalSimulation,
    HistoricalSimulation,
)
from paperlib.risk.forecasters.combination import Combination
from paperlib.risk.forecasters.copula_fgn import GaussianCopulaFgn, StudentCopulaFgn
from paperlib.risk.forecasters.dcc_garch import DccGarch
from paperlib.risk.forecasters.devolatilised import MultiScaleForecaster, SingleScaleForecaster
from paperlib.risk.forecasters.filtered_portfolio import FilteredPortfolioSimulation
from paperlib.risk.forecasters.fractional_nts import FractionalNTSForecaster
from paperlib.risk.forecasters.garch_joint import NormalGarch, NTSGarch
from paperlib.risk.forecasters.gjr import GjrGarch
from paperlib.risk.forecasters.nts_copula import NTSCopulaGarch
from paperlib.risk.forecasters.protocol import Forecaster
from paperlib.risk.forecasters.quantile import Caviar, ScoreDriven
from paperlib.risk.forecasters.semi_markov import SemiMarkovForecaster

BASELINE = "Baseline"


@dataclass(frozen=True)
class Entrant:
    """A forecaster, with what a reader should be told about it."""

    forecaster: Forecaster
    label: str
    """Its name in tables and figures."""
    source: str
    """The paper that it comes from, or that it is a baseline."""
    description: str
    """What it does, in a line."""


ENTRANTS: Mapping[str, Entrant] = MappingProxyType(
    {
        "normal": Entrant(
            NormalGarch(),
            "Normal GARCH",
            "Krause",
            "ARMA-GARCH per asset; jointly normal innovations, correlated as in the latest 250 "
            "periods",
        ),
        "mvnts": Entrant(
            NTSGarch(),
            "MVNTS GARCH",
            "Krause",
            "ARMA-GARCH per asset; multivariate NTS innovations, correlated as in the latest 250 "
            "periods",
        ),
        "nts_copula": Entrant(
            NTSCopulaGarch(),
            "NTS copula",
            "After Krause",
            "ARMA-GARCH per asset; empirical margins, and the NTS copula of the latest 250 periods",
        ),
        "nig_gar": Entrant(
            SingleScaleForecaster(),
            "NIG-GARCH",
            "Yang et al.",
            "GARCH on the portfolio's return; an NIG law of the latest 500 residuals",
        ),
        "nig_msa": Entrant(
            MultiScaleForecaster(),
            "NIG-MSA",
            "Yang et al.",
            "GARCH on each empirical mode of the portfolio's past returns; an NIG law of the "
            "latest 500 residuals",
        ),
        "fractional_nts": Entrant(
            FractionalNTSForecaster(),
            "Fractional NTS",
            "Kim",
            "ARMA-GARCH per asset; fractional NTS innovations, with tails pooled over the assets, "
            "correlated as in the whole window",
        ),
        "gaussian_copula": Entrant(
            GaussianCopulaFgn(),
            "Gaussian copula",
            "Sun et al.",
            "ARMA-GARCH per asset, driven by fractional Gaussian noise; a Gaussian copula",
        ),
        "t_copula": Entrant(
            StudentCopulaFgn(),
            "t copula",
            "Sun et al.",
            "ARMA-GARCH per asset, driven by fractional Gaussian noise; a Student t copula",
        ),
        "semi_markov": Entrant(
            SemiMarkovForecaster(),
            "Semi-Markov copula",
            "D'Amico, Petroni",
            "An indexed semi-Markov chain of five states per asset; a Gumbel copula of the losses",
        ),
        "dcc_nts": Entrant(
            DccGarch("nts"),
            "DCC NTS",
            "This book",
            "GJR-GARCH per asset; multivariate NTS innovations with a dynamic correlation",
        ),
        "historical": Entrant(
            HistoricalSimulation(),
            "Historical simulation",
            BASELINE,
            "The latest 250 returns, equally likely",
        ),
        "ewma": Entrant(
            Ewma(),
            "EWMA",
            BASELINE,
            "Normal, with squared returns weighted by 0.94 to the power of their age",
        ),
        "filtered_historical": Entrant(
            FilteredHistoricalSimulation(),
            "Filtered simulation",
            BASELINE,
            "GARCH per asset; each past period's residuals at the next volatilities",
        ),
        "filtered_portfolio": Entrant(
            FilteredPortfolioSimulation(),
            "Filtered portfolio",
            BASELINE,
            "NIG-GARCH's volatility, with the latest 500 residuals in place of its NIG law",
        ),
        "gjr": Entrant(
            GjrGarch(),
            "GJR-GARCH",
            BASELINE,
            "GJR-GARCH with skewed t innovations, on the portfolio's return",
        ),
        "gjr_filtered": Entrant(
            GjrGarch(tail="empirical"),
            "GJR filtered",
            BASELINE,
            "GJR-GARCH on the portfolio's return; the empirical law of its residuals",
        ),
        "gjr_pareto": Entrant(
            GjrGarch(tail="pareto"),
            "GJR Pareto",
            BASELINE,
            "GJR-GARCH on the portfolio's return; Pareto tails fitted to its residuals",
        ),
        "dcc_t": Entrant(
            DccGarch("t"),
            "DCC t",
            BASELINE,
            "GJR-GARCH per asset; multivariate t innovations with a dynamic correlation",
        ),
        "asset_filtered": Entrant(
            DccGarch("empirical", correlation="constant"),
            "Asset GJR filtered",
            BASELINE,
            "GJR-GARCH per asset; each past period's residuals at the next volatilities",
        ),
        "asset_pareto": Entrant(
            DccGarch("pareto", correlation="constant"),
            "Asset GJR Pareto",
            BASELINE,
            "GJR-GARCH per asset, with the window's correlation; Pareto tails fitted to the "
            "portfolio's residuals",
        ),
        "ewma_filtered": Entrant(
            Ewma(tail="empirical"),
            "EWMA filtered",
            BASELINE,
            "The portfolio's past returns, rescaled to the next EWMA volatility",
        ),
        "caviar": Entrant(
            Caviar(),
            "CAViaR",
            BASELINE,
            "The portfolio's 2.5% VaR follows its own past and the last gain or loss",
        ),
        "score_driven": Entrant(
            ScoreDriven(),
            "Score-driven",
            BASELINE,
            "The portfolio's 2.5% VaR and AVaR jump after an exceedance, and decay otherwise",
        ),
        "combination": Entrant(
            Combination((GjrGarch(), Ewma(tail="empirical"), ScoreDriven())),
            "Combination",
            BASELINE,
            "The mean of the GJR-GARCH, EWMA filtered and score-driven forecasts",
        ),
    }
)

# The league's choice, by the rule in book/methods/league.md, and the models that came next.
RECOMMENDED = "combination"
RUNNERS_UP = ("gjr", "gjr_pareto", "gjr_filtered", "asset_filtered")
ENTRANTS = MappingProxyType({**ENTRANTS, "recommended": ENTRANTS[RECOMMENDED]})


def select_entrants(names: Iterable[str] | None = None) -> dict[str, Entrant]:
    """The named entrants, by default all. A forecaster with two names enters under the first.

    >>> {name: entrant.label for name, entrant in select_entrants(["mvnts", "ewma"]).items()}
    {'mvnts': 'MVNTS GARCH', 'ewma': 'EWMA'}
    """
    chosen: dict[str, Entrant] = {}
    for name in ENTRANTS if names is None else names:
        if name not in ENTRANTS:
            hint = did_you_mean(name, ENTRANTS)
            raise InputError(
                f"No entrant is named '{name}'.{hint} They are: {', '.join(ENTRANTS)}."
            )
        if all(ENTRANTS[name].forecaster != other.forecaster for other in chosen.values()):
            chosen[name] = ENTRANTS[name]
    return chosen
