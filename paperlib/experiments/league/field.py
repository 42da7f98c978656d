"""Who plays in the league, on which books, and which pairs differ in one ingredient."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib._support.messages import suggest
from paperlib.distributions.empirical import Empirical
from paperlib.errors import InputError
from paperlib.experiments.league.books import SINGLE, Book
from paperlib.risk.forecasters.block import BlockForecaster, ForecastBlock, Windows
from paperlib.risk.forecasters.dcc_garch import DccGarch
from paperlib.risk.forecasters.devolatilised import MultiScaleForecaster, SingleScaleForecaster
from paperlib.risk.forecasters.entrants import ENTRANTS, RECOMMENDED, Entrant
from paperlib.risk.forecasters.fractional_nts import FractionalNTSForecaster
from paperlib.risk.forecasters.garch_joint import NormalGarch
from paperlib.risk.forecasters.gjr import GjrGarch
from paperlib.risk.forecasters.protocol import Forecaster
from paperlib.risk.forecasters.semi_markov import SemiMarkovForecaster

BENCHMARK = "gjr"


class _Role(NamedTuple):
    slow: bool = False
    """It keeps to the protocol's subset of books, unless on the full grid."""
    on_minutes: bool = False
    """It plays in the intraday league too."""


# The protocol's field, in the order of its tables.
_ROLES = {
    "historical": _Role(on_minutes=True),
    "ewma": _Role(on_minutes=True),
    "ewma_filtered": _Role(),
    "gjr": _Role(on_minutes=True),
    "gjr_filtered": _Role(on_minutes=True),
    "gjr_pareto": _Role(),
    "caviar": _Role(),
    "score_driven": _Role(),
    "combination": _Role(on_minutes=True),
    "filtered_historical": _Role(),
    "asset_filtered": _Role(),
    "asset_pareto": _Role(),
    "dcc_t": _Role(on_minutes=True),
    "dcc_nts": _Role(on_minutes=True),
    "normal": _Role(on_minutes=True),
    "mvnts": _Role(slow=True),
    "nts_copula": _Role(slow=True),
    "nig_gar": _Role(slow=True),
    "nig_msa": _Role(slow=True),
    "fractional_nts": _Role(slow=True, on_minutes=True),
    "gaussian_copula": _Role(slow=True, on_minutes=True),
    "t_copula": _Role(slow=True, on_minutes=True),
    "semi_markov": _Role(slow=True, on_minutes=True),
}
# Their paper renews the law every period. On equal terms it waits for the refit, like the others.
_ON_EQUAL_TERMS: dict[str, tuple[Forecaster, str]] = {
    "nig_gar": (SingleScaleForecaster(moving=False), "GARCH with NIG innovations"),
    "nig_msa": (MultiScaleForecaster(moving=False), "GARCH on each empirical mode, and an NIG law"),
}


@dataclass(frozen=True)
class _StatesWithoutMemory(BlockForecaster):
    """The semi-Markov model's states and copula, each state as likely as it was in the window."""

    def fit(
        self, history: pd.DataFrame, weights: FloatArray, previous: object, rng: np.random.Generator
    ) -> "_Draws":
        usual = SemiMarkovForecaster()
        quick = replace(usual, tuner=replace(usual.tuner, decays=(0.97,), steps=200))
        model = quick.fit(history, weights, None, rng).model
        uniforms = model._drivers(model.copula.rvs(usual.scenarios, rng)).T
        draws = [
            np.quantile(chain.grid.round(past), u, method="inverted_cdf")
            for chain, past, u in zip(model.chains, history.to_numpy().T, uniforms, strict=True)
        ]
        return _Draws(Empirical(weights @ np.array(draws)), model.converged)

    def forecast_block(
        self, state: "_Draws", windows: Windows, weights: FloatArray
    ) -> ForecastBlock:
        return ForecastBlock(state.law)


class _Draws(NamedTuple):
    law: Empirical
    converged: bool


# Entrants less one ingredient. They are not ranked.
_VARIANTS: dict[str, tuple[Forecaster, str]] = {
    "gjr_symmetric": (GjrGarch(asymmetric=False), "GARCH, skewed t"),
    "gjr_normal": (GjrGarch(tail="normal"), "GJR, normal"),
    "dcc_constant": (DccGarch(correlation="constant"), "Constant correlation, t"),
    "dcc_symmetric": (DccGarch(asymmetric=False), "GARCH-DCC, t"),
    "normal_long": (NormalGarch(correlation_window=None), "Normal GARCH, whole window"),
    "plain_nts": (FractionalNTSForecaster(hurst=0.5), "NTS, no memory"),
    "plain_states": (_StatesWithoutMemory(), "States, no memory"),
}
_ON_PORTFOLIOS = {"dcc_constant", "dcc_symmetric"}
_SLOW_VARIANTS = {"plain_nts", "plain_states"}


