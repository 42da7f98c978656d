"""Simulated data on which the truth of each claim is known, to calibrate the rules."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from paperlib._arrays import FloatArray, IntArray
from paperlib.dependence.semi_markov_copula import SemiMarkovCopula
from paperlib.experiments.calibration import World
from paperlib.experiments.damico2018.clustering import ChainCheck
from paperlib.experiments.damico2018.readings import clustering_gaps
from paperlib.experiments.damico2018.verdicts import SCORES
from paperlib.timeseries.garch.results import GarchFit
from paperlib.timeseries.semi_markov.chain import IndexedSemiMarkov
from paperlib.timeseries.semi_markov.search import ChainTuner, squared_autocorrelation


def score_worlds(scores: pd.DataFrame, claimed: float) -> dict[str, World]:
    """For `asset_rules`: one column of normal scores, around `claimed` or at the claim's limit."""
    _, low, high = SCORES[scores.columns[0]]

    def around(mean: float) -> World:
        return lambda rng: 0 * scores + rng.normal(mean, scores.std(), scores.shape)

    limit = high if high < np.inf else low
    return {
        f"scores around {claimed:.1f}": around(claimed),
        f"scores around {limit:g}": around(limit),
    }


def path_worlds(
    chains: Mapping[str, IndexedSemiMarkov], checks: Mapping[str, ChainCheck], returns: pd.DataFrame
) -> dict[str, World]:
    """For `path_rules`: a fresh path of each chain, or returns that the chain gets wrong."""
    count, lags = len(returns), len(next(iter(checks.values())).real_curve)

    def against(name: str, series: FloatArray) -> ChainCheck:
        grid = chains[name].grid
        curve = squared_autocorrelation(grid.round(series), lags)
        return replace(checks[name], real_curve=curve, real_shares=grid.shares(series))

    def wrong(rng: np.random.Generator) -> list[ChainCheck]:
        rows = _blocks(count, lags, rng)
        return [against(name, 1.25 * returns[name].to_numpy()[rows]) for name in chains]

    return {
        "the chains": lambda rng: [
            against(n, chain.rvs(count, rng)) for n, chain in chains.items()
        ],
        "real returns, enlarged by a quarter and shuffled in blocks": wrong,
    }


def clustering_worlds(
    model: SemiMarkovCopula, fits: Sequence[GarchFit], count: int, tuner: ChainTuner
) -> dict[str, World]:
    """For `asset_rules`: the chain's gaps to GARCH, all estimated anew on paths of either."""

    def gaps(paths: FloatArray, rng: np.random.Generator) -> pd.DataFrame:
        return pd.DataFrame([clustering_gaps(tuner.fit(x, rng), x, tuner, rng) for x in paths])

    def garch(rng: np.random.Generator) -> pd.DataFrame:
        correlation = np.atleast_2d(np.corrcoef([fit.std_residuals for fit in fits]))
        shocks = rng.multivariate_normal(np.zeros(len(fits)), correlation, count).T
        paths = [fit.simulate(z, restart=True).returns for fit, z in zip(fits, shocks, strict=True)]
        return gaps(np.array(paths), rng)

    return {"the chains": lambda rng: gaps(model.rvs(count, rng).T, rng), "GARCH": garch}


def forecast_worlds(losses: pd.DataFrame, errors: pd.Series) -> dict[str, World]:
    """For `forecast_rules`: the real losses in random blocks, scaled to `errors` or to a tie.

    `errors` is each model's mean error, in percent.
    """

    def scaled(means: pd.Series | float) -> World:
        table, count = losses / losses.mean() * means, len(losses)
        return lambda rng: table.iloc[_blocks(count, 10, rng)].reset_index(drop=True)

    return {"losses as printed": scaled(errors / 100), "equal losses": scaled(1.0)}


def portfolio_worlds(models: Mapping[str, SemiMarkovCopula], count: int) -> dict[str, World]:
    """For `portfolio_rules`: a path of each model, and one of the Gumbel model fitted to that."""

    def refitted(model: SemiMarkovCopula, rng: np.random.Generator) -> tuple[pd.DataFrame, ...]:
        path = model.rvs(count, rng)
        chains = [
            chain.fit(x, chain.grid, chain.decay, levels=len(chain.edges) + 1)
            for chain, x in zip(model.chains, path.T, strict=True)
        ]
        fitted = SemiMarkovCopula.join(chains, path, losses=True)
        return pd.DataFrame(path), pd.DataFrame(fitted.rvs(4 * count, rng))

    return {name: partial(refitted, model) for name, model in models.items()}


def _blocks(count: int, length: int, rng: np.random.Generator) -> IntArray:
    """The rows of a circular block bootstrap."""
    starts = rng.integers(count, size=(count // length + 1, 1))
    return (starts + np.arange(length)).ravel()[:count] % count
