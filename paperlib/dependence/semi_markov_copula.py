"""Several indexed semi-Markov chains, joined by a copula (D'Amico and Petroni 2018)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, Seed
from paperlib._support.fitted import Fitted
from paperlib._support.labels import Assets, assets_of, by_column, named
from paperlib.dependence.base import Copula, CopulaFit
from paperlib.dependence.gumbel import GumbelCopula
from paperlib.errors import InputError
from paperlib.timeseries.semi_markov.chain import IndexedSemiMarkov


@dataclass(frozen=True, eq=False)
class SemiMarkovCopula(Fitted):
    """At every step the copula draws one uniform per asset, and each moves that asset's chain.

    The uniforms are independent over time, so each asset alone keeps its chain's law.

    >>> rng = np.random.default_rng(0)
    >>> returns = 0.01 * (rng.standard_normal((3000, 1)) + rng.standard_normal((3000, 2)))
    >>> chains = [IndexedSemiMarkov.fit(column) for column in returns.T]
    >>> model = SemiMarkovCopula.join(chains, returns)
    >>> model.copula.theta > 1.3, model.rvs(1000, rng).shape
    (True, (1000, 2))
    """

    chains: Sequence[IndexedSemiMarkov]
    """One per asset."""
    copula: Copula
    """The law of one step's uniforms. It holds the assets' names."""
    converged: bool = True
    """Whether the copula's fit converged."""
    losses: bool = False
    """Whether the copula joins losses, not returns. Gumbel's dependent tail is then the losses'."""

    def __post_init__(self) -> None:
        if len(self.chains) != self.copula.dimension:
            raise InputError(
                f"A copula of {self.copula.dimension} margins cannot join {len(self.chains)} "
                "chains."
            )
        object.__setattr__(self, "chains", _in_order(self.chains, self.copula.assets))

    @classmethod
    def join(
        cls,
        chains: Sequence[IndexedSemiMarkov],
        returns: ArrayLike,
        family: type[Copula] = GumbelCopula,
        *,
        losses: bool = False,
    ) -> "SemiMarkovCopula":
        """Fit a copula to `returns` (periods by assets) by the likelihood of discrete margins.

        Chains that were fitted to the named columns of `returns` may come in any order. With
        `losses` the copula joins the losses, so that its upper tail is that of joint crashes.
        """
        lower, upper = joint_intervals(chains, returns)
        if losses:
            lower, upper = 1 - upper, 1 - lower
        names = getattr(returns, "columns", None)
        fit = family.fit_discrete(pd.DataFrame(lower, columns=names), upper)
        return cls(chains, fit.copula, fit.converged, losses)

    @property
    def params(self) -> pd.Series:
        """Each chain's `decay`, then the copula's parameters."""
        decays = named("decay", [chain.decay for chain in self.chains], self.copula.assets)
        return pd.concat([decays, CopulaFit(self.copula, np.nan, True).params])

    def rvs(self, steps: int, rng: Seed = None) -> FloatArray:
        """A joint path of returns, steps by assets."""
        uniforms = self._drivers(self.copula.rvs(steps, rng)).T
        paths = [chain.simulate(u) for chain, u in zip(self.chains, uniforms, strict=True)]
        return np.column_stack(paths)

    def replay(self, returns: ArrayLike, rng: Seed = None) -> FloatArray:
        """Every row but the first drawn afresh from the real past.

        Unlike in `rvs`, the assets are then calm or turbulent together just when they really were.
        """
        columns = _columns(self.chains, by_column(returns, self.copula.assets, "returns"))
        uniforms = self._drivers(self.copula.rvs(columns.shape[1] - 1, rng)).T
        drawn = zip(self.chains, columns, uniforms, strict=True)
        return np.column_stack([chain.replay(past, u) for chain, past, u in drawn])

    def next_returns(self, history: ArrayLike, uniforms: FloatArray) -> FloatArray:
        """The returns that follow `history`, one scenario per row of draws from the copula."""
        scenarios, uniforms = np.empty(uniforms.shape, order="F"), self._drivers(uniforms)
        columns = _columns(self.chains, by_column(history, self.copula.assets, "history"))
        for asset, (chain, past) in enumerate(zip(self.chains, columns, strict=True)):
            heights = chain.step_probabilities(chain.trace(past)[-1])[:-1].cumsum()
            states = (heights[:, None] < uniforms[:, asset]).sum(axis=0, dtype=np.int16)
            scenarios[:, asset] = chain.grid.step * (states - chain.grid.below)
        return scenarios

    def _drivers(self, uniforms: FloatArray) -> FloatArray:
        """The copula's draws as a chain takes them: the higher, the higher the return."""
        return 1 - uniforms if self.losses else uniforms


def joint_intervals(
    chains: Sequence[IndexedSemiMarkov], returns: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    """Each chain's `intervals` along its column of `returns`, side by side."""
    columns, chains = _columns(chains, returns), _in_order(chains, assets_of(returns))
    ends = [chain.intervals(column) for chain, column in zip(chains, columns, strict=True)]
    lower, upper = zip(*ends, strict=True)
    return np.column_stack(lower), np.column_stack(upper)


def _in_order(chains: Sequence[IndexedSemiMarkov], assets: Assets) -> tuple[IndexedSemiMarkov, ...]:
    """By name if the chains were fitted to these very assets, and else as given."""
    by_name = {chain.name: chain for chain in chains}
    if assets and set(assets) == set(by_name):
        return tuple(by_name[asset] for asset in assets)
    return tuple(chains)


def _columns(chains: Sequence[IndexedSemiMarkov], returns: ArrayLike) -> FloatArray:
    panel = np.asarray(returns, dtype=float)
    if panel.ndim != 2 or panel.shape[1] != len(chains):
        raise InputError(
            f"{len(chains)} chains need returns of shape (periods, {len(chains)}), not "
            f"{panel.shape}."
        )
    return panel.T
