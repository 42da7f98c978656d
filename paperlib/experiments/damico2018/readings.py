"""Each asset's scores, and the study again in brief under another reading of the paper."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._arrays import FloatArray
from paperlib.dependence.semi_markov_copula import SemiMarkovCopula
from paperlib.diagnostics.effects import Finding
from paperlib.experiments.damico2018.clustering import check_chain, check_garch, held_out_errors
from paperlib.experiments.damico2018.verdicts import asset_rules, portfolio_rules
from paperlib.timeseries.semi_markov.chain import IndexedSemiMarkov
from paperlib.timeseries.semi_markov.search import ChainSearch, ChainTuner

_PATHS = 4


def without_daily_pattern(returns: pd.DataFrame) -> pd.DataFrame:
    """Intraday returns, rescaled so that every half hour of the day has the same mean size."""
    sizes, times = returns.abs(), returns.index
    usual = sizes.groupby(2 * times.hour + times.minute // 30).transform("mean")
    return (returns / usual).fillna(0.0) * sizes.mean()


def search_scores(search: ChainSearch, states: int, returns: ArrayLike) -> dict[str, float]:
    """One asset's kurtosis, middle, fall and beyond for `asset_rules`, if its search has them."""
    errors, least = search.errors.loc[states], search.errors.min(axis=1)
    scores = {"kurtosis": pd.Series(search.chains[states].grid.round(returns)).kurt() + 3}
    if len(errors) > 2:
        middle = np.abs(errors.index - np.mean(errors.index[[0, -1]])).argmin()
        scores["middle"] = errors.iloc[[0, -1]].min() - errors.iloc[middle]
    if {3, 5} < set(least.index):
        scores |= {"fall": least[3] - least[5], "beyond": least.loc[7:].mean() - least[5]}
    return scores


def clustering_gaps(
    chain: IndexedSemiMarkov, returns: ArrayLike, tuner: ChainTuner, rng: np.random.Generator
) -> dict[str, float]:
    """One asset's in_sample and held_out for `asset_rules`, from four paths and GARCH(1,1) only."""
    error = check_chain(chain, returns, tuner.lags, _PATHS, rng).error
    rounded = chain.grid.round(returns)
    garch = check_garch(rounded, tuner.lags, _PATHS, rng=rng, rounded=True, models=["GARCH(1,1)"])
    late, _ = held_out_errors(returns, tuner, _PATHS, rng, likelihood=False)
    return {
        "in_sample": error - garch.summary["error"].item(),
        "held_out": late["WISMC"] - late["Tuned GARCH"],
    }


def grade_reading(
    returns: pd.DataFrame,
    tuner: ChainTuner,
    state_counts: Sequence[int],
    tails: FloatArray,
    level: float,
    rng: np.random.Generator,
) -> dict[str, dict[str, Finding]]:
    """The findings of `asset_rules` and `portfolio_rules`, with Gumbel on "losses" and on "gains".

    Everything is estimated anew from `returns` (periods by assets) with the settings of `tuner`.
    """
    chains, scores, rounded = [], [], returns.copy()
    for name, series in returns.items():
        search = tuner.search(series, state_counts, rng)
        chains.append(chain := search.chains[tuner.states])
        rounded[name] = chain.grid.round(series)
        gaps = clustering_gaps(chain, series, tuner, rng)
        scores.append(search_scores(search, tuner.states, series) | gaps)
    findings = {}
    for side in ("losses", "gains"):
        model = SemiMarkovCopula.join(chains, returns, losses=side == "losses")
        panels = rounded, pd.DataFrame(model.rvs(4 * len(returns), rng))
        risk = portfolio_rules(panels, tails=tails, level=level)
        findings[side] = asset_rules(pd.DataFrame(scores)) | risk
    return findings
