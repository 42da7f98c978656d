"""Each asset's scores, and the study again in brief under another reading of the paper."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, Seed
from paperlib.dependence.semi_markov_copula import SemiMarkovCopula
from paperlib.diagnostics.effects import Finding
from paperlib.experiments.damico2018.clustering import (
    check_chain,
    clustering_left,
    fit_garch,
    garch_curves,
    held_out_errors,
)
from paperlib.experiments.damico2018.verdicts import asset_rules, portfolio_rules
from paperlib.timeseries.semi_markov.chain import IndexedSemiMarkov
from paperlib.timeseries.semi_markov.search import ChainSearch, ChainTuner, percentage_error

_PATHS = 3


def without_daily_pattern(returns: pd.DataFrame) -> pd.DataFrame:
    """Intraday returns, rescaled so that every half hour of the day has the same mean size."""
    sizes, times = returns.abs(), returns.index
    usual = sizes.groupby(2 * times.hour + times.minute // 30).transform("mean")
    return (returns / usual).fillna(0.0) * sizes.mean()


def search_states(
    returns: pd.Series, tuner: ChainTuner, state_counts: Sequence[int], rng: Seed = None
) -> ChainSearch:
    """The tuner's search, with the returns capped at the grid's ends as the common target.

    The cap changes no grid and no chain. It keeps a few outliers from ruling `raw_errors`.
    """
    cap = np.quantile(returns.abs(), tuner.coverage, method="higher")
    return tuner.search(returns.clip(-cap, cap), state_counts, rng)


def state_gains(errors: pd.DataFrame) -> dict[str, float]:
    """By a search's errors, what 5 states gain over 3 (fall) and more gain over 5 (beyond).

    The second is given again as flat, which `asset_rules` bounds on both sides.
    """
    least = errors.min(axis=1)
    if 5 not in least:
        return {}
    gains = {"fall": least.get(3, np.nan) - least[5], "beyond": least[5] - least.loc[7:].mean()}
    gains["flat"] = gains["beyond"]
    return {key: gain for key, gain in gains.items() if not np.isnan(gain)}


def rounded_kurtosis(chain: IndexedSemiMarkov, returns: ArrayLike) -> float:
    """The kurtosis on the chain's grid; 3 for a normal law."""
    return float(pd.Series(chain.grid.round(returns)).kurt() + 3)


def search_scores(search: ChainSearch, states: int, returns: ArrayLike) -> dict[str, float]:
    """One asset's kurtosis, middle and `state_gains` for `asset_rules`, if its search has them."""
    errors = search.errors.loc[states]
    scores = {"kurtosis": rounded_kurtosis(search.chains[states], returns)}
    if len(errors) > 2:
        middle = np.abs(errors.index - np.mean(errors.index[[0, -1]])).argmin()
        scores["middle"] = errors.iloc[[0, -1]].min() - errors.iloc[middle]
    return scores | state_gains(search.raw_errors)


def clustering_gaps(
    chain: IndexedSemiMarkov, returns: ArrayLike, tuner: ChainTuner, rng: np.random.Generator
) -> dict[str, Any]:
    """One asset's in_sample, left, held_out and next_step, from three paths and GARCH(1,1) only."""
    check, rounded = check_chain(chain, returns, tuner.lags, _PATHS, rng), chain.grid.round(returns)
    fit = fit_garch("GARCH(1,1)", rounded)
    (curve,) = garch_curves([fit], len(rounded), tuner.lags, _PATHS, rng)
    late = held_out_errors(returns, tuner, _PATHS, rng, models=["GARCH(1,1)"])
    return {
        "in_sample": check.error - float(percentage_error(curve, check.real_curve)),
        "left": clustering_left(fit, rounded, 1),
        "held_out": late.errors["WISMC"] - late.errors["Tuned GARCH"],
        "next_step": late.next_step,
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
        search = search_states(series, tuner, state_counts, rng)
        chains.append(chain := search.chains[tuner.states])
        rounded[name] = chain.grid.round(series)
        gaps = clustering_gaps(chain, series, tuner, rng)
        scores.append(search_scores(search, tuner.states, series) | gaps)
    findings, by_asset = {}, asset_rules(pd.DataFrame(scores))
    for side in ("losses", "gains"):
        model = SemiMarkovCopula.join(chains, returns, losses=side == "losses")
        panels = rounded, pd.DataFrame(model.rvs(4 * len(returns), rng))
        risk = portfolio_rules(panels, tails=tails, level=level)
        findings[side] = by_asset | risk
    return findings