class Ingredient(NamedTuple):
    """Two models that differ in one thing."""

    name: str
    source: str
    """Whose idea it is."""
    richer: str
    """The model that has it."""
    simpler: str
    """The model that lacks it."""
    joint: bool = False
    """Whether it acts only on books of several assets."""


INGREDIENTS = (
    Ingredient("Heavy tails: skewed t for normal", "Standard", "gjr", "gjr_normal"),
    Ingredient("Heavy tails: NTS for normal", "Krause", "mvnts", "normal"),
    Ingredient("NTS tails for Student's t", "Krause", "dcc_nts", "dcc_t"),
    Ingredient("Asymmetry in the book's volatility", "Standard", "gjr", "gjr_symmetric"),
    Ingredient("Asymmetry in each asset's", "Standard", "dcc_t", "dcc_symmetric", True),
    Ingredient(
        "Each asset, constant correlation", "Standard", "asset_filtered", "gjr_filtered", True
    ),
    Ingredient("Each asset, dynamic correlation", "Standard", "dcc_nts", "gjr", True),
    Ingredient("Dynamic correlation", "Standard", "dcc_t", "dcc_constant", True),
    Ingredient("Correlation of the last 250 periods", "Krause", "normal", "normal_long", True),
    Ingredient("Joint extremes: t copula", "Sun et al.", "t_copula", "gaussian_copula", True),
    Ingredient("Long memory in Gaussian noise", "Sun et al.", "gaussian_copula", "normal_long"),
    Ingredient("Long memory in NTS noise", "Kim", "fractional_nts", "plain_nts"),
    Ingredient("Decomposition into time scales", "Yang et al.", "nig_msa", "nig_gar"),
    Ingredient("Semi-Markov memory of states", "D'Amico, Petroni", "semi_markov", "plain_states"),
    Ingredient("Semi-Markov states for GARCH", "D'Amico, Petroni", "semi_markov", "normal"),
)


@dataclass(frozen=True)
class Field:
    """The models of one run of the league."""

    entrants: Mapping[str, Entrant]
    """The models that are ranked, by name."""
    full_grid: bool = False
    """Whether every model runs on every book."""

    @classmethod
    def of(
        cls,
        names: Sequence[str] | None = None,
        own: Mapping[str, Entrant] | None = None,
        *,
        intraday: bool = False,
        full_grid: bool = False,
    ) -> "Field":
        """The named entrants, by default the protocol's, with the benchmark and any of your `own`.

        >>> list(Field.of(["ewma"]).entrants)
        ['gjr', 'ewma']
        """
        default = [name for name, role in _ROLES.items() if role.on_minutes or not intraday]
        entrants = {}
        for name in default if names is None else [BENCHMARK, *names]:
            if name not in ENTRANTS:
                raise InputError(f"No entrant is named '{name}'. {suggest(name, ENTRANTS)}")
            entrants[RECOMMENDED if name == "recommended" else name] = ENTRANTS[name]
        for name in entrants.keys() & _ON_EQUAL_TERMS.keys():
            model, words = _ON_EQUAL_TERMS[name]
            entrants[name] = replace(entrants[name], forecaster=model, description=words)
        if taken := _VARIANTS.keys() & (own or {}).keys():
            raise InputError(f"There is already a model named '{taken.pop()}'. Rename yours.")
        return cls(entrants | dict(own or {}), full_grid)

    @property
    def ingredients(self) -> list[Ingredient]:
        """The pairs that this field can compare."""
        known = {*self.entrants, *_VARIANTS}
        return [i for i in INGREDIENTS if i.richer in self.entrants and i.simpler in known]

    @property
    def forecasters(self) -> dict[str, Forecaster]:
        """The entrants, then the simpler models that their ingredients are measured against."""
        simpler = {
            i.simpler: _VARIANTS[i.simpler][0] for i in self.ingredients if i.simpler in _VARIANTS
        }
        return {name: entrant.forecaster for name, entrant in self.entrants.items()} | simpler

    @property
    def labels(self) -> dict[str, str]:
        """Each model's name in tables and figures."""
        variants = {name: label for name, (_, label) in _VARIANTS.items()}
        return variants | {name: entrant.label for name, entrant in self.entrants.items()}

    def is_slow(self, name: str) -> bool:
        """Whether the model keeps to the protocol's subset of books, unless on the full grid."""
        return _ROLES.get(name, _Role()).slow or name in _SLOW_VARIANTS

    def on(self, book: Book) -> list[str]:
        """The models that forecast this book."""
        single = book.kind == SINGLE
        skipped = set(_ON_PORTFOLIOS if single else ())
        if not (self.full_grid or book.for_slow):
            skipped |= {*filter(self.is_slow, self.forecasters), *["normal_long"] * single}
        if not (self.full_grid or single):
            skipped.add("nig_msa")  # by far the slowest, and its paper models one index
        return [name for name in self.forecasters if name not in skipped]
