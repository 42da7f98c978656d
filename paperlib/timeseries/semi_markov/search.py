"""Choosing a chain's states and decay by the autocorrelation of squared returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, Seed, as_sample
from paperlib.diagnostics.serial import autocorrelation
from paperlib.errors import InputError
from paperlib.timeseries.semi_markov.chain import MINIMUM_OBSERVATIONS, IndexedSemiMarkov
from paperlib.timeseries.semi_markov.return_grid import ReturnGrid

STATE_COUNTS = (3, 5, 7, 9, 11)
# Closer together towards 1, because the memory is 1 / (1 - decay).
DECAYS = (0.9, 0.92, 0.94, 0.95, 0.96, 0.97, 0.975, 0.98, 0.985, 0.99, 0.993, 0.996, 0.998, 1.0)


def squared_autocorrelation(returns: ArrayLike, lags: int) -> FloatArray:
    """The autocorrelation of squared returns at lags 1 to `lags` (equation 13).

    A path whose squares never vary has no clustering, and gives zeros.
    """
    squares = np.asarray(returns, dtype=float) ** 2
    return np.zeros(lags) if np.ptp(squares) == 0 else autocorrelation(squares, lags)[1:]


def percentage_error(model: ArrayLike, real: ArrayLike) -> FloatArray:
    """100 x sum |model - real| / sum |real|, along the last axis.

    A mean of the single ratios would be ruled by any real value that happens to be near zero.
    """
    target = np.asarray(real, dtype=float)
    return 100 * np.abs(np.asarray(model) - target).sum(axis=-1) / np.abs(target).sum(axis=-1)


@dataclass(frozen=True, eq=False)
class ChainSearch:
    """What `search_chain` found: one row per number of states and one column per decay."""

    errors: pd.DataFrame
    """Percentage errors against the returns rounded to that row's grid."""
    raw_errors: pd.DataFrame
    """The same against the returns as they are, a target that all rows share."""
    chains: dict[int, IndexedSemiMarkov]
    """For each number of states, the chain with the best decay."""

    def best_states(self, tolerance: float | None = None) -> int:
        """The number of states with the least error.

        With a `tolerance`, appendix C's early stop: the first number of states on which the next
        does not improve by more than that many percentage points.
        """
        least = self.errors.min(axis=1)
        if tolerance is None:
            return int(least.idxmin())
        enough = np.r_[-np.diff(least) <= tolerance, True]
        return int(least.index[enough.argmax()])


def search_chain(
    returns: ArrayLike,
    state_counts: Sequence[int] = STATE_COUNTS,
    decays: Sequence[float] = DECAYS,
    *,
    lags: int = 100,
    steps: int | None = None,
    levels: int = 5,
    coverage: float = 0.995,
    minimum_count: int = 0,
    rng: Seed = None,
) -> ChainSearch:
    """Appendix C of D'Amico and Petroni (2018): fit, simulate and score every candidate.

    The score is the `percentage_error` of the `squared_autocorrelation` of one path of `steps`
    (by default the sample's length). All candidates share their uniforms, so that chance moves
    their scores together.

    >>> returns = np.random.default_rng(0).normal(0, np.repeat([0.01, 0.03] * 10, 100))
    >>> search = search_chain(returns, [3, 5], [0.9, 1.0], lags=20, rng=1)
    >>> search.errors.shape, search.chains[5].decay
    ((2, 2), 0.9)
    """
    sample = as_sample(returns, max(MINIMUM_OBSERVATIONS, 2 * lags), f"A search over {lags} lags")
    if not len(state_counts) or not len(decays):
        raise InputError("The search needs at least one number of states and one decay.")
    if steps is not None and steps < 2 * lags:
        raise InputError(f"{lags} lags need paths of at least {2 * lags} steps, not {steps}.")
    rows = pd.Index(sorted(set(state_counts)), name="states")
    columns = pd.Index(sorted(set(decays)), name="decay")
    grids = [ReturnGrid.covering(sample, states, coverage) for states in rows]
    real = np.array([squared_autocorrelation(grid.round(sample), lags) for grid in grids])
    if not real.any(axis=1).all():
        raise InputError(
            "On the grid the returns all have one size, so there is no clustering to match. "
            "Check that they are returns, not prices, or use more states."
        )
    uniforms = np.random.default_rng(rng).random(steps or len(sample))
    series = pd.Series(sample, name=getattr(returns, "name", None))

    curves, chains = np.empty((len(rows), len(columns), lags)), {}
    for grid, target, row in zip(grids, real, curves, strict=True):
        least = np.inf
        for decay, curve in zip(columns, row, strict=True):
            chain = IndexedSemiMarkov.fit(
                series, grid, decay, levels=levels, minimum_count=minimum_count
            )
            curve[:] = squared_autocorrelation(chain.simulate(uniforms), lags)
            if (error := float(percentage_error(curve, target))) < least:
                least, chains[grid.size] = error, chain
    errors = percentage_error(curves, real[:, None])
    raw_errors = percentage_error(curves, squared_autocorrelation(sample, lags))
    return ChainSearch(
        errors=pd.DataFrame(errors, rows, columns),
        raw_errors=pd.DataFrame(raw_errors, rows, columns),
        chains=chains,
    )


@dataclass(frozen=True)
class ChainTuner:
    """The settings of `search_chain` for one number of states, to apply to many samples."""

    states: int = 5
    decays: Sequence[float] = DECAYS
    lags: int = 100
    steps: int | None = None
    levels: int = 5
    coverage: float = 0.995
    minimum_count: int = 0

    def search(self, returns: ArrayLike, others: Sequence[int], rng: Seed = None) -> ChainSearch:
        """The search over these states and any `others`."""
        return search_chain(
            returns,
            [self.states, *others],
            self.decays,
            lags=self.lags,
            steps=self.steps,
            levels=self.levels,
            coverage=self.coverage,
            minimum_count=self.minimum_count,
            rng=rng,
        )

    def fit(self, returns: ArrayLike, rng: Seed = None) -> IndexedSemiMarkov:
        """The chain with the best decay."""
        return self.search(returns, [], rng).chains[self.states]
