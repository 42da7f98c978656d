"""D'Amico and Petroni's semi-Markov copula model as a forecaster of the next return."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from paperlib._arrays import FloatArray
from paperlib.dependence.base import Copula
from paperlib.dependence.gumbel import GumbelCopula
from paperlib.dependence.semi_markov_copula import SemiMarkovCopula
from paperlib.distributions.base import Law
from paperlib.distributions.empirical import Empirical
from paperlib.timeseries.semi_markov.search import ChainTuner

# A window of a few years of days supports a coarse search only, and its rare situations are seen
# so seldom that their own frequencies would call the next return certain.
_SHORT_WINDOWS = ChainTuner(decays=(0.9, 0.94, 0.97, 0.99), lags=20, steps=5000, minimum_count=50)


@dataclass(frozen=True, eq=False)
class _State:
    model: SemiMarkovCopula
    uniforms: FloatArray

    @property
    def converged(self) -> bool:
        return self.model.converged


@dataclass(frozen=True)
class SemiMarkovForecaster:
    """One indexed semi-Markov chain per asset, joined by a copula of the given `family`.

    The defaults are the paper's five states, five levels and Gumbel copula. Every fit chooses each
    asset's decay afresh with `tuner`. The forecast is the law of the portfolio over `scenarios`
    draws, so no asset's loss exceeds its grid's outer state.
    """

    family: type[Copula] = GumbelCopula
    tuner: ChainTuner = _SHORT_WINDOWS
    scenarios: int = 10_000

    def fit(
        self,
        history: pd.DataFrame,
        weights: FloatArray,
        previous: _State | None,
        rng: np.random.Generator,
    ) -> _State:
        chains = [self.tuner.fit(column, rng) for _, column in history.items()]
        model = SemiMarkovCopula.join(chains, history, self.family)
        return _State(model, np.asfortranarray(model.copula.rvs(self.scenarios, rng)))

    def forecast(
        self, state: _State, history: pd.DataFrame, weights: FloatArray, rng: np.random.Generator
    ) -> Law:
        return Empirical(state.model.next_returns(history, state.uniforms) @ weights)

    def simulate(
        self, state: _State, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        return state.model.next_returns(history, state.model.copula.rvs(size, rng))
