"""D'Amico and Petroni's semi-Markov copula model as a forecaster of the next return."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from paperlib._support.arrays import FloatArray
from paperlib.dependence.base import Copula
from paperlib.dependence.gumbel import GumbelCopula
from paperlib.dependence.semi_markov_copula import SemiMarkovCopula
from paperlib.risk.forecasters.block import BlockForecaster, ForecastBlock, Windows, check_assets
from paperlib.timeseries.semi_markov.chain import IndexedSemiMarkov
from paperlib.timeseries.semi_markov.search import ChainTuner

# A window of a few years of days supports a coarse search only, and its rare situations are seen
# so seldom that their own frequencies would call the next return certain.
_SHORT_WINDOWS = ChainTuner(decays=(0.9, 0.94, 0.97, 0.99), lags=20, steps=5000, minimum_count=50)


@dataclass(frozen=True, eq=False)
class _State:
    model: SemiMarkovCopula
    assets: pd.Index
    uniforms: FloatArray
    """Scenarios by assets: the higher, the higher the return."""

    @property
    def converged(self) -> bool:
        return self.model.converged

    def scenarios(self, windows: Windows) -> tuple[sparse.csr_array, list[FloatArray]]:
        """The cell of each scenario's uniforms, and per asset each cell's return in each period.

        The periods' cumulative probabilities cut (0, 1) into few cells, within which all uniforms
        lead to the same returns. A portfolio's scenarios are then one sparse product.
        """
        check_assets(self.assets, windows.returns)
        cells, returns, count = np.empty(self.uniforms.shape, dtype=np.int32), [], 0
        for asset, chain in enumerate(self.model.chains):
            heights = _step_probabilities(chain, windows, asset)[:, :-1].cumsum(axis=1)
            cuts = np.unique(heights)
            cells[:, asset] = count + cuts.searchsorted(self.uniforms[:, asset])
            states = (heights < np.append(cuts, np.inf)[:, None, None]).sum(axis=2)
            returns.append(chain.grid.values[states])
            count += len(states)
        rows = np.arange(0, cells.size + 1, len(returns), dtype=np.int32)
        parts = np.ones(cells.size), cells.ravel(), rows
        return sparse.csr_array(parts, shape=(len(cells), count)), returns


def _step_probabilities(chain: IndexedSemiMarkov, windows: Windows, asset: int) -> FloatArray:
    """`chain.step_probabilities` at the end of each window, from one trace through them all."""
    path = chain.trace(windows.values[:, asset])
    ends = np.arange(len(path.state) - windows.periods, len(path.state))
    starts = ends + 1 - windows.lengths
    jumps = np.maximum(ends - path.age[ends], starts)
    # The index is a weighted mean, so the part from before a window can be taken out again.
    weight = np.append(0.0, np.cumsum(chain.decay ** np.arange(len(path.state))))
    share = chain.decay ** (jumps - starts) * weight[starts] / weight[np.maximum(jumps - starts, 1)]
    index = path.index[jumps] + share * (path.index[jumps] - path.index[starts])
    levels = chain.edges.searchsorted(np.where(jumps > starts, index, chain.start.index))
    ages = np.minimum(ends - jumps, chain.kernel.counts.shape[2])
    return chain.kernel.steps[levels, path.state[ends], ages]


@dataclass(frozen=True)
class SemiMarkovForecaster(BlockForecaster):
    """One indexed semi-Markov chain per asset, joined by a copula of the given `family`.

    The defaults are the paper's five states, five levels and Gumbel copula. Every fit chooses each
    asset's decay afresh with `tuner`. The forecast is the law of the portfolio over `scenarios`
    draws, so no asset's loss exceeds its grid's outer state. With `losses` the copula joins losses,
    which the paper counts as positive, so that Gumbel's dependent tail is that of joint crashes.
    """

    family: type[Copula] = GumbelCopula
    tuner: ChainTuner = _SHORT_WINDOWS
    scenarios: int = 10_000
    losses: bool = True

    shared_fit = True

    def fit(
        self,
        history: pd.DataFrame,
        weights: FloatArray,
        previous: _State | None,
        rng: np.random.Generator,
    ) -> _State:
        """Each asset's chain, then the copula, then the draws that serve until the next fit."""
        chains = [self.tuner.fit(column, rng) for _, column in history.items()]
        model = SemiMarkovCopula.join(chains, history, self.family, losses=self.losses)
        draws = model.copula.rvs(self.scenarios, rng)
        return _State(
            model, history.columns, np.asfortranarray(1 - draws if self.losses else draws)
        )

    def forecast_block(self, state: _State, windows: Windows, weights: FloatArray) -> ForecastBlock:
        """The empirical law of the portfolio over the fit's draws, in each period."""
        cells, returns = windows.once(_State.scenarios, state)
        held = np.vstack([weight * own for weight, own in zip(weights, returns, strict=True)])
        return ForecastBlock((cells @ held).T)

    def simulate(
        self, state: _State, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """Fresh draws of the assets' next returns."""
        check_assets(state.assets, history)
        return state.model.next_returns(history, state.model.copula.rvs(size, rng))
